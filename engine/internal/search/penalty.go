package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// penalty is what a descent adds to the loss, in units of the log of the error:
//
//	ridge·|θ|² − barrier·Σ log(1 − κ²)
//
// The κ are the reflection coefficients of a method with memory. All lie within ±1 exactly
// when its parasitic roots lie within maxParasiticRoot, so no descent can leave that set.
type penalty struct{ ridge float64 }

const (
	// At this size a disturbance of the past steps fades to a tenth in 45 steps.
	maxParasiticRoot = 0.95
	// barrier costs 1% of error where a κ is within a tenth of its limit.
	barrier = 0.006
	// The κ are smooth and near 1 in size, so differences over this distance give eight digits.
	differenceStep = 1e-8
)

// reflections returns the reflection coefficients (Schur–Cohn, by the step-down recursion) of the
// parasitic polynomial, scaled to maxParasiticRoot. At h = 0 a step is yₙ₊₁ = yₙ + Σₗ βₗ(yₙ₋ₗ − yₙ),
// and dividing out its root 1 leaves zᵐ + Σⱼ (βⱼ + … + βₘ)·zᵐ⁻ʲ.
func reflections(states []float64) (kappa [scheme.MaxMemory]float64) {
	var c [scheme.MaxMemory]float64
	scale := 1.0
	for j := range states {
		scale /= maxParasiticRoot
		c[j] = scale * floats.Sum(states[j:])
	}
	for degree := len(states); degree > 0; degree-- {
		k, upper := c[degree-1], c
		kappa[degree-1] = k
		for j := range degree - 1 {
			c[j] = (upper[j] - k*upper[degree-2-j]) / (1 - k*k)
		}
	}
	return kappa
}

// at returns the penalty, which is +Inf for a method that is not stable enough.
func (w penalty) at(shape scheme.Shape, theta []float64) float64 {
	total := w.ridge * floats.Dot(theta, theta)
	kappa := reflections(scheme.Of(shape, theta).States(shape.Stages))
	for _, k := range kappa[:shape.Memory] {
		if !(k*k < 1) {
			return math.Inf(1)
		}
		total -= barrier * math.Log1p(-k*k)
	}
	return total
}

// addTo adds the penalty to the point's model. The ridge's curvature is left to the damping.
func (w penalty) addTo(p *point) {
	p.loss += w.at(p.Shape, p.Theta)
	slope := floats.ScaleTo(p.trial, 2*w.ridge, p.Theta)
	for len(p.stiffness) < p.Memory {
		p.stiffness = append(p.stiffness, make([]float64, len(p.Theta)))
	}
	states := p.States(p.Stages)
	kappa := reflections(states)
	for l := range states {
		shifted := slices.Clone(states)
		shifted[l] += differenceStep
		moved := reflections(shifted)
		for j, k := range kappa[:p.Memory] {
			rate := (moved[j] - k) / differenceStep
			scheme.Of(p.Shape, slope).States(p.Stages)[l] += 2 * barrier * k / (1 - k*k) * rate
			scheme.Of(p.Shape, p.stiffness[j]).States(p.Stages)[l] = math.Sqrt(2*barrier*(1+k*k)) / (1 - k*k) * rate
		}
	}
	for i := range p.gradient {
		p.gradient[i] += floats.Dot(p.direction(i), slope)
	}
}

package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// Where stability sets the step, the methods to start from are those whose real stability interval
// grows with the square of the stages. No descent from a classical method finds them.

// dampings run from the usual one, with the longest interval, to one that also damps a fast transient quickly.
var dampings = [...]float64{2.0 / 13, 2, 10}

// chebyshev returns the second-order Runge–Kutta–Chebyshev method of at least two stages
// (Sommeijer, Shampine and Verwer, 1997). With Tⱼ the Chebyshev polynomials at w₀ = 1 + damping/s²,
//
//	Yⱼ − y = μⱼ·(Yⱼ₋₁ − y) + νⱼ·(Yⱼ₋₂ − y) + h·μⱼ·(w₁/w₀)·(f(Yⱼ₋₁) − (1 − bⱼ₋₁Tⱼ₋₁)·f(y))
//	w₁ = Tₛ′/Tₛ″,   bⱼ = Tⱼ″/Tⱼ′²,   μⱼ = 2w₀·bⱼ/bⱼ₋₁,   νⱼ = −bⱼ/bⱼ₋₂
func chebyshev(stages int, damping float64) []float64 {
	w0 := 1 + damping/float64(stages*stages)
	t, slope, curve, b := []float64{1, w0}, []float64{0, 1}, []float64{0, 0}, []float64{0, 0}
	for j := 2; j <= stages; j++ {
		t = append(t, 2*w0*t[j-1]-t[j-2])
		slope = append(slope, 2*t[j-1]+2*w0*slope[j-1]-slope[j-2])
		curve = append(curve, 4*slope[j-1]+2*w0*curve[j-1]-curve[j-2])
		b = append(b, curve[j]/(slope[j]*slope[j]))
	}
	b[0], b[1] = b[2], b[2]
	w1 := slope[stages] / curve[stages]

	shape := scheme.Plain(stages)
	method := scheme.Of(shape, make([]float64, shape.Len()))
	method.A(1)[0] = b[1] * w1
	for j := 2; j <= stages; j++ {
		row, mu := method.A(j), 2*w0*b[j]/b[j-1]
		floats.AddScaled(row[:j-1], mu, method.A(j-1))
		floats.AddScaled(row[:j-2], -b[j]/b[j-2], method.A(j-2))
		row[j-1] += mu * w1 / w0
		row[0] -= mu * w1 / w0 * (1 - b[j-1]*t[j-1])
	}
	closeWeights(shape, method.Theta, 1)
	return method.Theta
}

// stabilised returns a Chebyshev method at each damping, in the shape, or none for fewer than three stages.
func stabilised(shape scheme.Shape) (thetas [][]float64) {
	if shape.Stages < 3 {
		return nil
	}
	for _, damping := range dampings {
		thetas = append(thetas, embed(scheme.Of(scheme.Plain(shape.Stages), chebyshev(shape.Stages, damping)), shape))
	}
	return thetas
}

// Chebyshev returns the damping of the Chebyshev method that has these coefficients, or 0 if none has.
func Chebyshev(m scheme.Method) float64 {
	for i, theta := range stabilised(m.Shape) {
		if m.Memory == 0 && slices.Equal(theta, m.Theta) {
			return dampings[i]
		}
	}
	return 0
}

const (
	// The steps of a Chebyshev method are found to this share.
	chebyshevResolution = 0.02
	// It can gain at most about this factor: its interval for each evaluation over the best classical one.
	mostChebyshevGain = 6
)

// raceChebyshev gives each Chebyshev method the fewest steps at which it reaches the error, if it can lead.
func (c *Cheapest) raceChebyshev() {
	shape := scheme.Plain(cmp.Or(c.Stages, scheme.MaxStages))
	if !c.Admits(shape) || c.Leader == nil || !c.reaches(c.Leader) {
		return
	}
	var methods []scheme.Method
	for _, theta := range stabilised(shape) {
		methods = append(methods, scheme.Method{Packed: scheme.Of(shape, theta)})
	}
	enough := min(c.MostSteps(), (c.Leader.Cost()-1)/shape.Stages)
	if len(methods) == 0 || enough < 1 || !slices.ContainsFunc(c.validate(enough, methods...), c.reaches) {
		return
	}
	for tooFew := enough / mostChebyshevGain; float64(enough-tooFew) > max(1, chebyshevResolution*float64(enough)) && c.running(); {
		steps := max(tooFew+1, int(math.Sqrt(float64(tooFew*enough))))
		if slices.ContainsFunc(c.validate(steps, methods...), c.reaches) {
			enough = steps
		} else {
			tooFew = steps
		}
	}
	c.Stiff = float64(c.Leader.Cost()) < c.Budget
}

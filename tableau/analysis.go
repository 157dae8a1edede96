package tableau

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/stability"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
)

const (
	// orderTolerance is the largest residual that counts as met, unless rounding the coefficients can cause more.
	orderTolerance = 1e-12
	// A residual up to this many times what one rounding of each coefficient causes is rounding too:
	// published tables are often a few units off in the last place.
	roundingMultiple = 32
	// No residual above this is excused: the conditions of order 10 are themselves as small as 3e-7.
	largestRounding = 1e-8
	// The effect of rounding is measured at this larger disturbance, where evaluation adds no error of its own.
	probe = 1e-9
)

// Analysis is what the coefficients alone say about a method, on any ODE.
type Analysis struct {
	// ClassicalOrder is the highest order, up to 10, whose rooted-tree conditions all hold
	// to 1e-12, or to what rounding its coefficients can cause. It is 0 if the weights do not sum to 1.
	// With memory it takes the past steps as exact; a whole solution has at most the starter's order plus one.
	ClassicalOrder int `json:"classical_order"`
	// EmbeddedOrder is the same for the embedded weights, or nil if there are none.
	EmbeddedOrder *int `json:"embedded_order,omitempty"`
	// PrincipalErrorNorm is the ErrorNorm of the first order that does not hold. A learned
	// method may miss that order by a hair, and then Residuals tell more.
	PrincipalErrorNorm float64 `json:"principal_error_norm"`
	// Residuals run from order 1 to one more than the method could have, or to 11.
	Residuals []Residual `json:"residuals"`
	// StabilityPolynomial is R, from its constant term up: on y' = λy a step multiplies y by R(hλ).
	// It is nil for a method with memory.
	StabilityPolynomial []float64 `json:"stability_polynomial"`
	// RealStability is the largest x such that |R| ≤ 1 from −x to 0.
	RealStability Number `json:"real_stability_interval"`
	// ImaginaryStability is the largest y such that |R| ≤ 1 from −iy to iy. Growth near
	// the origin makes it 0, however slight.
	ImaginaryStability Number `json:"imaginary_stability_interval"`
	// ParasiticRoots are, for a method with memory, the real and imaginary parts of the roots of its
	// recurrence at h = 0, other than 1, the largest first. It is zero-stable if they lie inside the unit circle.
	ParasiticRoots [][2]float64 `json:"parasitic_roots,omitempty"`
	// StabilityRecurrence has, for a method with memory, the polynomials of yₙ₊₁ = Σₗ Pₗ(hλ)·yₙ₋ₗ on
	// y' = λy. The intervals are then those on which no solution grows.
	StabilityRecurrence [][]float64 `json:"stability_recurrence,omitempty"`
}

// Residual says how far a method is from meeting the conditions Φ(t) = 1/γ(t) of the
// rooted trees t of one order.
type Residual struct {
	Order     int     `json:"order"`
	Largest   float64 `json:"largest"`    // the largest |Φ − 1/γ|
	ErrorNorm float64 `json:"error_norm"` // the 2-norm of the error coefficients (Φ − 1/γ)/σ
}

// Analyze finds the method's order, error constants and stability.
// For a tableau that fails Validate it returns the zero Analysis.
func (t *Tableau) Analyze() Analysis {
	if t.flaw() != nil {
		return Analysis{}
	}
	method := t.packed()
	order, residuals := orderOf(method)
	analysis := Analysis{ClassicalOrder: order, PrincipalErrorNorm: residuals[order].ErrorNorm, Residuals: residuals}
	if t.BEmbedded != nil {
		a, _ := scheme.Unpack(scheme.Extend(method))
		embeddedOrder, _ := orderOf(scheme.Pack(a, t.BEmbedded))
		analysis.EmbeddedOrder = &embeddedOrder
	}
	if t.Memory == nil {
		r := stability.Polynomial(t.A, t.B)
		analysis.StabilityPolynomial = r
		analysis.RealStability = Number(stability.RealInterval(r))
		analysis.ImaginaryStability = Number(stability.ImaginaryInterval(stability.WithOrder(r, order)))
		return analysis
	}
	r := stability.RecurrenceOf(method)
	analysis.StabilityRecurrence = r
	analysis.RealStability, analysis.ImaginaryStability = Number(r.Interval(-1)), Number(r.Interval(1i))
	for _, root := range r.ParasiticRoots() {
		analysis.ParasiticRoots = append(analysis.ParasiticRoots, [2]float64{real(root), imag(root)})
	}
	return analysis
}

// orderOf stops short of the last order, which is kept for the principal error.
func orderOf(method scheme.Packed[float64]) (order int, byOrder []Residual) {
	// On y' = λy alone, each order takes one of the (m+1)·(s+1) − 1 free coefficients of the recurrence.
	byOrder = make([]Residual, min((method.Memory+1)*(method.Stages+1), trees.MaxOrder))
	conditions := trees.New(method.Stages, len(byOrder))
	residuals := conditions.Residuals(method)
	for i, residual := range residuals {
		r := &byOrder[conditions.Order(i)-1]
		r.Order = conditions.Order(i)
		r.Largest = max(r.Largest, math.Abs(residual))
		r.ErrorNorm = math.Hypot(r.ErrorNorm, residual/conditions.Symmetry(i))
	}
	rounding := roundingEffect(conditions, method, residuals, len(byOrder))
	for order < len(byOrder)-1 && byOrder[order].Largest <= max(orderTolerance, min(largestRounding, roundingMultiple*rounding[order])) {
		order++
	}
	return order, byOrder
}

// roundingEffect returns, for each order, how far a residual moves when each coefficient moves by a unit in its last place.
func roundingEffect(conditions *trees.Conditions, method scheme.Packed[float64], residuals []float64, orders int) []float64 {
	const trials, epsilon = 3, 0x1p-52
	effect, rng := make([]float64, orders), rand.New(rand.NewPCG(1, 1))
	for range trials {
		disturbed := scheme.Of(method.Shape, slices.Clone(method.Theta))
		for i := range disturbed.Theta {
			disturbed.Theta[i] *= 1 + probe*rng.NormFloat64()
		}
		for i, moved := range conditions.Residuals(disturbed) {
			order := conditions.Order(i) - 1
			effect[order] = max(effect[order], math.Abs(moved-residuals[i])*epsilon/probe)
		}
	}
	return effect
}

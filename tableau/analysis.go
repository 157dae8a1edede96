package tableau

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
	"github.com/rknn-gpu/rknn-gpu/tableau/internal/stability"
)

// orderTolerance is the largest residual of a condition that counts as met.
const orderTolerance = 1e-12

// Analysis is what the coefficients alone say about a method, on any ODE.
type Analysis struct {
	// ClassicalOrder is the highest order, up to 10, whose rooted-tree conditions all hold
	// to 1e-12. It is 0 if the weights do not sum to 1.
	ClassicalOrder int `json:"classical_order"`
	// EmbeddedOrder is the same for the embedded weights, or nil if there are none.
	EmbeddedOrder *int `json:"embedded_order,omitempty"`
	// PrincipalErrorNorm is the ErrorNorm of the first order that does not hold. A learned
	// method may miss that order by a hair, and then Residuals tell more.
	PrincipalErrorNorm float64 `json:"principal_error_norm"`
	// Residuals run from order 1 to one more than the number of stages, or to 11.
	Residuals []Residual `json:"residuals"`
	// StabilityPolynomial is R, from its constant term up: on y' = λy a step multiplies y by R(hλ).
	StabilityPolynomial []float64 `json:"stability_polynomial"`
	// RealStability is the largest x such that |R| ≤ 1 from −x to 0.
	RealStability Number `json:"real_stability_interval"`
	// ImaginaryStability is the largest y such that |R| ≤ 1 from −iy to iy. Growth near
	// the origin makes it 0, however slight.
	ImaginaryStability Number `json:"imaginary_stability_interval"`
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
	residuals := residualsByOrder(t.A, t.B)
	order := orderMet(residuals)
	r := stability.Polynomial(t.A, t.B)
	analysis := Analysis{
		ClassicalOrder:      order,
		PrincipalErrorNorm:  residuals[order].ErrorNorm,
		Residuals:           residuals,
		StabilityPolynomial: r,
		RealStability:       Number(stability.RealInterval(r)),
		ImaginaryStability:  Number(stability.ImaginaryInterval(r)),
	}
	if t.BEmbedded != nil {
		a, _ := scheme.Unpack(scheme.Extend(scheme.Pack(t.A, t.B)))
		analysis.EmbeddedOrder = new(orderMet(residualsByOrder(a, t.BEmbedded)))
	}
	return analysis
}

func residualsByOrder(a [][]float64, b []float64) []Residual {
	byOrder := make([]Residual, min(len(b)+1, trees.MaxOrder))
	conditions := trees.New(len(b), len(byOrder))
	residuals := make([]float64, conditions.Len())
	conditions.Evaluate(scheme.Pack(a, b).Theta, residuals, nil)
	for i, residual := range residuals {
		r := &byOrder[conditions.Order(i)-1]
		r.Order = conditions.Order(i)
		r.Largest = max(r.Largest, math.Abs(residual))
		r.ErrorNorm = math.Hypot(r.ErrorNorm, residual/conditions.Symmetry(i))
	}
	return byOrder
}

// orderMet stops short of the last order, which is kept for the principal error.
func orderMet(residuals []Residual) int {
	order := 0
	for order < len(residuals)-1 && residuals[order].Largest <= orderTolerance {
		order++
	}
	return order
}

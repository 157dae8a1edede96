package trees

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// controlTolerance is how small a term of an error estimate must be, beside the size
// of the estimate's weights, to be left out of its order.
const controlTolerance = 1e-2

// A pair that cancels every tree of exactOrder to exactTolerance was built from the order conditions.
// No later term is then an accident of fitting, though large weights may make it look small.
const (
	exactOrder     = 4
	exactTolerance = 1e-8
)

// ControlOrder is the order q that a step controller should assume for an embedded
// pair: its error estimate shrinks like h^(q+1). The embedded weights number len(b), or
// one more if the slope at the new point is a stage.
//
// A learned pair meets its conditions only roughly, so with e = b − bEmbedded a tree
// counts as cancelled when γ·|e·Φ| ≤ 0.01·‖e‖₁. The result is at least 1.
func ControlOrder(a [][]float64, b, bEmbedded []float64) int {
	if len(bEmbedded) > len(b) {
		a, b = scheme.Unpack(scheme.Extend(scheme.Pack(a, b)))
	}
	difference, size := make([]float64, len(b)), 0.0
	for i, weight := range bEmbedded {
		difference[i] = b[i] - weight
		size += math.Abs(difference[i])
	}
	// n weights cannot cancel n orders unless they all vanish.
	highest := min(len(b)-1, MaxOrder)
	c := New(len(b), highest)
	c.Evaluate(scheme.Pack(a, difference).Theta, make([]float64, c.Len()), nil)
	exact := true
	for t, tree := range c.trees {
		term := 0.0
		for i, phi := range c.vector(c.phi, t) {
			term += difference[i] * phi
		}
		relative := tree.density * math.Abs(term) / size
		if relative > controlTolerance || exact && tree.order > exactOrder && relative > exactTolerance {
			return max(1, tree.order-1)
		}
		exact = exact && relative <= exactTolerance
	}
	return max(1, highest)
}

// Reach, times the largest trained step, bounds a learned pair's steps. Its estimate is fitted to the
// true error inside the trained range, and far above that is much too low: steps that blow up would pass.
const Reach = 2

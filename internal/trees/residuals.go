package trees

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// Residuals returns Φ − 1/γ of each condition for a method that may have memory. Past steps are taken
// as exact: in the B-series of a tree t with n nodes, y(t − lh) has the coefficient (−l)ⁿ/γ(t), and
// h·f there has n·(−l)ⁿ⁻¹/γ(t) (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I).
func (c *Conditions) Residuals(p scheme.Packed[float64]) []float64 {
	residuals := make([]float64, len(c.trees))
	for t, tree := range c.trees {
		phi, aPhi := c.vector(c.phi, t), c.vector(c.aPhi, t)
		point := func(row int) (sum float64) {
			for j, a := range p.A(row) {
				sum += a * phi[j]
			}
			for l := 0; row > 0 && l < p.Memory; l++ {
				past, n := -float64(l+1), float64(tree.order)
				sum += (p.States(row)[l]*past + p.Slopes(row)[l]*n) * math.Pow(past, n-1) / tree.density
			}
			return sum
		}
		for i := range phi {
			phi[i] = 1
			if t > 0 {
				phi[i] = c.vector(c.phi, tree.trunk)[i] * c.vector(c.aPhi, tree.branch)[i]
			}
			aPhi[i] = point(i)
		}
		residuals[t] = point(p.Stages) - 1/tree.density
	}
	return residuals
}

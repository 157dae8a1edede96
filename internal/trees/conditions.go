package trees

import (
	"fmt"
	"sort"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// Conditions are the order conditions, up to some order, of methods with a given
// number of stages. They hold scratch space, so each goroutine needs its own.
type Conditions struct {
	stages int
	trees  []tree
	// One vector over the stages per tree: its stage weights Φᵢ, and A times those.
	phi, aPhi []float64
	adjoints  []float64 // one vector per level of differentiate
}

// New returns the conditions of orders 1 to order, sorted by order.
// It panics unless stages ≥ 1 and 0 ≤ order ≤ MaxOrder.
func New(stages, order int) *Conditions {
	if stages < 1 || order < 0 || order > MaxOrder {
		panic(fmt.Sprintf("trees: no conditions for %d stages and order %d", stages, order))
	}
	all := forest()
	n := sort.Search(len(all), func(i int) bool { return all[i].order > order })
	return &Conditions{
		stages:   stages,
		trees:    all[:n],
		phi:      make([]float64, n*stages),
		aPhi:     make([]float64, n*stages),
		adjoints: make([]float64, (order+1)*stages),
	}
}

// Len is the number of conditions.
func (c *Conditions) Len() int { return len(c.trees) }

// Order is the order that first needs condition i.
func (c *Conditions) Order(i int) int { return c.trees[i].order }

// Density is γ of condition i. Times the residual, it gives the relative residual.
func (c *Conditions) Density(i int) float64 { return c.trees[i].density }

// Symmetry is σ of condition i. The residual over it is a coefficient of the local error.
func (c *Conditions) Symmetry(i int) float64 { return c.trees[i].symmetry }

// Evaluate sets residuals[i] to the plain residual Φ − 1/γ of condition i, for a method
// laid out as package scheme does. Unless jacobian is nil, it sets jacobian[i*len(theta)+j] to the
// derivative of that residual by theta[j]. It does not allocate.
func (c *Conditions) Evaluate(theta, residuals, jacobian []float64) {
	s := c.stages
	if len(theta) != scheme.Plain(s).Len() {
		panic(fmt.Sprintf("trees: %d coefficients for %d stages", len(theta), s))
	}
	method := scheme.Of(scheme.Plain(s), theta)
	b := method.B()
	for t, tree := range c.trees {
		phi, aPhi := c.vector(c.phi, t), c.vector(c.aPhi, t)
		weight := 0.0
		for i := range phi {
			phi[i] = 1
			if t > 0 {
				phi[i] = c.phi[tree.trunk*s+i] * c.aPhi[tree.branch*s+i]
			}
			sum := 0.0
			for j, x := range method.A(i) {
				sum += x * phi[j]
			}
			aPhi[i] = sum
			weight += b[i] * phi[i]
		}
		residuals[t] = weight - 1/tree.density
		if jacobian != nil {
			gradient := scheme.Of(method.Shape, jacobian[t*len(theta):][:len(theta)])
			clear(gradient.Theta)
			copy(gradient.B(), phi)
			copy(c.adjoints, b)
			c.differentiate(t, method, gradient, c.adjoints)
		}
	}
}

// differentiate adds the derivative of w·Φ(t) by a to gradient, in reverse mode.
// The vector w heads stack, and is overwritten along with the rest.
func (c *Conditions) differentiate(t int, method, gradient scheme.Packed[float64], stack []float64) {
	w, deeper := stack[:c.stages], stack[c.stages:]
	for ; t > 0; t = c.trees[t].trunk {
		tree := &c.trees[t]
		trunk, branch := c.vector(c.phi, tree.trunk), c.vector(c.phi, tree.branch)
		grafted := c.vector(c.aPhi, tree.branch)
		clear(deeper[:c.stages])
		for i := range w {
			u, slopes := w[i]*trunk[i], gradient.A(i)
			for j, x := range method.A(i) {
				slopes[j] += u * branch[j]
				deeper[j] += u * x
			}
			w[i] *= grafted[i]
		}
		c.differentiate(tree.branch, method, gradient, deeper)
	}
}

func (c *Conditions) vector(all []float64, t int) []float64 {
	return all[t*c.stages:][:c.stages]
}

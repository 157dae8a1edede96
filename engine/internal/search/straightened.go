package search

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
)

// orderConditions are polynomials g(θ) that vanish for a method of some order.
type orderConditions interface {
	Len() int
	// Evaluate sets g, and each one's gradient in turn.
	Evaluate(theta, residuals, jacobian []float64)
}

// straightened bends each step δ so that the low-order conditions change exactly linearly along it:
//
//	g(θ + δ + correction) = g(θ) + g′(θ)·δ
//
// It imposes none of them. The loss's narrowest valleys follow those conditions,
// and in these coordinates the valleys are straight.
type straightened struct {
	flat
	conditions               orderConditions
	n                        int
	start, startJacobian     []float64
	residuals, jacobian      []float64
	gram, target, gap, theta []float64
}

// straightenedOrder returns the highest order whose conditions leave a third of the coefficients free to move.
func straightenedOrder(stages int) int {
	order := 1
	for order < stages && 3*trees.New(stages, order+1).Len() <= 2*scheme.Plain(stages).Len()+1 {
		order++
	}
	return order
}

func newStraightened(shape scheme.Shape) *straightened {
	c := &straightened{conditions: trees.New(shape.Stages, straightenedOrder(shape.Stages)), n: shape.Len()}
	if shape.Memory > 0 {
		c.conditions = newMoments(shape)
	}
	count := c.conditions.Len()
	c.start, c.residuals, c.target, c.gap = make([]float64, count), make([]float64, count), make([]float64, count), make([]float64, count)
	c.startJacobian, c.jacobian = make([]float64, count*c.n), make([]float64, count*c.n)
	c.gram, c.theta = make([]float64, count*count), make([]float64, c.n)
	return c
}

const (
	// gramJitter keeps conditions that repeat each other from making g′·g′ᵀ singular.
	gramJitter = 1e-12
	// Newton's method has failed once an iteration leaves more than this part of the gap.
	slowestNewton = 0.7
	// From a gap this small, one more correction reaches rounding error.
	lastGap = 1e-9
	// A gap that stops closing below this size is rounding error.
	closedGap = 1e-12
)

func (c *straightened) row(jacobian []float64, t int) []float64 { return jacobian[t*c.n:][:c.n] }

// factorise prepares correct for the current jacobian.
func (c *straightened) factorise() bool {
	count := len(c.gap)
	for i := range count {
		for j := range i + 1 {
			c.gram[i*count+j] = floats.Dot(c.row(c.jacobian, i), c.row(c.jacobian, j))
		}
		c.gram[i*count+i] += gramJitter
	}
	return (lapack.Implementation{}).Dpotf2(blas.Lower, count, c.gram, count)
}

// correct adds to x the shortest vector that the jacobian maps to the gap.
func (c *straightened) correct(x []float64) {
	b, count := blas64.Implementation(), len(c.gap)
	b.Dtrsv(blas.Lower, blas.NoTrans, blas.NonUnit, count, c.gram, count, c.gap, 1)
	b.Dtrsv(blas.Lower, blas.Trans, blas.NonUnit, count, c.gram, count, c.gap, 1)
	for t, amount := range c.gap {
		floats.AddScaled(x, amount, c.row(c.jacobian, t))
	}
}

func (c *straightened) settle(moves []move) {
	var from *point
	for _, m := range moves {
		if m.from != from {
			from = m.from
			c.conditions.Evaluate(from.Theta, c.start, c.startJacobian)
		}
		floats.SubTo(c.theta, m.to, from.Theta)
		for t := range c.target {
			c.target[t] = c.start[t] + floats.Dot(c.row(c.startJacobian, t), c.theta)
		}
		copy(c.theta, m.to)
		if c.newton() {
			copy(m.to, c.theta)
		}
	}
	c.flat.settle(moves)
}

// newton moves theta until the residuals are on target, and gives up if they stop closing in.
func (c *straightened) newton() bool {
	last := math.Inf(1)
	for {
		c.conditions.Evaluate(c.theta, c.residuals, c.jacobian)
		gap := floats.Norm(floats.SubTo(c.gap, c.target, c.residuals), math.Inf(1))
		if !(gap < slowestNewton*last) || !c.factorise() {
			return gap < closedGap
		}
		c.correct(c.theta)
		if gap < lastGap {
			return true
		}
		last = gap
	}
}

// arrive also carries the basis along, so that each direction changes the conditions as it did before.
func (c *straightened) arrive(p *point, theta []float64) {
	c.conditions.Evaluate(p.Theta, c.start, c.startJacobian)
	copy(p.Theta, theta)
	c.conditions.Evaluate(p.Theta, c.residuals, c.jacobian)
	if !c.factorise() {
		return
	}
	floats.Sub(c.startJacobian, c.jacobian)
	for i := range p.gradient {
		for t := range c.gap {
			c.gap[t] = floats.Dot(c.row(c.startJacobian, t), p.direction(i))
		}
		c.correct(p.direction(i))
		closeWeights(p.Shape, p.direction(i), 0)
	}
}

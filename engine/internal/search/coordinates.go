package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	job "gonum.org/v1/gonum/lapack"
	lapack "gonum.org/v1/gonum/lapack/gonum"
)

// move is a straight step from a point to new coefficients.
type move struct {
	from *point
	to   []float64
}

// coordinates say where a straight step really leads.
type coordinates interface {
	// orient fits the points' bases to the directions in which they may move.
	orient(points []*point)
	// settle corrects the moves' ends, or fills with NaN those that lead nowhere.
	settle(moves []move)
	// arrive puts a point at the settled end of a move.
	arrive(p *point, theta []float64)
}

// flat keeps a method consistent, and nothing else.
type flat struct{}

func (flat) orient([]*point) {}

func (flat) settle(moves []move) {
	for _, m := range moves {
		closeWeights(m.from.Shape, m.to, 1)
	}
}

func (flat) arrive(p *point, theta []float64) { copy(p.Theta, theta) }

// constrained keeps points on the set where the conditions hold.
type constrained struct {
	flat
	conditions *conditions
}

const (
	// An eigenvalue of JᵀJ this far below the largest is rounding error: the conditions do not change along it.
	nullEigenvalue = 1e-13
	// Newton's method doubles the digits each time, so a move that needs more has left the set for good.
	returnIterations = 10
	// returnDamping only keeps the directions along the set out of Newton's steps.
	returnDamping = 1e-2
	// Returning goes on to this part of metLoss, so that rounding cannot carry a point across it.
	returnMargin = 0.01
)

// orient leaves only the directions along which the conditions do not change.
func (c constrained) orient(points []*point) {
	for _, p := range points {
		p.resetBasis()
	}
	c.conditions.lineariseAll(points)
	for _, p := range points {
		m := len(p.gradient)
		values, work := make([]float64, m), make([]float64, 3*m)
		clear(p.basis)
		if !finite(floats.Sum(p.hessian)) || !(lapack.Implementation{}).Dsyev(job.EVCompute, blas.Lower, m, p.hessian, m, values, work, len(work)) {
			continue
		}
		for i := 0; i < m && values[i] <= nullEigenvalue*values[m-1]; i++ {
			for j := range m {
				p.direction(i)[j] = p.hessian[j*m+i]
			}
			closeWeights(p.Shape, p.direction(i), 0)
		}
	}
}

// settle returns to the set by Newton's method.
func (c constrained) settle(moves []move) {
	c.flat.settle(moves)
	points := make([]*point, len(moves))
	for i, m := range moves {
		points[i] = newPoint(m.from.Shape, m.to)
	}
	active := slices.Clone(points)
	for left := returnIterations; len(active) > 0; left-- {
		c.conditions.lineariseAll(active)
		active = slices.DeleteFunc(active, func(p *point) bool {
			if p.loss <= returnMargin*metLoss || left == 0 || !p.solve(returnDamping) {
				return true
			}
			floats.Add(p.Theta, p.velocity)
			closeWeights(p.Shape, p.Theta, 1)
			return false
		})
	}
	for i, p := range points {
		copy(moves[i].to, p.Theta)
		if !(p.loss <= metLoss) {
			floats.Scale(math.NaN(), moves[i].to)
		}
	}
}

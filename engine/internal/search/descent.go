package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// descent is Levenberg–Marquardt with geodesic acceleration (Transtrum and
// Sethna, arXiv:1201.5885) and a line search, on a population in lockstep.
type descent struct {
	objective objective
	chart     chart
	ridge     float64 // times |theta|² is added to the loss
	tolerance float64 // a point stops after a few iterations that gain less
	goal      float64 // or at this loss
	// observe, if not nil, sees the points after each iteration. All stop when it returns false.
	observe func(points []*point) bool
}

// The line search tries these multiples of the step, and the best sets the
// damping's factor. The model lies above the loss, so long steps often pay.
var reaches = [...]struct{ alpha, damping float64 }{{0.35, 2.5}, {1, 0.4}, {2, 0.25}, {4.5, 0.2}}

const (
	patience   = 4
	minDamping = 1e-5
)

// run moves the points downhill, and sorts them by loss.
func (d descent) run(points []*point, iterations int) {
	active := slices.Clone(points)
	for range iterations {
		if active = d.iterate(active); len(active) == 0 || d.observe != nil && !d.observe(points) {
			break
		}
	}
	slices.SortStableFunc(points, byLoss)
}

func byLoss(p, q *point) int { return cmp.Compare(p.loss, q.loss) }

// iterate takes one step with each point, and returns those that should go on.
func (d descent) iterate(points []*point) []*point {
	d.chart.orient(points)
	d.objective.linearise(points)
	points = slices.DeleteFunc(points, func(p *point) bool {
		if p.addRidge(d.ridge); !finite(p.loss) {
			p.loss = math.Inf(1)
			return true
		}
		return p.loss <= d.goal || !p.solve(p.damping+2*d.ridge)
	})

	moves := make([]move, 0, len(reaches)*len(points))
	for _, p := range points {
		floats.AddTo(p.trial, p.theta, p.velocity)
		moves = append(moves, move{p, p.trial})
	}
	d.chart.settle(moves)
	d.objective.bend(points)

	moves = moves[:0]
	thetas := make([][]float64, 0, cap(moves))
	for _, p := range points {
		p.accelerate(p.damping + 2*d.ridge)
		for i, reach := range reaches {
			theta := floats.AddScaledTo(p.reached[i], p.theta, reach.alpha, p.velocity)
			floats.AddScaled(theta, reach.alpha*reach.alpha, p.acceleration)
			moves, thetas = append(moves, move{p, theta}), append(thetas, theta)
		}
	}
	d.chart.settle(moves)
	values := d.objective.values(thetas)
	for i, p := range points {
		d.accept(p, thetas[i*len(reaches):], values[i*len(reaches):])
	}
	return slices.DeleteFunc(points, func(p *point) bool { return p.stalled >= patience || p.loss <= d.goal })
}

// accept moves the point to the best of its trials, if that is an improvement.
func (d descent) accept(p *point, thetas [][]float64, values []float64) {
	best, before := -1, p.loss
	for i := range reaches {
		if loss := values[i] + d.ridge*floats.Dot(thetas[i], thetas[i]); loss < p.loss {
			best, p.loss = i, loss
		}
	}
	if best < 0 {
		if p.damping *= 10; p.damping > 1e4 {
			p.stalled++
		}
		return
	}
	d.chart.arrive(p, thetas[best])
	p.damping = max(minDamping, p.damping*reaches[best].damping)
	if p.stalled++; before-p.loss > d.tolerance*min(1, before-d.goal) {
		p.stalled = 0
	}
}

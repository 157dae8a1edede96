package search

import (
	"cmp"
	"math"
	"slices"
)

// objective is the logarithm of a norm of residuals, or a mean of several. So its Gauss–Newton
// model is least squares in residuals r whose weights follow them. Each method serves many points at once.
type objective interface {
	values(thetas [][]float64) []float64
	// capacity is the most points that linearise takes at once.
	capacity() int
	// linearise sets each point's loss, its gradient Jᵀr and its hessian JᵀJ,
	// where J holds the derivatives of r along the point's basis.
	linearise(points []*point)
	// bend adds Jᵀ·(r(trial) − r(θ)) to the bends of some of the points that were last linearised.
	bend(points []*point)
}

// descent is Levenberg–Marquardt with geodesic acceleration (Transtrum and
// Sethna, arXiv:1201.5885) carried to third order, and a line search, on a population in lockstep.
type descent struct {
	objective   objective
	coordinates coordinates
	penalty     penalty
	tolerance   float64 // a point stops after a few iterations that gain less
	goal        float64 // or at this loss
	// observe, if not nil, sees the points after each iteration. All stop when it returns false.
	observe func(points []*point) bool
}

// The line search tries these multiples of the step, and the best sets the
// damping's factor. The model cannot see a peak move to another time, so short steps
// often pay; more damping would not help then, since it shortens only the flat directions.
var lineSearch = [...]struct{ length, damping float64 }{
	{length: 0.15, damping: 1.5},
	{length: 0.4, damping: 0.6},
	{length: 1, damping: 0.3},
	{length: 2.5, damping: 0.2},
}

const (
	// The loss is a logarithm and coefficients are near 1, so a damping of 1 makes a first step of about their size.
	firstDamping = 1
	// Less would let a coefficient move by hundreds for a gain of 1.
	minDamping = 1e-5
	// A step that fails multiplies the damping by this.
	failedDamping = 5
	// Steps that fail at this damping, which allows only tiny ones, count as stalled.
	maxDamping = 1e4
	// patience is how many iterations in a row may gain next to nothing.
	patience = 4
)

// run moves the points downhill, and sorts them by loss.
func (d descent) run(points []*point, iterations int) {
	active := slices.Clone(points)
	for range iterations {
		active = d.iterate(active)
		if d.observe != nil && !d.observe(points) || len(active) == 0 {
			break
		}
		// A last point that has not caught up with the best seldom will, and alone it leaves the device idle.
		if len(active) == 1 && active[0] != slices.MinFunc(points, byLoss) {
			break
		}
	}
	slices.SortStableFunc(points, byLoss)
}

func byLoss(p, q *point) int { return cmp.Compare(p.loss, q.loss) }

// iterate takes one step with each point, and returns those that should go on.
func (d descent) iterate(points []*point) []*point {
	var moving []*point
	for some := range slices.Chunk(points, d.objective.capacity()) {
		moving = append(moving, d.propose(some)...)
	}
	moves := make([]move, 0, len(lineSearch)*len(moving))
	thetas := make([][]float64, 0, cap(moves))
	for _, p := range moving {
		for i, try := range lineSearch {
			theta := p.stepTo(p.reached[i], try.length, corrections)
			moves = append(moves, move{from: p, to: theta})
			thetas = append(thetas, theta)
		}
	}
	d.coordinates.settle(moves)
	values := d.objective.values(thetas)
	for i, p := range moving {
		d.accept(p, values[i*len(lineSearch):])
	}
	return slices.DeleteFunc(moving, func(p *point) bool { return p.stalled >= patience || p.loss <= d.goal })
}

// propose gives a curved step to each point that can move, and returns those.
func (d descent) propose(points []*point) (moving []*point) {
	d.coordinates.orient(points)
	d.objective.linearise(points)
	var moves []move
	for _, p := range points {
		d.penalty.addTo(p)
		if !finite(p.loss) {
			p.loss = math.Inf(1)
			continue
		}
		if p.loss > d.goal && p.solve(p.damping+2*d.penalty.ridge) {
			moving = append(moving, p)
			moves = append(moves, move{from: p, to: p.trial})
		}
	}
	for order := range corrections {
		for i, p := range moving {
			p.stepTo(moves[i].to, 1, order)
		}
		d.coordinates.settle(moves)
		d.objective.bend(moving)
		for _, p := range moving {
			p.correct(order)
		}
	}
	return moving
}

// accept moves the point to the best of its trials, if that is an improvement.
func (d descent) accept(p *point, values []float64) {
	best, before := -1, p.loss
	for i, theta := range p.reached {
		if loss := values[i] + d.penalty.at(p.Shape, theta); loss < p.loss {
			best, p.loss = i, loss
		}
	}
	if best < 0 {
		p.damping *= failedDamping
		if p.damping > maxDamping {
			p.stalled++
		}
		return
	}
	d.coordinates.arrive(p, p.reached[best])
	p.damping = max(minDamping, p.damping*lineSearch[best].damping)
	p.stalled++
	if before-p.loss > d.tolerance*min(1, before-d.goal) {
		p.stalled = 0
	}
}

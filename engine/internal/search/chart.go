package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	job "gonum.org/v1/gonum/lapack"
	lapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
)

// move is a straight step from a point to new coefficients.
type move struct {
	from *point
	to   []float64
}

// chart says where a straight step really leads.
type chart interface {
	// orient fits the points' bases to the directions in which they may move.
	orient(points []*point)
	// settle corrects the moves' ends, or fills with NaN those that lead nowhere.
	settle(moves []move)
	// arrive puts a point at the settled end of a move.
	arrive(p *point, theta []float64)
}

// flat keeps the weights' sum at 1, and nothing else.
type flat struct{}

func (flat) orient([]*point) {}

func (flat) settle(moves []move) {
	for _, m := range moves {
		closeWeights(m.to, m.from.stages, 1)
	}
}

func (flat) arrive(p *point, theta []float64) { copy(p.theta, theta) }

// straightened bends each step so that the low-order conditions change exactly
// linearly along it. It imposes none of them. The loss's narrowest valleys follow
// those conditions, and in these coordinates the valleys are straight.
type straightened struct {
	flat
	trees                    *trees.Conditions
	n                        int
	from                     *point // whose residuals and jacobian are in start and startJacobian
	start, startJacobian     []float64
	residuals, jacobian      []float64
	gram, target, gap, theta []float64
}

// newStraightened takes the highest order whose conditions leave room to move.
func newStraightened(stages int) *straightened {
	order := [...]int{1, 1, 2, 3, 3, 4, 4, 4, 5}[stages]
	c := &straightened{trees: trees.New(stages, order), n: scheme.Plain(stages).Len()}
	count := c.trees.Len()
	c.start, c.residuals, c.target, c.gap = make([]float64, count), make([]float64, count), make([]float64, count), make([]float64, count)
	c.startJacobian, c.jacobian = make([]float64, count*c.n), make([]float64, count*c.n)
	c.gram, c.theta = make([]float64, count*count), make([]float64, c.n)
	return c
}

func (c *straightened) row(jacobian []float64, t int) []float64 { return jacobian[t*c.n:][:c.n] }

// factor prepares correct for the current jacobian.
func (c *straightened) factor() bool {
	count := len(c.gap)
	for i := range count {
		for j := range i + 1 {
			c.gram[i*count+j] = floats.Dot(c.row(c.jacobian, i), c.row(c.jacobian, j))
		}
		c.gram[i*count+i] += 1e-12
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
	c.from = nil
	for _, m := range moves {
		if m.from != c.from {
			c.from = m.from
			c.trees.Evaluate(m.from.theta, c.start, c.startJacobian)
		}
		floats.SubTo(c.theta, m.to, m.from.theta)
		for t := range c.target {
			c.target[t] = c.start[t] + floats.Dot(c.row(c.startJacobian, t), c.theta)
		}
		if copy(c.theta, m.to); c.newton() {
			copy(m.to, c.theta)
		}
	}
	c.flat.settle(moves)
}

// newton moves theta until the residuals are on target, and gives up if they stop closing in.
func (c *straightened) newton() bool {
	for last := math.Inf(1); ; {
		c.trees.Evaluate(c.theta, c.residuals, c.jacobian)
		gap := floats.Norm(floats.SubTo(c.gap, c.target, c.residuals), math.Inf(1))
		if !(gap < 0.7*last) || gap < 1e-15 || !c.factor() {
			return gap < 1e-12
		}
		if c.correct(c.theta); gap < 1e-9 {
			return true
		}
		last = gap
	}
}

// arrive also carries the basis along, so that each direction changes the conditions as it did before.
func (c *straightened) arrive(p *point, theta []float64) {
	c.trees.Evaluate(p.theta, c.start, c.startJacobian)
	copy(p.theta, theta)
	c.trees.Evaluate(p.theta, c.residuals, c.jacobian)
	if !c.factor() {
		return
	}
	floats.Sub(c.startJacobian, c.jacobian)
	for i := range p.gradient {
		for t := range c.gap {
			c.gap[t] = floats.Dot(c.row(c.startJacobian, t), p.direction(i))
		}
		c.correct(p.direction(i))
		closeWeights(p.direction(i), p.stages, 0)
	}
}

// constrained keeps points on the set where the conditions hold.
type constrained struct {
	flat
	conditions *conditions
}

// orient leaves only the directions along which the conditions do not change.
func (c constrained) orient(points []*point) {
	for _, p := range points {
		p.resetBasis()
	}
	c.conditions.linearise(points)
	for _, p := range points {
		m := len(p.gradient)
		values, work := make([]float64, m), make([]float64, 3*m)
		clear(p.basis)
		if !finite(floats.Sum(p.hessian)) || !(lapack.Implementation{}).Dsyev(job.EVCompute, blas.Lower, m, p.hessian, m, values, work, len(work)) {
			continue
		}
		for i := 0; i < m && values[i] <= 1e-13*values[m-1]; i++ {
			for j := range m {
				p.direction(i)[j] = p.hessian[j*m+i]
			}
			closeWeights(p.direction(i), p.stages, 0)
		}
	}
}

// settle returns to the set by Newton's method.
func (c constrained) settle(moves []move) {
	const iterations = 10
	points := make([]*point, len(moves))
	for i, m := range moves {
		closeWeights(m.to, m.from.stages, 1)
		points[i] = newPoint(m.from.stages, m.to)
	}
	active := slices.Clone(points)
	for left := iterations; len(active) > 0; left-- {
		c.conditions.linearise(active)
		active = slices.DeleteFunc(active, func(p *point) bool {
			if p.loss <= metLoss/100 || left == 0 || !p.solve(1e-2) {
				return true
			}
			floats.Add(p.theta, p.velocity)
			closeWeights(p.theta, p.stages, 1)
			return false
		})
	}
	for i, p := range points {
		if copy(moves[i].to, p.theta); !(p.loss <= metLoss) {
			floats.Scale(math.NaN(), moves[i].to)
		}
	}
}

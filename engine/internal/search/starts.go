package search

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// randomMethod draws nodes in and around the step, shared out unevenly among the earlier stages.
func randomMethod(rng *rand.Rand, stages int) (theta []float64) {
	ranges := [...]float64{0, 0.3, 0.6, 0.9, 2.5} // the best nodes are now and then several steps away
	spread, reach := 0.1+rng.Float64(), ranges[rng.IntN(len(ranges))]
	for n := 1; n <= stages; n++ {
		total := -reach/2 + (1+1.5*reach)*rng.Float64()
		if n == stages {
			total = 1
		}
		row := make([]float64, n)
		for j := range row {
			row[j] = spread * rng.NormFloat64()
		}
		floats.AddConst((total-floats.Sum(row))/float64(n), row)
		theta = append(theta, row...)
	}
	return theta
}

// expansion returns the true series at a few points along the training tasks.
func (s *Search) expansion() *testbed.Expansion {
	if s.series == nil {
		batch := s.testbed.Draw(familyfile.Training, 0, seriesTasks)
		s.testbed.Session.Adopt(batch.Scope)
		s.series = batch.Along(s.testbed.Family.Horizon()).Expand(s.plan.highestOrder)
	}
	return s.series
}

func (s *Search) conditions(family, classical int) *conditions {
	if family <= classical {
		return newConditions(nil, s.Stages, 0, classical)
	}
	return newConditions(s.expansion(), s.Stages, family, classical)
}

// meet solves the conditions from each start. It returns the solutions, and the other ends, best first.
func (s *Search) meet(c *conditions, starts [][]float64, iterations int) (met, missed [][]float64) {
	const largest = 200 // rounding error grows with the coefficients
	points := newPoints(s.Stages, starts)
	descent{objective: c, chart: flat{}, tolerance: 0.01, goal: exactLoss, observe: s.running}.run(points, iterations)
	for _, p := range points {
		switch {
		case !(floats.Norm(p.theta, 2) < largest):
		case p.loss <= metLoss:
			met = append(met, p.theta)
		default:
			missed = append(missed, p.theta)
		}
	}
	return met, missed
}

// ladder is the methods found at each order, from the lowest up, and those that came near the next.
type ladder struct {
	rungs [][][]float64
	near  [][]float64
}

// climb raises the order one at a time, from first on, for as long as some start
// follows. Asking at once for more than is reachable ends far from any good method.
func (s *Search) climb(starts [][]float64, first, last, insist int, at func(order int) *conditions) (l ladder) {
	for order := first; order <= last && s.running(nil); order++ {
		c := at(order)
		met, missed := s.meet(c, starts, 40)
		for attempt := 0; len(met) == 0 && order <= insist && attempt < 4; attempt++ {
			met, _ = s.meet(c, slices.Concat(missed[:min(len(missed), 16)], s.randomMethods(s.plan.starts)), 200)
		}
		if len(met) == 0 {
			l.near = missed
			break
		}
		l.rungs, starts = append(l.rungs, met), met
	}
	return l
}

func (s *Search) randomMethods(n int) (thetas [][]float64) {
	for range n {
		thetas = append(thetas, randomMethod(s.rng, s.Stages))
	}
	return thetas
}

// start makes the first population: the classical methods, and random ones lifted to various orders.
func (s *Search) start() error {
	classical, eligible := thetasOfTableaux(s.classical), s.eligible()
	if len(eligible) > 0 {
		if best, _ := lowest(s.set(exploreSet), eligible); s.running(nil) {
			s.Best = best
		}
	}
	s.report(Progress{Phase: "climbing"})
	starts := slices.Concat(classical, s.randomMethods(s.plan.starts))
	if s.ClassicalOrder > 1 {
		// No explicit method's classical order exceeds its stages.
		l := s.climb(starts, 2, min(s.ClassicalOrder, s.Stages), min(s.ClassicalOrder, s.bestKnownOrder()),
			func(order int) *conditions { return s.conditions(0, order) })
		if reached := 1 + len(l.rungs); reached < s.ClassicalOrder {
			return &OutOfReach{"classical", s.ClassicalOrder, reached, s.Stages}
		}
		starts = l.rungs[len(l.rungs)-1]
	}
	base := max(1, s.ClassicalOrder)
	l := s.climb(starts, base+1, s.plan.highestOrder, s.Order, func(order int) *conditions { return s.conditions(order, s.ClassicalOrder) })
	if reached := base + len(l.rungs); reached < s.Order {
		return &OutOfReach{"family", s.Order, reached, s.Stages}
	}
	rungs := slices.Insert(l.rungs, 0, starts)[max(0, s.Order-base):]

	// The highest order is often best, but giving up an order or two frees many coefficients.
	var pools [][][]float64
	for i := len(rungs) - 1; i >= max(0, len(rungs)-3); i-- {
		s.rng.Shuffle(len(rungs[i]), func(j, k int) { rungs[i][j], rungs[i][k] = rungs[i][k], rungs[i][j] })
		pools = append(pools, rungs[i])
	}
	s.Population = thetasOfTableaux(eligible)
	if !s.constrained() {
		pools = append(pools, l.near)
	}
	for i := 0; i < len(starts) && len(s.Population) < s.plan.starts+len(classical); i++ {
		for _, pool := range pools {
			if i < len(pool) && !slices.ContainsFunc(s.Population, func(other []float64) bool { return alike(other, pool[i], 1e-3) }) {
				s.Population = append(s.Population, pool[i])
			}
		}
	}
	return nil
}

func alike(a, b []float64, distance float64) bool { return floats.Distance(a, b, 2) < distance }

// bestKnownOrder is the highest classical order that the stages allow, by Butcher's barriers.
func (s *Search) bestKnownOrder() int { return [...]int{0, 1, 2, 3, 4, 4, 5, 6, 6}[s.Stages] }

// mutate returns variations on the elite: small and large jolts, and blends of two.
func (s *Search) mutate(elite [][]float64, n int) [][]float64 {
	thetas := make([][]float64, n)
	for i := range thetas {
		theta, size := slices.Clone(elite[i%len(elite)]), 0.05*float64(int(1)<<s.rng.IntN(4))
		for j := range theta {
			theta[j] += size * s.rng.NormFloat64()
		}
		closeWeights(theta, s.Stages, 1)
		thetas[i] = theta
	}
	c := s.conditions(s.Order, s.ClassicalOrder)
	if !s.constrained() { // a jolt undoes the low orders, which no good method is far from
		c = s.conditions(0, min(s.Stages-1, 4))
	}
	met, _ := s.meet(c, thetas, 40)
	return met
}

package search

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

const (
	// Conditions that can be met are met within this many iterations from most starts.
	climbIterations = 40
	// An order that the user requires gets this many more attempts, each far longer and from fresh starts too.
	retries, retryIterations = 4, 200
	// So many of the nearest misses join those fresh starts.
	retriedMisses = 16
	// A descent on the conditions gains digits or nothing, so one that gains 1% is stuck.
	climbTolerance = 0.01
	// Rounding error grows with the coefficients, and beyond this norm would spoil the conditions.
	largestNorm = 200
	// The highest order is often best, but giving up an order or two frees many coefficients.
	ordersKept = 3
	// Up to this order a family's conditions are the classical ones or fewer, and trees meet them without the device.
	treeOrder = 2
)

// expansion returns the true series at points along training tasks.
func (s *Search) expansion() *testbed.Expansion {
	if s.series == nil {
		batch := s.testbed.Draw(familyfile.Training, 0, tile)
		s.testbed.Session.Adopt(batch.Scope)
		s.series = batch.Along(s.testbed.Family.Horizon()).Expand(seriesLength(s.plan.highestOrder))
	}
	return s.series
}

// conditions returns the Taylor loss for those orders.
func (s *Search) conditions(family, classical int) *conditions {
	if family <= classical {
		family = 0
	}
	key := [2]int{family, classical}
	if s.taylor[key] != nil {
		return s.taylor[key]
	}
	var series *residuals
	if family > 1 {
		scope := s.testbed.Session.Scope()
		s.testbed.Session.Adopt(scope)
		series = newSeries(scope, s.expansion(), s.Shape, family)
	}
	s.taylor[key] = newConditions(series, s.Stages, classical)
	return s.taylor[key]
}

// meet solves the conditions from each start. It returns the solutions, and the other ends, best first.
func (s *Search) meet(c *conditions, starts [][]float64, iterations int) (met, missed [][]float64) {
	points := newPoints(s.Shape, starts)
	descent{objective: c, coordinates: flat{}, tolerance: climbTolerance, goal: exactLoss, observe: s.running}.run(points, iterations)
	if c.series != nil {
		c.series.free()
	}
	for _, p := range points {
		switch {
		case !(floats.Norm(p.Theta, 2) < largestNorm):
		case p.loss <= metLoss:
			met = append(met, p.Theta)
		default:
			missed = append(missed, p.Theta)
		}
	}
	return met, missed
}

// ascent is the methods found at each order in turn, and those that came near the next.
type ascent struct {
	byOrder [][][]float64
	near    [][]float64
}

// orders says how far to climb. Up to the required order, a failure is tried again.
type orders struct{ first, required, last int }

// climb raises the order one at a time, for as long as some start follows.
// Asking at once for more than is reachable ends far from any good method.
func (s *Search) climb(starts [][]float64, o orders, at func(order int) *conditions) (a ascent) {
	for order := o.first; order <= o.last && s.running(nil); order++ {
		s.report(Progress{Phase: s.rounds[0].phase, Plan: s.Plan()})
		c := at(order)
		met, missed := s.meet(c, starts, climbIterations)
		for retry := 0; len(met) == 0 && order <= o.required && retry < retries; retry++ {
			fresh := randomMethods(s.rng, s.Shape, s.plan.starts)
			met, _ = s.meet(c, slices.Concat(missed[:min(len(missed), retriedMisses)], fresh), retryIterations)
		}
		if len(met) == 0 {
			a.near = missed
			break
		}
		a.byOrder = append(a.byOrder, met)
		starts = met
	}
	return a
}

// butcherOrder returns the highest classical order that so many stages allow. By Butcher's
// barriers, orders 5 and 6 take one stage more than the order, order 7 two, and order 8 three.
func butcherOrder(stages int) int {
	order := 0
	for _, needed := range [...]int{1, 2, 3, 4, 6, 7, 9, 11} {
		if needed <= stages {
			order++
		}
	}
	return order
}

// climbFrom lifts plain starts to the required orders and beyond. It returns pools of them, the highest order first.
func (s *Search) climbFrom(starts [][]float64) (pools [][][]float64, err error) {
	if s.ClassicalOrder > 1 {
		classical := orders{first: 2, required: min(s.ClassicalOrder, butcherOrder(s.Stages)), last: min(s.ClassicalOrder, s.Stages)}
		a := s.climb(starts, classical, func(order int) *conditions { return s.conditions(0, order) })
		if reached := 1 + len(a.byOrder); reached < s.ClassicalOrder {
			return nil, &OutOfReach{Kind: "classical", Wanted: s.ClassicalOrder, Reached: reached, Stages: s.Stages}
		}
		starts = a.byOrder[len(a.byOrder)-1]
	}
	base := max(1, s.ClassicalOrder)
	if s.Order > base && !s.expansion().Moves() && s.running(nil) {
		return nil, fault.Inputf("no solution of %s moves, so no family order can be shown; drop the order, or change the initial values", s.testbed.Family.Name())
	}
	a := s.climb(starts, orders{first: base + 1, required: s.Order, last: s.plan.highestOrder}, func(order int) *conditions {
		if order <= min(treeOrder, s.Stages) {
			return s.conditions(0, order)
		}
		return s.conditions(order, s.ClassicalOrder)
	})
	if reached := base + len(a.byOrder); reached < s.Order {
		return nil, &OutOfReach{Kind: "family", Wanted: s.Order, Reached: reached, Stages: s.Stages}
	}
	eligible := slices.Insert(a.byOrder, 0, starts)[max(0, s.Order-base):]
	for _, pool := range slices.Backward(eligible[max(0, len(eligible)-ordersKept):]) {
		s.rng.Shuffle(len(pool), func(j, k int) { pool[j], pool[k] = pool[k], pool[j] })
		pools = append(pools, pool)
	}
	if !s.constrained() {
		pools = append(pools, a.near)
	}
	return pools, nil
}

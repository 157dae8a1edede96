package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// A random tableau's nodes lie up to one of these many steps outside the step: the best are now and then far away.
var nodeRanges = [...]float64{0, 0.3, 0.6, 0.9, 2.5}

// leastSpread keeps a random tableau's rows from being all but even.
const leastSpread = 0.1

// randomTableau draws nodes in and around the step, shared out unevenly among the earlier stages.
func randomTableau(rng *rand.Rand, shape scheme.Shape) []float64 {
	method := scheme.Of(shape, make([]float64, shape.Len()))
	spread, reach := leastSpread+rng.Float64(), nodeRanges[rng.IntN(len(nodeRanges))]
	for row := 1; row <= shape.Stages; row++ {
		node := -reach/2 + (1+1.5*reach)*rng.Float64()
		if row == shape.Stages {
			node = 1
		}
		a := method.A(row)
		for j := range a {
			a[j] = spread * rng.NormFloat64()
		}
		floats.AddConst((node-floats.Sum(a))/float64(row), a)
	}
	return method.Theta
}

func randomMethods(rng *rand.Rand, shape scheme.Shape, n int) (thetas [][]float64) {
	draw := randomTableau
	if shape.Memory > 0 {
		draw = randomRules
	}
	for range n {
		thetas = append(thetas, draw(rng, shape))
	}
	return thetas
}

// start makes the first population: the classical methods, and random ones of high order.
func (s *Search) start() error {
	eligible := s.eligible()
	if len(eligible) > 0 {
		if best, _ := lowest(s.set(s.exploreSet()), eligible); s.running(nil) {
			s.best = best
		}
	}
	s.report(Progress{Phase: s.rounds[0].phase, Plan: s.Plan()})
	random := randomMethods(s.rng, s.Shape, s.plan.starts)
	if s.Memory > 0 {
		s.Population = slices.Concat(eligible, random)
		return nil
	}
	pools, err := s.climbFrom(slices.Concat(s.classical, random))
	s.Population = interleave(eligible, pools, s.plan.starts+len(s.classical))
	return err
}

// Starts closer than this are one start.
const sameStart = 1e-3

// sameStarts looks at one coefficient first, since thousands of starts make millions of pairs.
func sameStarts(a, b []float64) bool {
	return math.Abs(a[0]-b[0]) < sameStart && floats.Distance(a, b, 2) < sameStart
}

// interleave adds distinct methods from each of the pools in turn, until there are about n.
func interleave(population [][]float64, pools [][][]float64, n int) [][]float64 {
	for i := 0; i < n && len(population) < n; i++ {
		for _, pool := range pools {
			if i >= len(pool) {
				continue
			}
			if !slices.ContainsFunc(population, func(other []float64) bool { return sameStarts(other, pool[i]) }) {
				population = append(population, pool[i])
			}
		}
	}
	return population
}

// A jolt moves each coefficient by about one of these sizes.
var jolts = [...]float64{0.05, 0.1, 0.2, 0.4}

// joltedOrder is the highest classical order that a jolted tableau gets back. No good method is far from it.
const joltedOrder = 4

// mutate returns n variations on the elite, or fewer.
func (s *Search) mutate(elite [][]float64, n int) [][]float64 {
	if s.Memory > 0 {
		return varyRules(s.rng, s.Shape, elite, n)
	}
	thetas := make([][]float64, n)
	for i := range thetas {
		theta, size := slices.Clone(elite[i%len(elite)]), jolts[s.rng.IntN(len(jolts))]
		for j := range theta {
			theta[j] += size * s.rng.NormFloat64()
		}
		closeWeights(s.Shape, theta, 1)
		thetas[i] = theta
	}
	c := s.conditions(s.Order, s.ClassicalOrder)
	if !s.constrained() {
		c = s.conditions(0, min(s.Stages-1, joltedOrder))
	}
	met, _ := s.meet(c, thetas, climbIterations)
	return met
}

// varyRules moves the nodes of methods with memory, and makes their rows exact again. Half
// of what it returns is drawn afresh, which finds better valleys as often.
func varyRules(rng *rand.Rand, shape scheme.Shape, elite [][]float64, n int) [][]float64 {
	thetas := randomMethods(rng, shape, n/2)
	for i := range n - n/2 {
		from := scheme.Of(shape, elite[i%len(elite)])
		to := scheme.Of(shape, slices.Clone(from.Theta))
		size := jolts[rng.IntN(len(jolts))]
		nodes := make([]float64, shape.Stages+1)
		for row := 1; row <= shape.Stages; row++ {
			nodes[row] = scheme.Node(from, row) + size*rng.NormFloat64()
			degree := max(2, row+2*shape.Memory-1-rng.IntN(shape.Memory+1))
			if row == shape.Stages {
				nodes[row], degree = 1, row+shape.Memory
			}
			fitRule(to, row, degree, nodes)
		}
		closeWeights(shape, to.Theta, 1)
		thetas = append(thetas, to.Theta)
	}
	return thetas
}

// freshStarts returns the published methods that have the shape, and then about n random ones of high order.
func (s *Search) freshStarts(n int) (thetas [][]float64) {
	for _, m := range testbed.PackAll(slices.Concat(tableau.Catalogue(), tableau.Adams())) {
		if m.Stages == s.Stages && m.Memory == s.Memory {
			thetas = append(thetas, m.Theta)
		}
	}
	random := randomMethods(s.rng, s.Shape, n)
	if s.Memory > 0 {
		return slices.Concat(thetas, random)
	}
	for order := treeOrder; order <= min(butcherOrder(s.Stages), s.Stages-1, freshOrder); order++ {
		met, missed := s.meet(s.conditions(0, order), random, climbIterations)
		random = slices.Concat(met, missed)
	}
	return slices.Concat(thetas, random)
}

// freshOrder is the highest classical order of a random plain start. Few starts reach a higher one, and slowly.
const freshOrder = 5

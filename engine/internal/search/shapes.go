package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// spreadShapes lie far apart, and each suits a kind of family: long smooth solutions, short ones that
// cannot repay a starter, ones that stability keeps to small steps, and two between.
var spreadShapes = [...]scheme.Shape{{Stages: 3, Memory: 4}, {Stages: 8}, {Stages: 2, Memory: 3}, {Stages: 6, Memory: 1}, {Stages: 3, Memory: 2}}

// nextShape returns the next of the spread shapes, as the pins allow, and after them the nearest untried neighbour of the best.
func (c *Cheapest) nextShape() (scheme.Shape, bool) {
	if c.Stiff {
		return c.Leader.Shape, len(c.Contenders) == 0
	}
	for _, shape := range spreadShapes {
		shape.Stages = cmp.Or(c.Stages, shape.Stages)
		if c.Memory != nil {
			shape.Memory = *c.Memory
		}
		if c.worthTrying(shape) {
			return shape, true
		}
	}
	best, reach := spreadShapes[1], math.Inf(1)
	if len(c.Contenders) > 0 {
		best, reach = c.Contenders[0].Shape, math.Sqrt2
	}
	var open []scheme.Shape
	for memory := range scheme.MaxMemory + 1 {
		for stages := 1; stages <= scheme.MaxStages; stages++ {
			shape := scheme.Shape{Stages: stages, Memory: memory}
			if distance(shape, best) <= reach && c.Admits(shape) && c.worthTrying(shape) {
				open = append(open, shape)
			}
		}
	}
	if len(open) == 0 {
		return scheme.Shape{}, false
	}
	// Of two that are equally near, the smaller is quicker to fit.
	return slices.MinFunc(open, func(a, b scheme.Shape) int {
		return cmp.Or(cmp.Compare(distance(a, best), distance(b, best)), cmp.Compare(a.Len(), b.Len()))
	}), true
}

func distance(a, b scheme.Shape) float64 {
	return math.Hypot(float64(a.Stages-b.Stages), float64(a.Memory-b.Memory))
}

// leastOwnSteps is the fewest steps after the start in which memory can repay its starter.
const leastOwnSteps = 2

// worthTrying reports whether a shape is untried, and could cost less than the best. Pins may leave no choice.
func (c *Cheapest) worthTrying(shape scheme.Shape) bool {
	if slices.ContainsFunc(c.Contenders, func(k *Contender) bool { return k.Shape == shape }) {
		return false
	}
	least := float64(shape.Stages)
	if shape.Memory > 0 {
		least = float64(shape.Memory)*c.usualStarter() + leastOwnSteps*float64(shape.Stages)
	}
	pinned := c.Stages > 0 || c.Memory != nil
	return pinned && len(c.Contenders) == 0 || least <= c.budget() && !c.beaten(int(least))
}

// grown returns n copies of a method in a shape at least as large. The stages that they gain
// have no weight yet, but are accurate at random nodes, so that a descent can put them to use.
func grown(rng *rand.Rand, from scheme.Packed[float64], shape scheme.Shape, n int) [][]float64 {
	if from.Stages == shape.Stages {
		return [][]float64{embed(from, shape)}
	}
	thetas := make([][]float64, n)
	for i := range thetas {
		to := scheme.Of(shape, embed(from, shape))
		nodes := make([]float64, shape.Stages+1)
		for row := 1; row < shape.Stages; row++ {
			if row >= from.Stages {
				nodes[row] = rng.Float64()
				clear(to.A(row))
				clear(to.Slopes(row))
				clear(to.States(row))
				// The slopes that the row reads are no more accurate than this degree can use.
				degree := min(row+2*shape.Memory-1, butcherOrder(row)+shape.Memory+1)
				fitRule(to, row, max(1, degree), nodes)
			}
			nodes[row] = scheme.Node(to, row)
		}
		thetas[i] = to.Theta
	}
	return slices.DeleteFunc(thetas, func(theta []float64) bool { return !finite(floats.Sum(theta)) })
}

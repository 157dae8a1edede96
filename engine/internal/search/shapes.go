package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// nextShape returns the untried shape that promises most.
func (c *Cheapest) nextShape() (scheme.Shape, bool) {
	if len(c.Contenders) < len(XShapes) {
		return XShapes[len(c.Contenders)], true
	}
	if XShapes == nil {
		for _, shape := range []scheme.Shape{{Stages: 3, Memory: 2}, {Stages: 4, Memory: 2}, {Stages: 5, Memory: 1}, {Stages: 3, Memory: 3}, {Stages: 6}} {
			shape.Stages = cmp.Or(c.Stages, shape.Stages)
			if c.Memory != nil {
				shape.Memory = *c.Memory
			}
			if !slices.ContainsFunc(c.Contenders, func(k *Contender) bool { return k.Shape == shape }) {
				return shape, true
			}
		}
	}
	return scheme.Shape{}, false
}

// effort sizes the descents of a contender.
type effort struct{ starts, exploreTasks, polishTasks int }

var XEffort = 4e4
var XTasks = 32

func (c *Cheapest) effort(k *Contender) effort {
	directions := float64(k.Len() - 1)
	iteration := directions*float64(tangentOperations(c.testbed, k.Shape)*k.Steps) + hostOperations*directions*directions
	e := effort{exploreTasks: XTasks, polishTasks: 256}
	e.starts = int(min(64, max(4, XEffort/math.Sqrt(1+iteration))))
	if c.Starts > 0 {
		e.starts = c.Starts
	}
	if c.Samples > 0 {
		e.polishTasks = c.Samples
	}
	e.polishTasks = c.testbed.PathTasks([]int{k.Steps}, e.polishTasks)
	return e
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
				fitRule(to, row, max(1, min(row+2*shape.Memory-1, butcherOrder(row)+shape.Memory+1)), nodes)
			}
			nodes[row] = scheme.Node(to, row)
		}
		thetas[i] = to.Theta
	}
	return slices.DeleteFunc(thetas, func(theta []float64) bool { return !finite(floats.Sum(theta)) })
}

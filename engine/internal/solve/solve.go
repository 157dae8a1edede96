// Package solve integrates batches of tasks with a given tableau, by fixed or adaptive steps.
package solve

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Result is what became of each task of a batch.
type Result struct {
	// Log is a list of entries, each a row of times and then the rows of states: one
	// entry for each step of a trajectory, or else just the last. A task whose time
	// is NaN has no part in that entry.
	Log                []float64
	Steps, Evaluations []float64
	Diverged           []float64 // 1 or 0
	tasks, dimension   int
}

// Append adds the task's times and states to the slices.
func (r *Result) Append(task int, times, states []float64) (_, _ []float64) {
	for at := task; at < len(r.Log); at += (1 + r.dimension) * r.tasks {
		if t := r.Log[at]; !math.IsNaN(t) {
			times = append(times, t)
			for i := 1; i <= r.dimension; i++ {
				states = append(states, r.Log[at+i*r.tasks])
			}
		}
	}
	return times, states
}

// size is the 1-norm, which keeps any NaN, and overflows only about when a component does.
func size(b *kernels.Builder, x []graph.Value) graph.Value {
	total := b.Const(0)
	for _, v := range x {
		total = b.Add(total, b.Abs(v))
	}
	return total
}

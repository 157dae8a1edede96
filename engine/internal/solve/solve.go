// Package solve integrates batches of tasks with a given method, by fixed or adaptive steps.
package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Result is what became of each task of a batch.
type Result struct {
	// Log is a list of entries, each a row of times and then the rows of states: one entry
	// for each of the Rows. A task's entries end early at a time that is NaN.
	Log                []float64
	Steps, Evaluations []float64
	Diverged           []float64 // 1 or 0
	Capped             float64   // how many of all the steps were as long as Control.MaxStep allows

	tasks, dimension int
	progress         []float64 // the rows where adaptive steps ended
}

// Append adds the task's times and states to the slices.
func (r *Result) Append(task int, times, states []float64) (_, _ []float64) {
	for at := task; at < len(r.Log) && !math.IsNaN(r.Log[at]); at += r.entrySize() {
		times = append(times, r.Log[at])
		for i := 1; i <= r.dimension; i++ {
			states = append(states, r.Log[at+i*r.tasks])
		}
	}
	return times, states
}

func (r *Result) entrySize() int { return (1 + r.dimension) * r.tasks }

// states returns the rows of states in an entry.
func (r *Result) states(entry int) []float64 {
	return r.Log[entry*r.entrySize():][r.tasks:r.entrySize()]
}

// setTime gives an entry the same time for all tasks.
func (r *Result) setTime(entry int, t float64) { fill(r.Log[entry*r.entrySize():][:r.tasks], t) }

// markNotFinite marks each task that has a state in the log that is not finite.
func (r *Result) markNotFinite() {
	for entry := range slices.Chunk(r.Log, r.entrySize()) {
		if finite(floats.Sum(entry)) {
			continue
		}
		for i, x := range entry[r.tasks:] {
			if !finite(x) && !math.IsNaN(entry[i%r.tasks]) {
				r.Diverged[i%r.tasks] = 1
			}
		}
	}
}

// Progress, if not nil, is told now and then what part of a batch's work is done.
type Progress func(fraction float64)

func (p Progress) report(fraction float64) {
	if p != nil {
		p(fraction)
	}
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func fill(row []float64, x float64) {
	for i := range row {
		row[i] = x
	}
}

// writer adds to a Builder what this package's kernels share.
type writer struct{ *kernels.Builder }

func (w writer) min(x, y graph.Value) graph.Value    { return w.Emit(kernels.OpMin, x, y) }
func (w writer) max(x, y graph.Value) graph.Value    { return w.Emit(kernels.OpMax, x, y) }
func (w writer) atMost(x, y graph.Value) graph.Value { return w.Emit(kernels.OpLessEqual, x, y) }
func (w writer) and(x, y graph.Value) graph.Value    { return w.Emit(kernels.OpAnd, x, y) }
func (w writer) or(x, y graph.Value) graph.Value     { return w.Emit(kernels.OpOr, x, y) }

// unless returns the mask, cleared where the exception holds.
func (w writer) unless(mask, exception graph.Value) graph.Value {
	return w.Select(exception, w.Const(0), mask)
}

// count returns 1 where the mask is set, and 0 elsewhere.
func (w writer) count(mask graph.Value) graph.Value { return w.and(mask, w.Const(1)) }

// choose is Select for vectors.
func (w writer) choose(mask graph.Value, yes, no []graph.Value) []graph.Value {
	return graph.Zipped(yes, no, func(yes, no graph.Value) graph.Value { return w.Select(mask, yes, no) })
}

// size is the 1-norm, which keeps any NaN, and overflows only about when a component does.
func (w writer) size(x []graph.Value) graph.Value {
	total := w.Const(0)
	for _, v := range x {
		total = w.Add(total, w.Abs(v))
	}
	return total
}

// afterLoop returns what the values were in the loop's last turn.
func (w writer) afterLoop(values []graph.Value) []graph.Value {
	return graph.Zipped(graph.Carried(w.Builder, slices.Repeat([]graph.Value{w.Const(0)}, len(values))), values, w.Advance)
}

// load binds a buffer and reads its first rows.
func (w writer) load(rows int) []graph.Value { return w.Load(w.Bind(kernels.Binding{}), 0, rows) }

// store binds a buffer and writes its first rows.
func (w writer) store(values ...graph.Value) { w.Store(w.Bind(kernels.Binding{}), 0, values...) }

// log binds a buffer, and writes an entry in each turn of the loop.
func (w writer) log(t graph.Value, y []graph.Value) {
	port := w.Bind(kernels.Binding{StepRows: 1 + len(y)})
	w.Store(port, 0, t)
	w.Store(port, 1, y...)
}

package solve

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// A run of fixed steps has blown up if some state has grown a hundredfold and the method is unstable
// there. A solution that truly grows keeps to the trapezoidal rule, which is A-stable; an unstable
// method cannot. Each state is compared only with itself, so units do not matter.
//
// The test has two parts. The first is cheap, and suspects each state that has grown and misses the rule.
// So do harmless states, such as rounding noise or the far edge of a spreading front. The second
// part runs only where there is a suspect, and finds by power iteration what repeated steps make of it.
const (
	suspectMiss = 1. / 8 // of the state's size: an accurate run stays well below
	// The first half of the iterations lets the fastest mode take over, and the second measures its growth.
	powerIterations = 128
	// mostLinearised is the most operations in a step that can be differentiated. Beyond it, suspicion must do.
	mostLinearised = 1 << 19
)

// point is a state and its slope.
type point struct{ y, slope []graph.Value }

// trapezoidMiss returns y₁ − y₀ − h·(f₀ + f₁)/2.
func (w writer) trapezoidMiss(h float64, from, to point) []graph.Value {
	rule := graph.Scaled(w.Builder, w.Const(h/2), graph.Zipped(from.slope, to.slope, w.Add))
	return graph.Zipped(graph.Zipped(to.y, from.y, w.Sub), rule, w.Sub)
}

// startingSizes returns |y| + h·|f|, which serves a state that starts from zero too.
func (w writer) startingSizes(initial, slope []graph.Value, h float64) []graph.Value {
	return graph.Zipped(initial, slope, func(y, f graph.Value) graph.Value { return w.Add(w.Abs(y), w.Scale(h, w.Abs(f))) })
}

// suspects returns the state after a step, with zero for each component that is above suspicion.
func (w writer) suspects(initial []graph.Value, h float64, from, to point) []graph.Value {
	suspects := w.trapezoidMiss(h, from, to)
	for i, miss := range suspects {
		size := w.max(w.Abs(from.y[i]), w.Abs(to.y[i]))
		grown := w.Less(w.Scale(testbed.BlownUp, w.Abs(initial[i])), size)
		missed := w.unless(grown, w.atMost(w.Abs(miss), w.Scale(suspectMiss, size)))
		suspects[i] = w.and(missed, to.y[i])
	}
	return suspects
}

// markUnstable is the second part. The buffer has the final state at row 0, and the suspects at the row given.
// It sets diverged for the tasks that have any.
func (f *Fixed) markUnstable(batch *testbed.Batch, ending kernels.Buffer, suspectRow int, diverged []float64) {
	scope := batch.Session.Scope()
	defer scope.Free()
	rows := scope.Read(ending, 0, make([]float64, (suspectRow+f.Dimension())*batch.N))
	tasks := tasksWithAny(rows[suspectRow*batch.N:], batch.N)
	if len(tasks) == 0 {
		return
	}
	// It costs as much as 128 steps, so the other tasks of the batch are spared it.
	suspected := batch.Pick(tasks)
	defer suspected.Free()
	routine := f.routine(fmt.Sprint("solve_unstable_", suspectRow), func(w writer) { f.buildUnstable(w, suspectRow) })
	out := scope.Alloc(1, len(tasks))
	routine.Run(len(tasks), 1, powerIterations, nil, suspected.Buffer, scope.Upload(testbed.Columns(rows, batch.N, tasks), len(tasks)), out)
	for i, unstable := range scope.Read(out, 0, make([]float64, len(tasks))) {
		diverged[tasks[i]] = unstable
	}
}

// tasksWithAny returns the tasks that have a value other than zero in these rows of n.
func tasksWithAny(rows []float64, n int) (tasks []int) {
	for task := range n {
		for at := task; at < len(rows); at += n {
			if rows[at] != 0 {
				tasks = append(tasks, task)
				break
			}
		}
	}
	return tasks
}

func (f *Fixed) buildUnstable(w writer, suspectRow int) {
	field, initial := graph.LoadTask(w.Builder, f.System)
	d, zero, h, t := len(initial), w.Const(0), w.Const(f.h), w.Const(f.time(f.whole-1))
	rows := w.load(suspectRow + d)
	y, suspects := rows[:d], rows[suspectRow:]
	// A force that starts from zero has a size only after some time.
	for i, start := range w.startingSizes(initial, field.Slope(h, initial), f.h) {
		suspects[i] = w.unless(suspects[i], w.atMost(w.Abs(suspects[i]), w.Scale(testbed.BlownUp, start)))
	}

	suspected := w.size(suspects)
	if f.stepWork(f.Shape) > mostLinearised {
		w.store(w.count(w.Less(zero, suspected)))
		return
	}

	// The step is linearised about the final state, with a straight line for its past.
	slope := field.Slope(t, y)
	changes := slices.Repeat(graph.Scaled(w.Builder, h, slope), f.Memory)
	state := graph.Carried(w.Builder, slices.Concat(y, changes, slices.Repeat(slope, f.Memory))) // distinct values, to differentiate by
	stepped := field.Step(testbed.Constants(w.Builder, f.Packed), t, h, graph.StateOf(state, f.Memory)).Values()
	normal := func(x []graph.Value, size graph.Value) []graph.Value {
		const least = 1e-300 // lets a mode die out
		return graph.Scaled(w.Builder, w.Div(w.Const(1), w.Add(size, w.Const(least))), x)
	}
	mode := graph.Carried(w.Builder, graph.Start(w.Builder, normal(suspects, suspected), f.Memory).Values())
	next := graph.NewTangent(w.Builder).Seed(state, mode).Of(stepped)
	factor := w.size(next)
	last := graph.Zipped(mode, normal(next, factor), w.Advance)[:d]

	growth := w.Carry(w.Const(1))
	measuring := w.atMost(w.Const(powerIterations/2), field.Clock(zero, w.Const(1)))
	growth = w.Advance(growth, w.Select(measuring, w.Mul(growth, factor), growth))
	before := graph.Zipped(graph.Carried(w.Builder, y), normal(mode[:d], factor), w.Advance)

	linear := func(x []graph.Value) point {
		return point{y: x, slope: graph.NewTangent(w.Builder).Seed(y, x).Of(slope)}
	}
	miss := linear(w.trapezoidMiss(f.h, linear(before), linear(last)))
	// A miss in a state of small scale shows in what it would do to the others.
	missed := w.max(w.size(miss.y), w.Mul(h, w.size(miss.slope)))
	harmless := w.or(w.atMost(growth, w.Const(1)), w.atMost(missed, w.max(w.size(before), w.size(last))))
	w.store(w.count(w.unless(w.Less(zero, suspected), harmless)))
}

package solve

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Memory must span no switch in time. So the starter splits the step that holds one, and then fills
// the memory again. Tasks may differ in their switches, so each keeps its own place on the grid.
// Two kernels take turns, the starter's and the method's, and in each a task waits if it needs the other.

// A task's progress is the solver's state, its suspects, and then these rows.
const (
	restartTime       = iota
	restartGridPoints // passed so far
	restartRemembered // past steps that the memory holds
	restartRowsDone   // of the timetable
	restartSteps
	restartEvaluations
	restartRows
)

const (
	mostRestartTurns = 64 // in one launch
	// Splitting must end. These bound the parts of a step, on average, and the values that their rows may fill.
	mostSplits, spareSplits = 16, 1000
	mostRestartLog          = 1 << 25
	// sliver is the part of a step by which a switch or a row may miss a point of the grid, and count as on it.
	sliver = 1e-9
)

func (f *Fixed) solveWithRestarts(batch *testbed.Batch, progress Progress) *Result {
	d, n, scope := f.Dimension(), batch.N, batch.Session.Scope()
	defer scope.Free()
	r := &Result{tasks: n, dimension: d, Diverged: make([]float64, n)}
	control := f.stateRows() + d
	rows := make([]float64, (control+restartRows)*n)
	copy(rows, batch.Initial())
	buffers := []kernels.Buffer{batch.Buffer, scope.Upload(rows, n), scope.Alloc(control+restartRows, n)}
	var log *collector
	if !f.rows.onlyLast() {
		log = newCollector(r, mostRestartTurns)
		log.follow(scope, allTasks(n))
		log.reserve(f.timetable)
		buffers = append(buffers, log.buffer)
	}
	routines := [2]*kernels.Routine{
		f.routine("solve_restart", func(w writer) { f.buildRestart(w, true) }),
		f.routine("solve_between_restarts", func(w writer) { f.buildRestart(w, false) }),
	}
	turns, used := [2]int{f.Memory + 2, mostRestartTurns}, 0.0
	for kernel, left := 0, float64(n); left > 0 && scope.Err() == nil; {
		sums := routines[kernel].Run(n, 1, turns[kernel], nil, buffers...)
		buffers[1], buffers[2] = buffers[2], buffers[1]
		if log != nil {
			log.collect(turns[kernel])
		}
		used += sums[0]
		if used > float64(n)*(mostSplits*float64(f.steps)+float64(f.timetable.rows)+spareSplits) || f.rows.eachStep() && len(r.Log) > mostRestartLog {
			scope.Fail(fault.Inputf("%s: the equations switch many times in each step of %g, and memory spans no switch; "+
				"use a smaller step, a method without memory, or adaptive steps", f.Family.Name(), f.h))
		}
		meanTurns, stillBusy := sums[0]/left, sums[1]
		left = sums[2]
		progress.report(sums[3] / float64(n) / f.horizon)
		if stillBusy > left/2 {
			turns[kernel] = min(2*turns[kernel], mostRestartTurns)
			continue
		}
		turns[kernel] = min(int(meanTurns)+2, mostRestartTurns)
		kernel = 1 - kernel
	}
	scope.Read(buffers[1], 0, rows)
	r.Steps, r.Evaluations = rows[(control+restartSteps)*n:][:n], rows[(control+restartEvaluations)*n:][:n]
	if log == nil {
		r.Log = slices.Concat(slices.Repeat([]float64{f.horizon}, n), rows[:d*n])
	}
	if slices.ContainsFunc(rows[f.stateRows()*n:control*n], func(suspect float64) bool { return suspect != 0 }) {
		f.markUnstable(batch, buffers[1], f.stateRows(), r.Diverged)
	}
	r.markNotFinite()
	return r
}

// buildRestart sums the turns that tasks used, the tasks that used the last, those under way, and their times.
func (f *Fixed) buildRestart(w writer, starter bool) {
	field, initial := graph.LoadTask(w.Builder, f.System)
	d, zero, one, h := len(initial), w.Const(0), w.Const(1), w.Const(f.h)
	loaded := w.load(f.stateRows() + d + restartRows)
	state, control := graph.Carried(w.Builder, loaded[:f.stateRows()]), graph.Carried(w.Builder, loaded[f.stateRows()+d:])
	now, passed := control[restartTime], control[restartGridPoints]
	before := func(t, later graph.Value) graph.Value {
		return w.Less(w.Add(t, w.max(w.Const(sliver*f.h), w.Scale(sameTime, t))), later)
	}

	gridPoint := w.Select(w.Less(passed, w.Const(float64(f.steps-1))), w.Mul(w.Add(passed, one), h), w.Const(f.horizon))
	row := f.timetable.next(w, control[restartRowsDone])
	rowFirst := before(row, gridPoint)
	limit := w.Select(rowFirst, row, gridPoint)
	piece := field.Piece(now, limit, f.horizon)
	split := before(piece.End, limit)
	onGrid := w.and(w.Emit(kernels.OpEqual, now, w.Mul(passed, h)), w.Less(passed, w.Const(float64(f.whole))))
	whole := w.unless(onGrid, w.or(split, rowFirst))
	remembered := w.unless(control[restartRemembered], piece.AtStart)
	// A learned stage may lie beyond its step, so the starter also takes one that ends at a switch.
	remembers := w.and(w.unless(whole, piece.AtEnd), w.atMost(w.Const(float64(f.Memory)), remembered))

	end := w.Select(split, piece.End, limit)
	method, size, active := f.Packed, h, remembers
	if starter {
		method, size = f.Starter, w.Select(whole, h, w.Sub(end, now))
		active = w.unless(w.Less(now, w.Const(f.horizon)), remembers)
	}
	next := piece.Field.Step(testbed.Constants(w.Builder, method), now, size, graph.StateOf(state, f.Memory))
	arrives := w.unless(active, split)
	moves := w.unless(active, w.and(arrives, rowFirst)) // a step to a row is a step aside
	atRow := w.unless(arrives, before(gridPoint, row))

	updated := make([]graph.Value, restartRows)
	updated[restartTime] = w.Select(moves, end, now)
	updated[restartGridPoints] = w.Add(passed, w.count(w.and(moves, arrives)))
	updated[restartRemembered] = w.Select(moves, w.and(w.unless(whole, piece.AtEnd), w.Add(remembered, one)), control[restartRemembered])
	updated[restartRowsDone] = w.Add(control[restartRowsDone], w.count(atRow))
	updated[restartSteps] = w.Add(control[restartSteps], w.count(moves))
	updated[restartEvaluations] = w.Add(control[restartEvaluations], w.and(active, w.Const(float64(method.Stages))))
	state, control = graph.Zipped(state, w.choose(moves, next.Values(), state), w.Advance), graph.Zipped(control, updated, w.Advance)

	now, suspects := control[restartTime], loaded[f.stateRows():][:d]
	y, change, pastSlope := state[:d], state[d:2*d], state[(1+f.Memory)*d:][:d]
	found := w.suspects(initial, f.h, point{y: graph.Zipped(y, change, w.Sub), slope: pastSlope}, point{y: y, slope: field.Slope(now, y)})
	w.store(slices.Concat(state, w.choose(w.Less(zero, control[restartRemembered]), found, suspects), control)...)

	used := w.Carry(zero)
	w.Sum(w.Advance(used, w.Add(used, w.count(active))), w.afterLoop([]graph.Value{w.count(active)})[0], w.count(w.Less(now, w.Const(f.horizon))), now)
	switch nothing := w.Const(math.NaN()); {
	case f.rows.eachStep():
		w.log(w.Select(moves, end, nothing), next.Y)
	case f.rows.Every > 0:
		w.log(w.Select(atRow, row, nothing), next.Y)
	}
}

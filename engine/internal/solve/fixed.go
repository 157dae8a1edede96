package solve

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Fixed solves by steps of one size, and lands on the horizon with the last.
type Fixed struct {
	*testbed.Testbed
	steppers
	grid
	rows      Rows
	timetable timetable
	restarts  bool // the method has memory, and f has switches in time
	stride    int
	routines  map[string]*kernels.Routine
	result    Result
}

// NewFixed returns a solver, which compiles its kernels as it needs them.
func NewFixed(p *testbed.Testbed, t *tableau.Tableau, h float64, rows Rows) *Fixed {
	horizon := p.Family.Horizon()
	f := &Fixed{Testbed: p, steppers: newSteppers(t), grid: newGrid(horizon, h), rows: rows, timetable: newTimetable(horizon, rows.Every),
		restarts: t.Memory != nil && len(p.Switches().InTime) > 0, routines: map[string]*kernels.Routine{}}
	f.stride = f.chooseStride()
	return f
}

// Solve returns a result that is valid until the next call.
func (f *Fixed) Solve(batch *testbed.Batch, progress Progress) *Result {
	if f.restarts {
		return f.solveWithRestarts(batch, progress)
	}
	r, m := f.blankResult(batch.N), f.newMarch(batch, progress)
	defer m.scope.Free()
	switch {
	case f.rows.eachStep():
		m.log = r.Log
		m.read(f.steps, 0, r.states(f.steps-1))
	case f.rows.onlyLast():
		m.dash()
		m.read(f.steps, 0, r.states(0))
	}
	for row := range f.timetable.rows {
		steps, rest := f.locate(f.timetable.time(row))
		m.read(steps, rest, r.states(row))
	}
	m.advance(f.whole)
	m.scope.Wait()
	if f.rows.eachStep() {
		r.setTime(f.steps-1, f.horizon) // which the kernel's count of steps may miss by a rounding
	}
	clear(r.Diverged)
	if m.suspects > 0 {
		f.markUnstable(batch, m.ending, f.Dimension(), r.Diverged)
	}
	r.markNotFinite()
	return r
}

// blankResult has all but the states and their status, which is the same for each batch of a size.
func (f *Fixed) blankResult(tasks int) *Result {
	r := &f.result
	if r.tasks == tasks {
		return r
	}
	entries, time := 1, func(int) float64 { return f.horizon }
	switch {
	case f.rows.eachStep():
		entries, time = f.steps, func(entry int) float64 { return f.time(entry + 1) }
	case f.rows.Every > 0:
		entries, time = f.timetable.rows, f.timetable.time
	}
	*r = Result{tasks: tasks, dimension: f.Dimension(), Diverged: make([]float64, tasks), Steps: slices.Repeat([]float64{float64(f.steps)}, tasks)}
	r.Log = slices.Repeat([]float64{math.NaN()}, entries*r.entrySize())
	evaluations := f.Evaluations(f.whole)
	for entry := range entries {
		r.setTime(entry, time(entry))
		switch steps, rest := f.locate(time(entry)); {
		case rest > 0:
			evaluations += f.side.Stages
		case steps > f.whole:
			evaluations += f.last.Stages
		}
	}
	r.Evaluations = slices.Repeat([]float64{float64(evaluations)}, tasks)
	return r
}

// routine returns the kernel of that name, and builds it on first use.
func (f *Fixed) routine(name string, build func(writer)) *kernels.Routine {
	if f.routines[name] == nil {
		w := writer{f.Session.Builder()}
		build(w)
		f.routines[name] = f.Session.Compile(name, w.Builder)
	}
	return f.routines[name]
}

func (f *Fixed) stateRows() int { return (1 + 2*f.Memory) * f.Dimension() }

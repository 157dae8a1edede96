package engine

import (
	"cmp"
	"context"
	"math"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// SolveOptions say how to integrate. Give a Step, or a tolerance, or both.
type SolveOptions struct {
	Options
	// Step is the step size; the last step is cut short to land on the horizon.
	// With a tolerance, it is the first step to try.
	Step float64
	// Rtol and Atol, if either is set, control each task's step by the tableau's
	// embedded weights. Rtol is 1e-3 by default, and Atol is Rtol/1000.
	Rtol, Atol float64
	// Samples is the number of tasks: 1,000 by default, or all rows of a CSV file.
	Samples int
	// Trajectories asks for every step, and not only the last.
	Trajectories bool
}

// Solution is one task's result. Its slices are reused for the next task.
type Solution struct {
	Task       int
	Parameters []float64 // in the order of Family.Parameters
	Initial    []float64
	Times      []float64 // of the last step, or of every step
	States     []float64 // the state at each of the times in turn
	// Diverged is set if fixed steps blew up, or adaptive ones could not reach the horizon.
	Diverged    bool
	Evaluations int // of f
}

// SolveSummary totals the tasks.
type SolveSummary struct {
	Device      string `json:"device"`
	Tasks       int    `json:"tasks"`
	Diverged    int    `json:"diverged"`
	Steps       int64  `json:"steps"`
	Evaluations int64  `json:"evaluations"`
}

const (
	maxSolveSteps    = 100_000_000
	maxSolveTasks    = math.MaxInt32
	maxSolveAttempts = 1_000_000
	chunkValues      = 1 << 19 // that a chunk of tasks holds at once, which bounds memory
	chunkTile        = 32      // tasks that a device takes at the price of one
)

// Solve integrates the family's tasks from 0 to its horizon, and passes each to
// emit in order. Memory does not grow with their number. An error from emit ends the work.
func Solve(ctx context.Context, f *family.Family, t *tableau.Tableau, o SolveOptions, emit func(*Solution) error) (summary SolveSummary, err error) {
	r, err := o.open(ctx, f)
	if err != nil {
		return summary, err
	}
	defer r.close(&err)
	if err := o.complete(r.Family, t); err != nil {
		return summary, err
	}
	solver, most := o.solver(r, t)
	watch := newRangeWatch(r.Family, t, o)
	summary.Device = r.Session.Device()
	inputs, parameters := make([]float64, r.System.Rows()), len(r.System.Parameters)
	s := Solution{Parameters: inputs[:parameters:parameters], Initial: inputs[parameters:]}
	for chunk := most; summary.Tasks < o.Samples; {
		batch := r.Draw(familyfile.All, summary.Tasks, min(chunk, o.Samples-summary.Tasks))
		result := solver(batch)
		if batch.Free(); r.Session.Err() != nil {
			return summary, r.Session.Err()
		}
		// The length of adaptive trajectories is not known beforehand, so the chunk follows it.
		if result == nil {
			chunk = max(1, batch.N/4)
			continue
		} else if len(result.Log) < chunkValues/4 {
			chunk = min(most, 2*chunk)
		}
		watch.see(batch)
		rows := batch.Tasks.Float64s()
		for task := range batch.N {
			for row := range inputs {
				inputs[row] = rows[row*batch.N+task]
			}
			s.Times, s.States = result.Append(task, s.Times[:0], s.States[:0])
			s.Task, s.Evaluations, s.Diverged = summary.Tasks, int(result.Evaluations[task]), result.Diverged[task] != 0
			summary.Tasks++
			summary.Steps += int64(result.Steps[task])
			if summary.Evaluations += int64(s.Evaluations); s.Diverged {
				summary.Diverged++
			}
			if err := emit(&s); err != nil {
				return summary, err
			}
		}
	}
	watch.finish(summary)
	return summary, nil
}

func (o *SolveOptions) adaptive() bool { return o.Rtol != 0 || o.Atol != 0 }

func (o *SolveOptions) complete(m *familyfile.Family, t *tableau.Tableau) error {
	if rows := m.Available(familyfile.All); rows < math.MaxInt {
		o.Samples = min(rows, cmp.Or(o.Samples, rows))
	}
	o.Samples = cmp.Or(o.Samples, 1000)
	if err := cmp.Or(t.Validate(), inRange("the number of samples", o.Samples, 1, maxSolveTasks),
		notNegative("the step", &o.Step), notNegative("rtol", &o.Rtol), notNegative("atol", &o.Atol)); err != nil {
		return err
	}
	if o.adaptive() {
		o.Rtol = cmp.Or(o.Rtol, 1e-3)
		if o.Atol = cmp.Or(o.Atol, o.Rtol/1000); o.Rtol < 1e-15 {
			return fault.Inputf("rtol is %g, below what float64 can meet; choose 1e-15 or more", o.Rtol)
		}
		if t.BEmbedded == nil {
			return fault.Inputf("%s has no embedded weights to control the step; train with --embedded, use a pair such as dopri5, or give only --step", t.Name)
		}
		return nil
	}
	if o.Step == 0 {
		return fault.Inputf("there is no step size; give --step, or --rtol for adaptive steps")
	}
	if steps, most := solve.Steps(m.Horizon(), o.Step), o.mostSteps(m, maxSolveSteps); steps > float64(most) {
		return fault.Inputf("step %g takes %.3g steps to the horizon, above the limit of %d; use a larger step or a shorter horizon", o.Step, steps, most)
	}
	return nil
}

func (o *SolveOptions) mostSteps(m *familyfile.Family, forFinalStates int) int {
	if o.Trajectories {
		return familyfile.MaxTrajectory / len(m.System().States)
	}
	return forFinalStates
}

// solver also returns the most tasks to give it at a time.
func (o *SolveOptions) solver(r *run, t *tableau.Tableau) (func(*testbed.Batch) *solve.Result, int) {
	p, entry := r.Testbed, 1+r.Dimension()
	chunk := func(entries int) int {
		values := p.System.Rows() + entries*entry
		tasks := chunkValues / values
		if o.Trajectories && tasks < chunkTile {
			return max(1, tasks) // writing them out costs more than the idle lanes
		}
		if cached := r.Session.Traits().CachedValues; cached > 0 && !o.adaptive() {
			tasks = min(tasks, cached/min(values, 256)) // but never so few that threads idle
		}
		return max(1, tasks/chunkTile) * chunkTile
	}
	if !o.adaptive() {
		entries := 2
		if o.Trajectories {
			entries += int(solve.Steps(p.Family.Horizon(), o.Step))
		}
		return solve.Fixed(p, t, o.Step, o.Trajectories), chunk(entries)
	}
	entries := 8
	if o.Trajectories {
		entries = 64
	}
	pair := solve.NewPair(p, t, o.Trajectories)
	control := solve.Control{Relative: o.Rtol, Absolute: o.Atol, FirstStep: o.Step, MaxAttempts: o.mostSteps(p.Family, maxSolveAttempts), MaxLog: 2 * chunkValues}
	return func(b *testbed.Batch) *solve.Result { return pair.Solve(b, control) }, chunk(entries)
}

package engine

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

const (
	chunkValues = 1 << 19 // that a chunk of tasks holds at once, which bounds memory
	chunkTile   = 32      // tasks that a device takes at the price of one
	// cappedShare is the part of all steps that the default MaxStep must hold back to be worth a word.
	cappedShare = 0.25
)

// ensemble solves a plan's tasks chunk by chunk.
type ensemble struct {
	*testbed.Testbed
	plan    *solvePlan
	solve   func(*testbed.Batch, solve.Progress) *solve.Result
	explain func(*testbed.Batch, *solve.Result, int) string
	emit    func(*Solution) error

	batch        *testbed.Batch
	solution     Solution
	inputs       []float64 // the solution's parameters and initial state
	nodes        []float64 // room to compute outputs in
	summary      SolveSummary
	capped       float64 // steps
	firstFailure string
}

func newEnsemble(p *testbed.Testbed, plan *solvePlan, emit func(*Solution) error) *ensemble {
	e := &ensemble{Testbed: p, plan: plan, emit: emit, inputs: make([]float64, p.System.Rows()), summary: SolveSummary{Device: p.Session.Device()}}
	parameters := len(p.System.Parameters)
	e.solution = Solution{Parameters: e.inputs[:parameters:parameters], Initial: e.inputs[parameters:]}
	if !plan.adaptive() {
		fixed := solve.NewFixed(p, plan.method, plan.Step, plan.rows())
		e.solve, e.explain = fixed.Solve, fixed.Explain
		return e
	}
	pair := solve.NewPairFor(p, plan.method, plan.rows())
	e.explain = pair.Explain
	e.solve = func(batch *testbed.Batch, progress solve.Progress) *solve.Result {
		return pair.Solve(batch, solve.Control{Relative: plan.Rtol, Absolute: plan.Atol, FirstStep: plan.Step, MaxStep: plan.MaxStep,
			MaxAttempts: plan.attempts, MaxLog: 2 * chunkValues, Progress: progress})
	}
	return e
}

// mostTasks returns how many tasks to solve at a time.
func (e *ensemble) mostTasks() int {
	values := e.System.Rows() + e.plan.entries()*(1+e.Dimension())
	tasks := chunkValues / values
	if e.plan.rows() != (solve.Rows{}) && tasks < chunkTile {
		return max(1, min(chunkTile, 4*chunkValues/values)) // a part of a tile is slow, so allow it more memory
	}
	if cached := e.Session.Traits().CachedValues; cached > 0 && !e.plan.adaptive() {
		const widest = 256 // beyond this, so few tasks would fit that threads idle
		tasks = min(tasks, cached/min(values, widest))
	}
	return max(1, tasks/chunkTile) * chunkTile
}

func (e *ensemble) run() error {
	watch, most := newRangeWatch(e.Family, e.plan.method, e.plan.SolveOptions), e.mostTasks()
	defer e.release()
	for chunk := most; e.summary.Tasks < e.plan.Samples; {
		done := e.summary.Tasks
		batch := e.draw(done, min(chunk, e.plan.Samples-done))
		result := e.solve(batch, func(fraction float64) { e.report(float64(done) + fraction*float64(batch.N)) })
		if err := e.Session.Err(); err != nil {
			return err
		}
		// The length of adaptive trajectories is not known beforehand, so the chunk follows it.
		if result == nil {
			chunk = max(1, batch.N/4)
			continue
		}
		if len(result.Log) < chunkValues/4 {
			chunk = min(most, 2*chunk)
		}
		watch.see(batch)
		if err := e.deliver(batch, result); err != nil {
			return err
		}
	}
	watch.finish(e.summary)
	e.warn()
	return e.Session.Err()
}

// draw reuses the last batch if it can. New memory would cost more than a short run does.
func (e *ensemble) draw(first, tasks int) *testbed.Batch {
	if e.batch == nil || e.batch.N != tasks {
		e.release()
		e.batch = e.Draw(familyfile.All, first, tasks)
		return e.batch
	}
	e.Session.Fail(e.Family.Redraw(e.batch.Tasks, e.Seed, familyfile.All, first))
	e.Session.Write(e.batch.Buffer, 0, e.batch.Tasks.Float64s())
	return e.batch
}

func (e *ensemble) release() {
	if e.batch != nil {
		e.batch.Free()
	}
}

func (e *ensemble) report(tasksDone float64) {
	if e.plan.Progress != nil {
		e.plan.Progress(Progress{Phase: "solving", Fraction: tasksDone / float64(e.plan.Samples)})
	}
}

// deliver emits a batch's solutions.
func (e *ensemble) deliver(batch *testbed.Batch, result *solve.Result) error {
	rows, n, s, onlyLast := batch.Tasks.Float64s(), batch.N, &e.solution, e.plan.rows() == solve.Rows{}
	e.capped += result.Capped
	last := make([]float64, 1+e.Dimension())
	for task := range n {
		gather(e.inputs, rows[task:], n)
		if onlyLast {
			gather(last, result.Log[task:], n)
			s.Times, s.States = last[:1:1], last[1:]
		} else {
			s.Times, s.States = result.Append(task, s.Times[:0], s.States[:0])
		}
		s.Task, s.Evaluations, s.Diverged = e.summary.Tasks, int(result.Evaluations[task]), result.Diverged[task] != 0
		if observer := e.System.Observer; observer != nil {
			e.observe(observer)
		}
		if s.Diverged {
			e.noteFailure(batch, result, task)
		}
		e.summary.Tasks++
		e.summary.Steps += int64(result.Steps[task])
		e.summary.Evaluations += int64(s.Evaluations)
		if err := e.emit(s); err != nil {
			return err
		}
	}
	return nil
}

// gather copies every n-th value.
func gather(to, from []float64, n int) {
	for i := range to {
		to[i] = from[i*n]
	}
}

// observe fills in the solution's outputs.
func (e *ensemble) observe(observer *ode.System) {
	s, d := &e.solution, e.Dimension()
	appendAt := func(outputs []float64, t float64, y []float64) []float64 {
		e.nodes = observer.Values(e.nodes[:0], t, s.Parameters, y)
		for _, node := range observer.Slopes {
			outputs = append(outputs, e.nodes[node])
		}
		return outputs
	}
	s.InitialOutputs, s.Outputs = appendAt(s.InitialOutputs[:0], 0, s.Initial), s.Outputs[:0]
	for i, t := range s.Times {
		s.Outputs = appendAt(s.Outputs, t, s.States[i*d:][:d])
		// A condition would turn a lost state into a number.
		if s.Diverged && slices.ContainsFunc(s.States[i*d:][:d], math.IsNaN) {
			for j := len(s.Outputs) - len(observer.Slopes); j < len(s.Outputs); j++ {
				s.Outputs[j] = math.NaN()
			}
		}
	}
}

func (e *ensemble) noteFailure(batch *testbed.Batch, result *solve.Result, task int) {
	if e.summary.Diverged == 0 && e.plan.Warn != nil {
		e.firstFailure = fmt.Sprintf("%s (task %d: %s)", e.explain(batch, result, task), e.summary.Tasks, batch.Describe(task))
	}
	e.summary.Diverged++
}

func (e *ensemble) warn() {
	if e.plan.defaultMaxStep && e.capped > cappedShare*float64(e.summary.Steps) {
		e.plan.warnf("the equations read t, so steps keep to the family's largest, %g, lest one pass over a pulse; that limited %.0f%% of them. "+
			"If nothing in the equations is so brief, a larger max-step saves work", e.plan.MaxStep, 100*e.capped/float64(e.summary.Steps))
	}
	if e.summary.Diverged > 0 {
		e.plan.warnf("%d of %d tasks diverged; %s", e.summary.Diverged, e.summary.Tasks, e.firstFailure)
	}
}

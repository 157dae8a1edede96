package engine

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// cappedShare is the part of all steps that the default MaxStep must hold back to be worth a word.
const cappedShare = 0.25

// ensemble passes a plan's solutions on in order, as chunks of them are solved, and totals them.
type ensemble struct {
	*testbed.Testbed
	tracker *tracker
	plan    *solvePlan
	emit    func(*Solution) error
	watch   *rangeWatch

	solution     Solution
	inputs       []float64 // the solution's parameters and initial state
	nodes        []float64 // room to compute outputs in
	summary      SolveSummary
	capped       float64 // steps
	firstFailure string
	emptyOutput  string // the first that had no value although its task did
}

func newEnsemble(r *run, plan *solvePlan, emit func(*Solution) error) *ensemble {
	p := r.Testbed
	e := &ensemble{Testbed: p, tracker: r.tracker, plan: plan, emit: emit, watch: newRangeWatch(p.Family, plan.method, plan.SolveOptions),
		inputs: make([]float64, p.System.Rows()), summary: SolveSummary{Device: p.Session.Device()}}
	parameters := len(p.System.Parameters)
	e.solution = Solution{Parameters: e.inputs[:parameters:parameters], Initial: e.inputs[parameters:]}
	return e
}

func (e *ensemble) run(ctx context.Context) (err error) {
	if compiling, solving := e.plan.efforts(e.Testbed); compiling.Ahead > reportedEffort {
		e.tracker.Begin(compiling, solving)
	}
	if size, chunk := e.crewSize(); size > 1 {
		err = e.runCrew(ctx, size, chunk)
	} else {
		err = e.runAlone()
	}
	if err != nil {
		return err
	}
	e.watch.finish(e.summary)
	e.warn()
	return nil
}

// runAlone gives the whole device one chunk after another.
func (e *ensemble) runAlone() error {
	c, most := newChunkSolver(e.Testbed, e.plan), e.plan.chunkTasks(e.Session.Traits().CachedValues)
	for chunk := most; e.summary.Tasks < e.plan.Samples; {
		tasks := min(chunk, e.plan.Samples-e.summary.Tasks)
		err := c.solve(e.summary.Tasks, tasks, func(fraction float64) { e.reportSolving(fraction, tasks) })
		if err != nil {
			return err
		}
		// The length of adaptive trajectories is not known beforehand, so the chunk follows it.
		if c.result == nil {
			chunk = max(1, tasks/4)
			continue
		}
		if len(c.result.Log) < chunkValues/4 {
			chunk = min(most, 2*chunk)
		}
		if err := e.deliver(c); err != nil {
			return err
		}
	}
	return nil
}

// reportSolving takes the part of the next chunk that is solved.
func (e *ensemble) reportSolving(fraction float64, tasks int) {
	e.report(float64(e.summary.Tasks) + e.plan.solvingShare()*fraction*float64(tasks))
}

func (e *ensemble) report(tasksDone float64) {
	e.tracker.showRest("solving", tasksDone/float64(e.plan.Samples))
}

// deliver emits a chunk's solutions.
func (e *ensemble) deliver(c *chunkSolver) error {
	batch, result := c.batch, c.result
	e.watch.see(batch)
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
			e.noteFailure(c, task)
		}
		e.summary.Tasks++
		e.summary.Steps += int64(result.Steps[task])
		e.summary.Evaluations += int64(s.Evaluations)
		if err := e.emit(s); err != nil {
			return err
		}
		if !onlyLast {
			e.report(float64(e.summary.Tasks) + e.plan.solvingShare()*float64(n-1-task))
		}
	}
	return c.Session.Err()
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
	s.InitialOutputs, s.Outputs = e.appendOutputs(s.InitialOutputs[:0], observer, 0, s.Initial), s.Outputs[:0]
	for i, t := range s.Times {
		s.Outputs = e.appendOutputs(s.Outputs, observer, t, s.States[i*d:][:d])
	}
}

func (e *ensemble) appendOutputs(outputs []float64, observer *ode.System, t float64, y []float64) []float64 {
	s := &e.solution
	lost := s.Diverged && slices.ContainsFunc(y, math.IsNaN) // which a condition would turn into a number
	written := t > 0 || e.plan.rows() != solve.Rows{}
	e.nodes = observer.Values(e.nodes[:0], t, s.Parameters, y)
	for i, node := range observer.Slopes {
		x := e.nodes[node]
		switch {
		case lost:
			x = math.NaN()
		case !(math.Abs(x) <= math.MaxFloat64) && written && !s.Diverged && e.emptyOutput == "":
			e.emptyOutput = fmt.Sprintf("the output %s is %v at t = %.6g in task %d", e.System.Outputs[i], x, t, s.Task)
		}
		outputs = append(outputs, x)
	}
	return outputs
}

// mostlyStarting reports whether restarts gave the starter over half of the steps.
func (e *ensemble) mostlyStarting() bool {
	m := testbed.Pack(e.plan.method)
	if m.Memory == 0 || m.Starter.Stages <= m.Stages || e.plan.Every > 0 || solve.Steps(e.Family.Horizon(), e.plan.Step) <= float64(2*m.Memory+2) {
		return false
	}
	return 2*e.summary.Evaluations > int64(m.Stages+m.Starter.Stages)*e.summary.Steps
}

func (e *ensemble) noteFailure(c *chunkSolver, task int) {
	if e.summary.Diverged == 0 && e.plan.Warn != nil {
		e.firstFailure = fmt.Sprintf("%s (task %d: %s)", c.explain(c.batch, c.result, task), e.summary.Tasks, c.batch.Describe(task))
	}
	e.summary.Diverged++
}

func (e *ensemble) warn() {
	if e.plan.defaultMaxStep && e.capped > cappedShare*float64(e.summary.Steps) {
		e.plan.warnf("the equations read t, so steps keep to the family's largest, %g, lest one pass over a pulse; that limited %.0f%% of them. "+
			"If nothing in the equations is so brief, a larger max-step saves work", e.plan.MaxStep, 100*e.capped/float64(e.summary.Steps))
	}
	if e.mostlyStarting() {
		e.plan.warnf("the equations switch so often that the starter of %s took most steps; a method without memory is cheaper here", e.plan.method.Name)
	}
	if e.emptyOutput != "" {
		e.plan.warnf("%s, and perhaps elsewhere; such cells are left empty", e.emptyOutput)
	}
	if e.summary.Diverged > 0 {
		e.plan.warnf("%d of %d tasks diverged; %s", e.summary.Diverged, e.summary.Tasks, e.firstFailure)
	}
}

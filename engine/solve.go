package engine

import (
	"context"

	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// SolveOptions say how to integrate. Give a Step, or a tolerance, or both. A method
// that was learned for one step size needs neither.
type SolveOptions struct {
	Options
	// Step is the step size; the last step is cut short to land on the horizon.
	// With a tolerance, it is the first step to try.
	Step float64
	// Rtol and Atol, if either is set, control each task's step by the tableau's embedded
	// weights. Rtol is 1e-3 by default, and Atol is Rtol/1000, in units of each state's scale.
	Rtol, Atol float64
	// MaxStep bounds adaptive steps. Where the equations read t, it is by default the
	// family's largest step, so that no pulse is stepped over; +Inf lifts that.
	MaxStep float64
	// Samples is the number of tasks: 1,000 by default, or all rows of a CSV file.
	Samples int
	// Trajectories asks for every step, and not only the last.
	Trajectories bool
	// Every, if set, asks instead for the state at each of its multiples up to the horizon.
	Every float64
	// Progress, if not nil, is told the Fraction of the work that is done, many times a second.
	Progress func(Progress)
}

// Solution is one task's result. Its slices are reused for the next task.
type Solution struct {
	Task       int
	Parameters []float64 // in the order of Family.Parameters
	Initial    []float64
	Times      []float64 // after 0: of the last step, of every step, or the multiples of Every
	States     []float64 // the state at each of the times in turn; NaN at a multiple that was not reached
	// Outputs holds Family.Outputs at each of the times in turn, and InitialOutputs at time 0.
	Outputs, InitialOutputs []float64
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

// Solve integrates the family's tasks from 0 to its horizon, and passes each to
// emit in order. Memory does not grow with their number. An error from emit ends the work.
func Solve(ctx context.Context, f *family.Family, t *tableau.Tableau, o SolveOptions, emit func(*Solution) error) (summary SolveSummary, err error) {
	r, err := o.open(ctx, f)
	if err != nil {
		return summary, err
	}
	defer r.close(&err)
	plan, err := newSolvePlan(r.Family, t, o)
	if err != nil {
		return summary, err
	}
	e := newEnsemble(r, plan, emit)
	err = e.run(ctx)
	return e.summary, r.withStagesThatFit(err, longestStep(plan.method))
}

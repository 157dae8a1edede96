package engine

import (
	"cmp"
	"context"

	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	defaultSamples = 256
	maxSamples     = 100_000
)

// EvalOptions say how to evaluate. A zero Seed means that of the first learned
// tableau, which repeats its test and keeps the training rows of a CSV file out.
type EvalOptions struct {
	Options
	// Samples is the number of test tasks: 256 by default, but down to 32 for a very large
	// system, and at most as many as a CSV file has.
	Samples int
	// RatiosOnly stops at the error ratios and the orders, which takes a fraction of the time. The verdict
	// then has no Summary, no costs, and nothing on where a win stops.
	RatiosOnly bool
	// Progress, if not nil, is called now and then, from the goroutine that called Evaluate.
	Progress func(Progress)
}

// Evaluate returns a verdict on each method, all from the same tasks.
func Evaluate(ctx context.Context, f *family.Family, o EvalOptions, methods ...*tableau.Tableau) (verdicts []*Verdict, err error) {
	if err := inRange("the number of samples", cmp.Or(o.Samples, 1), 1, maxSamples); err != nil {
		return nil, err
	}
	for _, t := range methods {
		if err := t.Validate(); err != nil {
			return nil, err
		}
		if t.Training != nil {
			o.Seed = cmp.Or(o.Seed, t.Training.Seed)
		}
	}
	r, err := o.open(ctx, f)
	if err != nil {
		return nil, err
	}
	defer r.close(&err)
	r.cutToWholeSteps(o.Options)
	for _, method := range methods {
		if method.Memory != nil {
			r.warnOfRestarts(o.Options, method.Name)
		}
	}
	r.tracker.Begin(effort.Plan{Ahead: r.startEffort()}, r.judgingEffort(o.Samples, mostStages(methods), false))
	if err := r.checkLimits(o.Options); err != nil {
		return nil, err
	}
	if smallest, largest := r.Family.Steps(); !r.Family.HasSteps() {
		o.warnf("the family gives no step; judging steps from %.3g to %.3g", smallest, largest)
	}
	split := r.testSplit(o.Options, methods)
	if r.Family.Available(split) == 0 {
		return nil, fault.Inputf("the CSV file has no rows left to test on; add rows")
	}
	verdicts, err = r.judge(split, o, methods)
	return verdicts, r.withStagesThatFit(err, longestStep(methods...))
}

// testSplit takes every row of a CSV file, unless a method was trained on some of them.
func (r *run) testSplit(o Options, methods []*tableau.Tableau) familyfile.Split {
	if !r.Family.HasTasks() {
		return familyfile.Test
	}
	split := familyfile.All
	for _, t := range methods {
		if t.Training == nil || !r.Family.SameTasks(t.Training.Tasks) {
			continue
		}
		split = familyfile.Test
		if t.Training.Seed != o.Seed {
			o.warnf("%s was trained on these tasks with seed %d, so seed %d tests it on some of its training rows", t.Name, t.Training.Seed, o.Seed)
		}
	}
	return split
}

package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	defaultSamples = 256
	maxSamples     = 100_000
	worstTasks     = 3
)

// EvalOptions say how to evaluate. A zero Seed means that of the first learned
// tableau, which repeats its test and keeps the training rows of a CSV file out.
type EvalOptions struct {
	Options
	// Samples is the number of test tasks: 256 by default, or as many as a CSV file has.
	Samples int
}

// Evaluate returns a verdict on each method, all from the same tasks.
func Evaluate(ctx context.Context, f *family.Family, o EvalOptions, methods ...*tableau.Tableau) (verdicts []*Verdict, err error) {
	o.Samples = cmp.Or(o.Samples, defaultSamples)
	if err := inRange("the number of samples", o.Samples, 1, maxSamples); err != nil {
		return nil, err
	}
	for _, t := range methods {
		if err := t.Validate(); err != nil {
			return nil, err
		}
		if t.Stages() > scheme.MaxStages {
			return nil, fault.Inputf("%s has %d stages, but the classical methods to compare with have at most %d; use inspect or solve", t.Name, t.Stages(), scheme.MaxStages)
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
	split := familyfile.Test
	if rows := r.Family.TasksCSV(); rows != "" {
		split = familyfile.All // unless some of the rows were trained on
		for _, t := range methods {
			if t.Training != nil && t.Training.Tasks == rows {
				if split = familyfile.Test; t.Training.Seed != o.Seed {
					o.warnf("%s was trained on these tasks with seed %d, so seed %d tests it on some of its training rows", t.Name, t.Training.Seed, o.Seed)
				}
			}
		}
	}
	if r.Family.Available(split) == 0 {
		return nil, fault.Inputf("the CSV file has no rows left to test on; add rows")
	}
	return r.evaluate(split, o.Samples, methods...)
}

func (r *run) evaluate(split familyfile.Split, samples int, methods ...*tableau.Tableau) ([]*Verdict, error) {
	table := score.Measure(r.Testbed, split, samples, methods)
	var verdicts []*Verdict
	for i, t := range methods {
		order, residuals := r.familyOrder(split, t)
		if err := r.Session.Err(); err != nil {
			return nil, err
		}
		v := &Verdict{Name: t.Name, Family: r.Family.Name(), Stages: t.Stages(), Device: r.Session.Device(), Tasks: table.Tasks, Seed: r.Seed,
			ClassicalOrder: t.Analyze().ClassicalOrder, FamilyOrder: order, SeriesResiduals: residuals}
		own, best := table.Methods[i], v.compare(table, table.Methods[i])
		v.WorstTasks = r.worstTasks(split, score.TaskLogRatios(own, best, table.Inside))
		if t.BEmbedded != nil {
			v.Adaptive = r.compareAdaptive(split, samples, t)
		}
		v.Summary = v.sentences()
		verdicts = append(verdicts, v)
	}
	if err := r.Session.Err(); err != nil {
		return nil, err
	}
	return verdicts, nil
}

func estimate(logs []float64) (mean tableau.Number, confidence Interval) {
	middle, low, high := score.GeometricMean(logs)
	return tableau.Number(middle), Interval{tableau.Number(low), tableau.Number(high)}
}

// compare fills in the ratios and costs, and returns the best classical method's errors.
func (v *Verdict) compare(table *score.Table, own *score.Errors) (best *score.Errors) {
	reference, best := table.Rivals(v.Stages)
	taylor := table.Taylor[v.Stages]
	v.Reference, v.BestClassical = reference.Name, best.Name
	v.Diverged, v.ReferenceDiverged = own.Diverged(table.Inside), reference.Diverged(table.Inside)
	v.Ratio, v.RatioInterval = estimate(score.TaskLogRatios(own, reference, table.Inside))
	v.RatioToBest, v.RatioToBestInterval = estimate(score.TaskLogRatios(own, best, table.Inside))
	v.RatioToTaylor, _ = estimate(score.TaskLogRatios(own, taylor, table.Inside))
	v.RelativeError = tableau.Number(own.Relative(table.Inside))

	for _, e := range slices.Concat([]*score.Errors{own}, table.Classical, []*score.Errors{taylor}) {
		curve := Curve{Name: e.Name, Stages: e.Stages}
		for grid, count := range table.Counts {
			curve.Points = append(curve.Points, Point{Step: table.Horizon / float64(count),
				Evaluations: float64(count * e.Stages), Error: tableau.Number(math.Exp(e.MeanLog([]int{grid})))})
		}
		v.Curves = append(v.Curves, curve)
	}
	var rivals []Curve
	for i, e := range table.Classical {
		rivals = append(rivals, v.Curves[1+i].untilExact(e))
	}
	at := func(grid int) StepVerdict {
		point, logs := v.Curves[0].Points[grid], score.TaskLogRatios(own, best, []int{grid})
		s := StepVerdict{Step: point.Step, Error: point.Error, Diverged: own.Diverged([]int{grid}), Cost: cheapest(point, rivals)}
		s.Ratio, _ = estimate(score.TaskLogRatios(own, reference, []int{grid}))
		s.RatioToBest, s.Interval = estimate(logs)
		slices.Sort(logs)
		s.Spread = Interval{tableau.Number(math.Exp(logs[len(logs)/10])), tableau.Number(math.Exp(logs[len(logs)*9/10]))}
		return s
	}
	var costs []Cost
	for i, grid := range table.Inside {
		v.Steps = append(v.Steps, at(grid))
		v.WorstStepRatio, costs = max(v.WorstStepRatio, v.Steps[i].Ratio), append(costs, v.Steps[i].Cost)
	}
	v.EvaluationsSaved = saved(costs)
	for grid := range table.Counts {
		if !slices.Contains(table.Inside, grid) {
			v.Outside = append(v.Outside, at(grid))
		}
	}
	return best
}

func (r *run) worstTasks(split familyfile.Split, logs []float64) (worst []TaskVerdict) {
	for task, log := range logs {
		worst = append(worst, TaskVerdict{Task: task, RatioToBest: tableau.Number(math.Exp(log))})
	}
	slices.SortStableFunc(worst, func(a, b TaskVerdict) int { return cmp.Compare(b.RatioToBest, a.RatioToBest) })
	worst = slices.Clone(worst[:min(worstTasks, len(worst))])
	for i := range worst {
		batch := r.Draw(split, worst[i].Task, 1)
		worst[i].Values = batch.Describe(0)
		batch.Free()
	}
	return worst
}

package engine

import (
	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// What follows forecasts the stages of a run, for its progress alone.

// startEffort is that of the true solution's kernel, and of the look beyond a horizon that is to be cut.
func (r *run) startEffort() float64 {
	if r.Family.CheckSteps() != nil || r.Family.HeldHorizon() == r.Family.Horizon() {
		return r.TruthKernelEffort()
	}
	return r.TruthKernelEffort() + r.sampledEffort(r.Family.Horizon())
}

// sampledEffort is that of the true solutions on the sampled grid of a whole horizon.
func (r *run) sampledEffort(horizon float64) float64 {
	grid, _ := r.sampledGrid(horizon)
	return r.TruthEffort(sampledTasks, 0) * float64(grid.Steps) * grid.H / r.Family.Horizon()
}

// judgingEffort is that of a verdict on a method of so many stages. It may be asked before the limits are checked.
func (r *run) judgingEffort(samples, stages int, embedded bool) float64 {
	if r.Family.CheckSteps() != nil || stages == 0 {
		return 0
	}
	whole := r.Family
	defer func() { r.Family = whole }()
	r.Family = whole.Until(whole.HeldHorizon())
	return r.efforts(r.newAgenda(familyfile.Test, samples, stages), stages, embedded).total()
}

// effortAfterStart guesses that training takes as long as a few verdicts, until it has a plan.
func (t *training) effortAfterStart() float64 {
	const verdicts = 3
	return verdicts * t.judgingEffort(0, max(t.Stages, defaultStages), t.Embedded)
}

// effortAfterCheapest is that of confirming a method of so many evaluations, and of its verdict. Each has a race.
func (t *training) effortAfterCheapest(evaluations int) float64 {
	const races = 2
	return races * score.RaceEffort(t.Testbed, score.RaceTasks(t.Testbed, defaultSamples, evaluations), evaluations)
}

// efforts are those of compiling, and of solving all tasks. Adaptive steps are taken to be the family's largest.
func (p *solvePlan) efforts(bed *testbed.Testbed) (compiling effort.Plan, solving float64) {
	_, step := p.family.Steps()
	if !p.adaptive() {
		step = p.Step
	}
	stages, steps := p.method.Stages(), float64(p.Samples)*p.family.Horizon()/step
	return effort.Plan{Ahead: bed.KernelEffort(stages)}, bed.StepEffort(stages, steps) / p.solvingShare()
}

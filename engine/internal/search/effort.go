package search

import (
	"cmp"
	"math"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// What follows forecasts a search, for its progress alone.

const (
	// Methods settle and leave a round, so it takes about this share of the work that it may.
	usedShare = 0.5
	// Beside a step itself, a direction costs about this many, and an iteration's bends and line search this many.
	stepsPerDirection, stepsBeside = 2.5, 8
	// The three kernels of an objective are about as long as this many steps.
	objectiveKernels = 8
)

// iterationEffort is that of one method's iteration, on so many steps over all its tasks.
func iterationEffort(p *testbed.Testbed, shape scheme.Shape, steps int) float64 {
	passes := stepsPerDirection*float64(shape.Len()-1) + stepsBeside
	return passes * p.StepEffort(shape.Stages+shape.Memory, float64(steps))
}

// planOf returns the efforts behind and ahead, part of the way through one of some rounds.
func planOf(efforts []float64, round int, part float64) (plan effort.Plan) {
	for i, e := range efforts {
		behind := min(1, max(0, float64(round-i)+part))
		plan.Behind += behind * e
		plan.Ahead += (1 - behind) * e
	}
	return plan
}

// Plan returns where the search stands between two rounds.
func (s *Search) Plan() effort.Plan { return planOf(s.efforts, s.Round, 0) }

// forecast returns the effort of each round, and then of Choose.
func (s *Search) forecast() (efforts []float64) {
	p, methods := s.testbed, s.plan.starts+len(s.classical)
	choose := testbed.Points(s.curriculum.choose.grids)
	efforts = []float64{p.TruthEffort(s.plan.exploreTasks, 0) + objectiveKernels*p.KernelEffort(s.Stages+s.Memory)}
	for _, r := range s.rounds[1:] {
		grids := s.curriculum.explore.grids
		if r.set.refined {
			grids = s.curriculum.refine.grids
		}
		if r.set.screening {
			grids = cut(grids, screeningLength(p, s.Memory))
		}
		methods = min(methods, r.keep) + r.mutants
		iterations := usedShare * float64(methods*min(r.iterations, cmp.Or(s.Steps, r.iterations)))
		efforts = append(efforts, iterations*iterationEffort(p, s.Shape, r.set.tasks*testbed.Points(grids))+p.PathEffort(r.set.tasks, testbed.Points(grids)))
	}
	tasks := p.PathTasks([]int{choose}, validationTasks)
	steps := float64(methods+len(s.classical)) * float64(tasks*choose+s.plan.stressTasks*p.Counts(testbed.Sizes)[0])
	return append(efforts, p.TruthEffort(tasks, choose)+p.StepEffort(s.Stages, steps)+objectiveKernels*p.KernelEffort(s.Stages))
}

// Plan returns where the run stands.
func (c *Cheapest) Plan() effort.Plan {
	part := 0.0
	if c.Round < len(c.rounds) {
		part = min(1, float64(c.inRound)/float64(c.rounds[c.Round].iterations))
	}
	return planOf(c.efforts, c.Round, part)
}

// Evaluations returns about those of the result: before the race a guess, from the family's own steps.
func (c *Cheapest) Evaluations() int {
	const guessedStages = 4
	if c.Budget > 0 {
		return int(c.Budget)
	}
	return guessedStages * min(c.MostSteps(), c.testbed.Counts(testbed.Sizes)[0])
}

// forecast returns the effort of each round, as if all were of one usual shape.
func (c *Cheapest) forecast() (efforts []float64) {
	const (
		// A round fits about this share of the starts at a time, and tries so many methods on the pool of tasks.
		fittedShare, pooledMethods = 0.25, 20
		// It draws so many batches, and finds their true solutions.
		batches = 4
	)
	p, usual := c.testbed, scheme.Shape{Stages: cmp.Or(c.Stages, 3), Memory: 3}
	if c.Memory != nil {
		usual.Memory = *c.Memory
	}
	k := &Contender{Shape: usual, Steps: c.wholeSteps(usual, float64(c.Evaluations())/float64(usual.Stages))}
	steps := min(k.Steps, affordableSteps(p, usual, p.Grids([]int{k.Steps})))
	fitted := math.Max(1, fittedShare*float64(c.startsFor(k)))
	beside := p.StepEffort(usual.Stages+usual.Memory, float64(pooledMethods*c.poolTasks()*k.Steps)) +
		batches*p.TruthEffort(scatteredPool, steps) + objectiveKernels*p.KernelEffort(usual.Stages+usual.Memory)
	efforts = []float64{score.RaceEffort(p, c.raceTasks(), c.Evaluations())}
	for _, r := range c.rounds[1:] {
		iterations := r.iterations
		if c.Steps > 0 {
			iterations = min(iterations, len(trialFits)*c.Steps)
		}
		efforts = append(efforts, beside+usedShare*fitted*float64(iterations)*iterationEffort(p, usual, 2*tile*steps))
	}
	return efforts
}

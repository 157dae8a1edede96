package score

import "github.com/rknn-gpu/rknn-gpu/internal/testbed"

const (
	// The published methods have kernels of about so many stages between them, starters and adaptive pairs included.
	rivalKernelStages = 120
	// Between them they take about this multiple of the evaluations that a race is about, on paths with this multiple of points.
	raceEvaluations, racePoints = 60, 4
	// A rival's usual stages.
	rivalStages = 6
	// The adaptive pairs' errors take so many true solutions of each task.
	pairSolutions = 30
	// A true solution that is too large to keep is found again in each of about so many rounds.
	raceRounds = 12
)

// RaceEffort forecasts a race on so many tasks, for the error that a method reaches in so many evaluations.
func RaceEffort(p *testbed.Testbed, tasks, evaluations int) float64 {
	steps := raceEvaluations * float64(tasks) * float64(evaluations) / rivalStages
	truth := p.TruthEffort(tasks, racePoints*evaluations)
	if !p.MayKeepSolution(tasks) {
		truth += raceRounds * p.TruthEffort(tasks, 0)
	}
	return rivalKernelStages/rivalStages*p.KernelEffort(rivalStages) + p.StepEffort(rivalStages, steps) +
		truth + pairSolutions*p.TruthEffort(min(tasks, pairTasks), 0)
}

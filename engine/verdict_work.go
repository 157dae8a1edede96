package engine

import (
	"cmp"
	"hash/maphash"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

const (
	// raceEvaluations is about how many evaluations of f the published methods take between them,
	// for each that the judged method takes at its smallest step.
	raceEvaluations = 40
	// mostRaceTasks is enough to compare costs, since those move only with a high root of the error.
	mostRaceTasks = 1024
	// The tasks have at most this many states in all, since their true solutions then take most of the time.
	// The race asks for many paths, and with fewer its solution can be kept.
	mostStates, mostRaceStates = 1 << 17, 20_000
	// The operations that may go to the error ratios, and to the race, before tasks are
	// left out: about half a minute of one core, and some seconds.
	tableOperations, raceOperations = 1e11, 1e10
	// taskTile is as few tasks as a device runs.
	taskTile = 32

	// Beside its peers run the method and the series. Three methods run at other steps, and two by state.
	besidePeers, atOtherSteps, byState = 2, 3, 2
)

// agenda is the grids and the tasks of the verdicts on a family.
type agenda struct {
	// The ten step sizes are those of grids at the places inside.
	grids, outside   []testbed.Grid
	inside           []int
	tasks, raceTasks int
}

// newAgenda is for methods of up to so many stages. Unless samples gives their number, a large system gets fewer tasks than usual.
func (r *run) newAgenda(split familyfile.Split, samples, stages int) agenda {
	a := agenda{outside: score.Outside(r.Testbed)}
	a.grids, a.inside = score.Ten(r.Testbed)
	within := func(operations float64, steps, most int) int {
		tiles := min(float64(most), operations/(float64(steps)*float64(stages)*score.Operations(r.Testbed)*taskTile))
		return min(most, taskTile*max(1, int(tiles)))
	}
	withStates := func(states int) int { return taskTile * max(1, states/r.Dimension()/taskTile) }
	peers, _ := score.Peers(stages)
	steps := testbed.Points(a.grids) * (len(peers) + besidePeers + atOtherSteps + byState)
	a.tasks = cmp.Or(samples, within(tableOperations, steps, min(defaultSamples, withStates(mostStates))))
	most := min(a.tasks, mostRaceTasks, withStates(mostRaceStates))
	a.raceTasks = within(raceOperations, testbed.Points(a.outside)*atOtherSteps+raceEvaluations*a.finest(), most)
	if distinct, _ := fingerprints(maphash.MakeSeed(), r.Family, r.Seed, split, a.raceTasks); len(distinct) == 1 {
		a.raceTasks = min(a.raceTasks, taskTile) // copies of one task would add nothing
	}
	a.tasks, a.raceTasks = min(a.tasks, r.Family.Available(split)), min(a.raceTasks, r.Family.Available(split))
	return a
}

func (a agenda) finest() int { return a.grids[len(a.grids)-1].Steps }

// verdictEfforts are those that the parts of a verdict are expected to take.
type verdictEfforts struct{ equalSteps, costs, outside, unseen, states, longHorizon, beyondCut, embedded, orders float64 }

func (e verdictEfforts) total() float64 {
	return e.equalSteps + e.costs + e.outside + e.unseen + e.states + e.longHorizon + e.beyondCut + e.embedded + e.orders
}

// efforts forecasts the first verdict on a method of so many stages.
func (r *run) efforts(a agenda, stages int, embedded bool) (e verdictEfforts) {
	const (
		// A method with an error estimate and its rivals take about so many evaluations at all their
		// tolerances, for each step of the finest grid, and their kernels have so many stages between them.
		embeddedEvaluations, embeddedStages = 1000, 40
		// The series that show an order cost this share of the true solution's kernel.
		orderShare = 0.4
	)
	table := func(tasks, points, methods int) float64 {
		return r.TruthEffort(tasks, points) + r.StepEffort(stages, float64(tasks)*float64(points)*float64(methods))
	}
	peers, _ := score.Peers(stages)
	points := testbed.Points(a.grids)
	e.equalSteps = table(a.tasks, points, len(peers)+besidePeers) + 2*r.KernelEffort(stages)
	e.costs = score.RaceEffort(r.Testbed, a.raceTasks, stages*a.finest())
	e.outside = table(a.raceTasks, testbed.Points(a.outside), atOtherSteps)
	if len(a.grids) > 1 {
		e.unseen = table(a.tasks, points, atOtherSteps)
	}
	e.states = table(a.tasks, points, byState) + r.KernelEffort(stages)
	if middle := r.longHorizonPlace(a); middle >= 0 {
		steps := a.grids[a.inside[middle]].Steps
		e.longHorizon = longHorizonFactor*table(longHorizonTasks(a.tasks, steps), steps, len(peers)+1) + r.KernelEffort(stages) + r.TruthKernelEffort()
	}
	if r.wholeHorizon > 0 {
		grid, between := r.sampledGrid(r.wholeHorizon)
		e.beyondCut = r.sampledEffort(r.wholeHorizon) + r.StepEffort(stages, 2*float64(sampledTasks*grid.Steps*between))
	}
	if embedded {
		e.embedded = r.StepEffort(1, embeddedEvaluations*float64(a.raceTasks*a.finest())) + embeddedStages*r.KernelEffort(1)
	}
	e.orders = r.TruthEffort(orderTasks, 0) + orderShare*r.TruthKernelEffort()
	return e
}

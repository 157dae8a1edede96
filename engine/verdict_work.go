package engine

import (
	"cmp"
	"hash/maphash"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	judgingPhase = "judging"
	// raceEffort is about how many evaluations of f the published methods take between them,
	// for each that the judged method takes at its smallest step.
	raceEffort = 40
	// Past this share of the expected work, progress slows down so as never to reach the end.
	trustedShare = 0.9
)

const (
	// mostRaceTasks is enough to compare costs, since those move only with a high root of the error.
	mostRaceTasks = 1024
	// The operations that may go to the error ratios, and to the race, before tasks are
	// left out: about half a minute of one core, and some seconds.
	tableOperations, raceOperations = 1e11, 1e10
	// taskTile is as few tasks as a device runs.
	taskTile = 32
)

// workload is the evaluations of f that a verdict takes for each of its tasks, and for each of the race's.
type workload struct{ table, race float64 }

// affordableTasks returns the number of tasks, and of those in the race. A large system gets fewer than usual.
func (j *jury) affordableTasks(work workload) (tasks, raceTasks int) {
	within := func(operations, evaluations float64, most int) int {
		tiles := min(float64(most), operations/(evaluations*score.Operations(j.Testbed)*taskTile))
		return min(most, taskTile*max(1, int(tiles)))
	}
	tasks = cmp.Or(j.options.Samples, within(tableOperations, work.table, defaultSamples))
	raceTasks = within(raceOperations, work.race, min(tasks, mostRaceTasks))
	if distinct, _ := fingerprints(maphash.MakeSeed(), j.Family, j.Seed, j.split, raceTasks); len(distinct) == 1 {
		raceTasks = min(raceTasks, taskTile) // copies of one task would add nothing
	}
	return tasks, raceTasks
}

// watch reports the work done as a share of that expected.
func (j *jury) watch(work workload) {
	if j.options.Progress == nil {
		return
	}
	done, expected := 0.0, work.table*float64(j.course.Tasks)+work.race*float64(j.race.Tasks)
	report := func(evaluations float64) {
		done += evaluations
		if done > 0 {
			j.Report = nil // the start is over
		}
		share := done / expected
		if rest := 1 - trustedShare; share > trustedShare {
			share = 1 - rest*rest/(share-trustedShare+rest)
		}
		j.options.Progress(Progress{Phase: judgingPhase, Fraction: share})
	}
	j.course.Worked, j.race.Worked = report, report
	report(0)
}

// expectedWork counts the race once, since its runs serve every method.
func (j *jury) expectedWork(methods ...*tableau.Tableau) (work workload) {
	// Beside its peers run the method and the series; then three methods at unseen steps, and two by state.
	const besidePeers, outsideMethods = 2 + 3 + 2, 3
	mostStages, ten, outside := 0, 0, 0
	for _, grid := range j.grids {
		ten += grid.Steps
	}
	for _, grid := range j.outside {
		outside += grid.Steps
	}
	for _, method := range methods {
		peers, _ := score.Peers(method.Stages())
		work.table += float64(ten*(len(peers)+besidePeers)) * float64(method.Stages())
		work.race += float64(outside*outsideMethods) * float64(method.Stages())
		mostStages = max(mostStages, method.Stages())
	}
	work.race += raceEffort * float64(j.grids[len(j.grids)-1].Steps) * float64(mostStages)
	return work
}

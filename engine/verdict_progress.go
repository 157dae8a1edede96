package engine

import (
	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	judgingPhase = "judging"
	// raceEffort is about how many evaluations of f the published methods take between them,
	// for each that the judged method takes at its smallest step.
	raceEffort = 150
	// Past this share of the expected work, progress slows down so as never to reach the end.
	trustedShare = 0.9
)

// watch reports the work done as a share of that expected.
func (j *jury) watch(methods []*tableau.Tableau) {
	if j.options.Progress == nil {
		return
	}
	done, expected := 0.0, j.expectedWork(methods)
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

// expectedWork is in evaluations of f.
func (j *jury) expectedWork(methods []*tableau.Tableau) (work float64) {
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
		steps := float64(ten*(len(peers)+besidePeers))*float64(j.course.Tasks) + float64(outside*outsideMethods)*float64(j.race.Tasks)
		work += steps * float64(method.Stages())
		mostStages = max(mostStages, method.Stages())
	}
	finest := j.grids[len(j.grids)-1].Steps
	return work + raceEffort*float64(finest)*float64(mostStages)*float64(j.race.Tasks)
}

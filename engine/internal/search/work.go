package search

import (
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const (
	// A search takes about so many iterations in all, each of about so many launches.
	usualIterations, launchesPerIteration = 200, 10
	// The population shrinks from round to round, and in a typical one this part of the starts is left.
	usualSurvivors = 1.0 / 8
)

// Work estimates a search from its plan, before any device is open.
func Work(m *familyfile.Family, c Config) kernels.Work {
	p := testbed.New(nil, m, 0)
	var explored []testbed.Grid
	refined := p.Grids(p.Counts(testbed.Sizes))
	for _, size := range exploredSizes {
		explored = append(explored, refined[size.index])
	}
	pl, directions := newPlan(p, c, explored, refined), float64(c.Len()-1)
	part := 1.0
	if c.Steps > 0 {
		part = min(1, float64(c.Steps)/shortIterations)
	}
	exploring := float64(pl.starts*effortPerStart*pl.exploreTasks) * float64(testbed.Points(explored))
	polishing := float64(finalists*polishingIterations*pl.polishTasks) * float64(testbed.Points(refined))
	return kernels.Work{
		Operations: part * (exploring + polishing) * directions * float64(tangentOperations(p, c.Shape)),
		Width:      usualSurvivors * directions * float64(pl.starts*len(explored)*pl.exploreTasks),
		Launches:   part * usualIterations * launchesPerIteration,
	}
}

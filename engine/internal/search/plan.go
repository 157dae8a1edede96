package search

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

const (
	exploreTasks = 32
	seriesTasks  = 32
)

// plan sizes the search. It counts operations and never looks at a clock, so a
// seed gives the same result on any machine.
type plan struct {
	starts, generations int
	refineTasks         int
	polishTasks         int
	stressTasks         int
	highestOrder        int // of the climb
}

func newPlan(p *testbed.Testbed, c Config) plan {
	counts, steps := p.Counts(testbed.Sizes), 0
	for _, i := range exploreSizes {
		steps += counts[i]
	}
	program := trajectoryRoutine(p, kindModel, c.Stages, smoothNorm).Program
	operations := float64(program.After - program.Body)

	// The unit is one iteration of one start. Dearer families get more time, but fewer iterations.
	unit := operations*float64(steps) + 3e4
	effort := 4e6 * math.Pow(float64(c.Stages)/3, 2.5) / math.Sqrt(unit)
	pl := plan{
		starts:       int(min(512, max(8, effort/80))),
		generations:  c.Stages - 1,
		polishTasks:  min(1024, max(1, int(effort/400))*exploreTasks),
		highestOrder: testbed.MaxOrder,
	}
	pl.stressTasks = max(256, 16*pl.polishTasks)
	// A series of order k costs about k²/2 evaluations of f.
	for pl.highestOrder > 2 && operations*float64(pl.highestOrder*pl.highestOrder)/2 > 4e5 {
		pl.highestOrder--
	}
	pl.highestOrder = max(pl.highestOrder, c.Order)
	if c.Starts > 0 {
		pl.starts = c.Starts
	}
	if c.Samples > 0 {
		pl.polishTasks = c.Samples
	}
	pl.polishTasks = p.PathTasks(counts, pl.polishTasks)
	pl.refineTasks = min(pl.polishTasks, max(exploreTasks, pl.polishTasks/128*exploreTasks))
	return pl
}

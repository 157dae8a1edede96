package search

import (
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// A few steps show which valley a method is in, at a fraction of a whole trajectory's cost.
// They must be typical of the whole, so each task takes them from a time of its own.

// screeningSteps is how many a method takes after its start.
const screeningSteps = 8

// forcedScreening is the multiple of those that it takes where f reads the time, and so all tasks start at 0.
const forcedScreening = 4

// One task in so many stays at time 0, where a transient is often the hardest part.
const unmovedPart = 8

// screeningLength returns the steps that a screening follows.
func screeningLength(p *testbed.Testbed, memory int) int {
	if p.Switches().ReadsTime {
		return memory + forcedScreening*screeningSteps
	}
	return memory + screeningSteps
}

// scatteredTasks returns the first n training tasks, restarted along their solutions if the grids
// leave room for that and f does not read the time. The batch must be freed.
func scatteredTasks(p *testbed.Testbed, n int, grids []testbed.Grid) *testbed.Batch {
	batch, latest := p.Draw(familyfile.Training, 0, n), p.Family.Horizon()
	for _, grid := range grids {
		latest = min(latest, p.Family.Horizon()-float64(grid.Steps)*grid.H)
	}
	if latest < grids[0].H/2 || p.Switches().ReadsTime {
		return batch
	}
	defer batch.Free()
	times := make([]float64, batch.N)
	for task := range times {
		if task%unmovedPart > 0 {
			times[task] = testbed.Golden(task) * latest
		}
	}
	return batch.RestartedAt(times)
}

package score

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// StateScore is how a method does in one state on one grid, as mean logs over the tasks.
type StateScore struct {
	LogRatio    float64 // of its error over the rival's
	LogRelative float64 // of its error over the state's largest size
}

// States compares two methods in each state on its own. It returns scores by grid and state.
func (c *Course) States(grids []testbed.Grid, own, rival Contender) [][]StateScore {
	scores := slices.Collect(slices.Chunk(make([]StateScore, len(grids)*c.Dimension()), c.Dimension()))
	c.visit(grids, func(paths map[testbed.Grid]*testbed.Path) {
		for g, grid := range grids {
			path := paths[grid]
			if path == nil {
				continue
			}
			trials := []testbed.Trial{own.on(path), rival.on(path)}
			errors, sizes := testbed.StateErrors(trials)
			for i, err := range errors[0] {
				size, other := max(sizes[1][i], leastSize), errors[1][i]
				if diverged(other) {
					other = max(size, min(err, math.MaxFloat64))
				}
				s := &scores[g][i/path.N]
				s.LogRatio += (math.Log(err) - math.Log(other)) / float64(c.Tasks)
				s.LogRelative += (math.Log(err) - math.Log(size)) / float64(c.Tasks)
			}
		}
	})
	return scores
}

package score

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

const (
	// Below the range, steps are halved until they are this many times smaller,
	// or until a path has more than finerValues.
	finestFactor, finerValues = 8, 125_000
)

// Grids returns the grids of the error ratio together with coarser and finer ones, which show where a
// method stops winning, by falling step size. Inside are the places of the ten; a narrow range repeats some.
func Grids(p *testbed.Testbed) (grids []testbed.Grid, inside []int) {
	ten := p.Counts(testbed.Sizes)
	counts, finest := slices.Clone(ten), slices.Max(ten)
	for count := float64(ten[0]) / refinement; math.Round(count) >= 1; count /= refinement {
		counts = append(counts, int(math.Round(count)))
	}
	for count := 2 * finest; count <= finestFactor*finest && count*p.Dimension() <= finerValues; count *= 2 {
		counts = append(counts, count)
	}
	slices.Sort(counts)
	counts = slices.Compact(counts)
	for _, count := range ten {
		inside = append(inside, slices.Index(counts, count))
	}
	return p.Grids(counts), inside
}

// Unseen returns grids that training does not use, by falling step size: one for the middle of each of n
// equal parts of the log of the step range. Places says which that is, as parts may share one. A step divides
// the horizon where that leaves it in the range and off the ten. There are none for a single step size.
func Unseen(p *testbed.Testbed, n int) (grids []testbed.Grid, places []int) {
	smallest, largest := p.Family.Steps()
	horizon, ten := p.Family.Horizon(), p.Counts(testbed.Sizes)
	if smallest == largest {
		return nil, nil
	}
	for part := range n {
		h := largest * math.Pow(smallest/largest, (float64(part)+0.5)/float64(n))
		grid := p.Grids([]int{max(1, int(math.Round(horizon/h)))})[0]
		if slices.Contains(ten, grid.Steps) || grid.H < smallest || grid.H > largest {
			grid = testbed.Grid{Steps: max(1, int(horizon/h)), H: h}
		}
		if !slices.Contains(grids, grid) {
			grids = append(grids, grid)
		}
		places = append(places, slices.Index(grids, grid))
	}
	return grids, places
}

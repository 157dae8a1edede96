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

// Ten returns the grids of the error ratio by falling step size, and the place of each
// of the ten step sizes among them: a narrow range repeats some.
func Ten(p *testbed.Testbed) (grids []testbed.Grid, places []int) {
	ten := p.Counts(testbed.Sizes)
	counts := slices.Compact(slices.Clone(ten))
	for _, count := range ten {
		places = append(places, slices.Index(counts, count))
	}
	return p.Grids(counts), places
}

// Outside returns coarser and finer grids than the ten, by falling step size. They show where a method stops winning.
func Outside(p *testbed.Testbed) []testbed.Grid {
	ten := p.Counts(testbed.Sizes)
	coarsest, finest := ten[0], ten[testbed.Sizes-1]
	var counts []int
	for count := float64(coarsest) / refinement; math.Round(count) >= 1; count /= refinement {
		counts = append(counts, int(math.Round(count)))
	}
	for count := 2 * finest; count <= finestFactor*finest && count*p.Dimension() <= finerValues; count *= 2 {
		counts = append(counts, count)
	}
	slices.Sort(counts)
	return p.Grids(slices.DeleteFunc(slices.Compact(counts), func(count int) bool { return count == coarsest }))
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

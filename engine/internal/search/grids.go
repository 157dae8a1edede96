package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// stepSizes is grids, each with its share of a loss.
type stepSizes struct {
	grids   []testbed.Grid
	weights []float64
}

func (s *stepSizes) add(grid testbed.Grid, weight float64) {
	if i := slices.Index(s.grids, grid); i >= 0 {
		s.weights[i] += weight
		return
	}
	s.grids = append(s.grids, grid)
	s.weights = append(s.weights, weight)
}

// thinned returns at most n of the step sizes, from the largest to the smallest. Each takes the weight of those nearest to it.
func (s stepSizes) thinned(n int) (few stepSizes) {
	if len(s.grids) <= n {
		return s
	}
	stride := float64(len(s.grids)-1) / max(0.5, float64(n-1))
	for i, weight := range s.weights {
		nearest := min(float64(n-1), math.Round(float64(i)/stride))
		few.add(s.grids[int(math.Round(nearest*stride))], weight)
	}
	return few
}

// curriculum is the step sizes of each phase, the largest first.
type curriculum struct{ explore, refine, choose stepSizes }

// Exploring uses four of the ten step sizes, each weighted for its neighbours.
var exploredSizes = [...]struct {
	index  int
	weight float64
}{{index: 0, weight: 0.2}, {index: 3, weight: 0.3}, {index: 6, weight: 0.3}, {index: 9, weight: 0.2}}

// Where errors jump between neighbouring step sizes, as a sharp pulse makes them, a method can fit a few
// grids and fail between them. Each phase then takes many more sizes than a method has coefficients.
const (
	roughExploreSizes, roughRefineSizes, roughChooseSizes = 32, 96, 64
	// Errors jump if the log of one is this far, on average, from the line through its neighbours'.
	roughness = 0.1
	// The neighbours' steps differ by this factor, which moves the fifth grid point by a quarter of a step.
	neighbourFactor = 1.05
)

func newCurriculum(p *testbed.Testbed, stages int) (c curriculum) {
	grids := p.Grids(p.Counts(testbed.Sizes))
	if smallest, largest := p.Family.Steps(); smallest < largest && errorsJump(p, stages, grids) {
		rng := rand.New(rand.NewPCG(p.Seed, gridStream))
		return curriculum{
			explore: scattered(p, rng, roughExploreSizes),
			refine:  scattered(p, rng, roughRefineSizes),
			choose:  scattered(p, rng, roughChooseSizes),
		}
	}
	for _, size := range exploredSizes {
		c.explore.add(grids[size.index], size.weight)
	}
	for _, grid := range grids {
		c.refine.add(grid, 1.0/testbed.Sizes)
	}
	c.choose = c.refine
	return c
}

// gridOf returns as many steps of size h as the horizon holds.
func gridOf(p *testbed.Testbed, h float64) testbed.Grid {
	h = min(h, p.Family.Horizon())
	return testbed.Grid{Steps: int(p.Family.Horizon() / h), H: h}
}

// scattered returns a grid at random in each of n equal parts of the log of the step range. None is one that a verdict uses.
func scattered(p *testbed.Testbed, rng *rand.Rand, n int) (s stepSizes) {
	smallest, largest := p.Family.Steps()
	for i := range n {
		part := (float64(i) + rng.Float64()) / float64(n)
		s.add(gridOf(p, largest*math.Pow(smallest/largest, part)), 1/float64(n))
	}
	return s
}

// errorsJump tries the reference method on grids, and on their neighbours with as many steps.
func errorsJump(p *testbed.Testbed, stages int, grids []testbed.Grid) bool {
	var tried []testbed.Grid
	for _, size := range exploredSizes {
		grid := grids[size.index]
		for range 3 {
			tried = append(tried, grid)
			grid.H /= neighbourFactor
		}
	}
	batch := p.Draw(familyfile.Training, 0, tile)
	defer batch.Free()
	paths := batch.PathsOn(cut(tried, affordableSteps(p, scheme.Plain(stages), tried)))
	errors := testbed.Errors(paths, []scheme.Method{testbed.Pack(testbed.Classical(stages)[0])})
	total := 0.0
	for i := 0; i < len(tried); i += 3 {
		bend := 0.0
		for task := range batch.N {
			// Rounding error jumps too, and means nothing.
			at := func(j int) float64 { return math.Log(errors[i+j][0][task] + roundingErrors*paths[i].Extent(task)) }
			bend += at(1) - (at(0)+at(2))/2
		}
		if finite(bend) {
			total += math.Abs(bend) / float64(batch.N)
		}
	}
	return total > roughness*float64(len(exploredSizes))
}

// roundingErrors is a relative error well above what rounding adds up to along a trajectory.
const roundingErrors = 100 * testbed.ErrorFloor

const (
	// iterationBudget is the operations, on a tile of tasks, that one method's iteration may take: some 30 ms.
	iterationBudget = 1e7
	// chooseValues bounds a task's true states on all the grids of the choice, to 512 MB for a tile of tasks.
	chooseValues = 2 << 20
)

// affordableSteps returns how far each grid can be followed in training. Only long horizons and
// large equations are cut short, and the choice among the results still sees the whole horizon.
func affordableSteps(p *testbed.Testbed, shape scheme.Shape, grids []testbed.Grid) int {
	perStep := max(1, shape.Len()-1) * tangentOperations(p, shape)
	return max(shape.Memory+screeningSteps, iterationBudget/(perStep*len(grids)))
}

// cut returns the grids, each ended after at most so many steps.
func cut(grids []testbed.Grid, steps int) []testbed.Grid {
	grids = slices.Clone(grids)
	for i := range grids {
		grids[i].Steps = min(grids[i].Steps, steps)
	}
	return grids
}

// affordable cuts a curriculum to the budgets.
func (c curriculum) affordable(p *testbed.Testbed, shape scheme.Shape) curriculum {
	held := heldTiles(p, shape)
	c.explore, c.refine = c.explore.thinned(held), c.refine.thinned(held)
	steps := affordableSteps(p, shape, c.explore.grids)
	c.explore.grids = cut(c.explore.grids, steps)
	c.refine.grids = cut(c.refine.grids, steps)
	if testbed.Points(c.choose.grids)*p.Dimension() > chooseValues {
		c.choose.grids = cut(c.choose.grids, max(steps, chooseValues/(len(c.choose.grids)*p.Dimension())))
	}
	return c
}

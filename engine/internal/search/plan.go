package search

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// tile is the number of tasks that any device takes at the price of one.
const tile = 32

// plan sizes the search. It counts operations and never looks at a clock, so a
// seed gives the same result on any machine.
type plan struct {
	generations, fewest int // rounds of jolts, and the methods that every round keeps
	starts              int
	exploreTasks        int
	refineTasks         int
	polishTasks         int
	stressTasks         int
	highestOrder        int // of the climb
}

const (
	// baseEffort over the root of an iteration's operations is the effort for three stages: a fraction of a second on a small family.
	baseEffort = 2e6
	// effortPerStart is about the iterations that a start costs over all rounds, dropped ones included.
	effortPerStart = 80
	// Memory has far more valleys, and a good one gains far more.
	memoryEffort = 2.5
	// A third round of jolts seldom finds what two have not.
	generations = 2

	// hostOperations is what an iteration's algebra costs for each coefficient squared, in operations on one tile.
	hostOperations = 800
	// Local minima multiply with the coefficients, and the effort follows this power of the stages.
	effortGrowth = 2.5

	// Beyond this many operations an iteration takes a tenth of a second, and the search makes do with fewer.
	dearIteration = 3e7

	// Every round but the last keeps this many methods. Fewer would leave a GPU idle, and miss valleys.
	leastKept = 5

	minStarts, maxStarts = 8, 512
	// On this many tasks the training error is the test error to within a percent or two.
	maxPolishTasks = 1024
	// polishShare is the effort that pays for a tile of tasks in the last round.
	polishShare = 300
	// Refining takes this part of the last round's tasks, and looking for blow-ups this multiple.
	refineDivisor, stressMultiple = 8, 16
	// Fewer tasks could not show a blow-up that one in a hundred suffers.
	minStressTasks = 256
	// Memory shrinks the stability region, so its blow-ups must be seen down to one task in thousands.
	memoryStressTasks = 4096
	// A longer series would take seconds to compile.
	maxSeriesOperations = 4e5
)

func newPlan(p *testbed.Testbed, c Config, explored, refined []testbed.Grid) plan {
	// With one step size, more tasks must supply the rows that several sizes would.
	pl := plan{generations: generations, fewest: leastKept, highestOrder: testbed.MaxOrder, exploreTasks: tile}
	if len(explored) == 1 {
		pl.exploreTasks = min(2, heldTiles(p, c.Shape)) * tile
	}
	directions := float64(c.Len() - 1)

	// Effort is in iterations of one start. Dearer families get more time, but fewer iterations.
	iteration := iterationOperations(p, c.Shape, testbed.Points(explored)*pl.exploreTasks/tile)
	effort := baseEffort * math.Pow(float64(c.Stages)/3, effortGrowth) / math.Sqrt(iteration)
	starts := effort / effortPerStart
	if c.Memory > 0 {
		starts *= memoryEffort
	}
	pl.starts = int(min(maxStarts, max(minStarts, starts)))
	if len(explored) > testbed.Sizes {
		pl.generations = 0 // where errors jump, jolts find only the valleys of chance
	}
	if iteration > dearIteration {
		pl.starts, pl.generations, pl.fewest = minStarts/2, 0, finalists/2
	}
	pl.polishTasks = min(maxPolishTasks, max(1, int(effort/polishShare))*pl.exploreTasks)
	pl.stressTasks = max(minStressTasks, stressMultiple*pl.polishTasks)
	if c.Memory > 0 && iteration <= dearIteration {
		pl.stressTasks = max(pl.stressTasks, memoryStressTasks)
	}
	for pl.highestOrder > 2 && directions*float64(seriesOperations(p, c.Shape, pl.highestOrder)) > maxSeriesOperations {
		pl.highestOrder--
	}
	pl.highestOrder = max(pl.highestOrder, c.Order)
	if c.Starts > 0 {
		pl.starts = c.Starts
	}
	if c.Samples > 0 {
		pl.polishTasks = c.Samples
	}
	pl.polishTasks = p.PathTasks(countsOf(refined), min(pl.polishTasks, tile*max(1, heldTiles(p, c.Shape)/len(refined))))
	pl.refineTasks = min(pl.polishTasks, max(pl.exploreTasks, pl.polishTasks/(refineDivisor*tile)*tile))
	return pl
}

// iterationOperations estimates one method's iteration, on that many steps of a tile of tasks.
func iterationOperations(p *testbed.Testbed, shape scheme.Shape, steps int) float64 {
	directions := float64(shape.Len() - 1)
	return directions*float64(tangentOperations(p, shape)*steps) + hostOperations*directions*directions
}

func countsOf(grids []testbed.Grid) (counts []int) {
	for _, grid := range grids {
		counts = append(counts, grid.Steps)
	}
	return counts
}

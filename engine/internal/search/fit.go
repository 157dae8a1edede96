package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
	"gonum.org/v1/gonum/floats"
)

// fit is one descent of a contender.
type fit struct {
	part       int  // of the starts that go on, as in a third; 0 for the whole population
	mutants    bool // as many as there were starts join them
	iterations int
	tolerance  float64
	tiles      int  // of tasks
	screening  bool // on a few steps alone
	sharp      bool // nearer to the largest miss and to the percentile, and so less smooth
}

// onlyBest is the part that leaves one method.
const onlyBest = math.MaxInt

func iterationsOf(fits ...fit) (total int) {
	for _, f := range fits {
		total += f.iterations
	}
	return total
}

const (
	// A trial's starts are this over the root of an iteration's operations, which keeps it near a second on small families.
	trialEffort                       = 1.5e4
	leastTrialStarts, mostTrialStarts = 3, 32
	// Random methods with memory are drawn this many times over, and those with the lowest loss are the starts.
	screened = 8
	// ranked is how many of a descent's best are tried on the whole pool of tasks.
	ranked = 3
	// The error is a high percentile, so half of a descent's tasks come from this hardest part of the pool.
	hardPart = 8
	// A tail's level is this multiple of the error, so that only tasks far beyond the percentile count less.
	levelMultiple = 10
	// A tail's powers: plain least squares, and one whose mean is near the percentile.
	smoothPower, sharpPower = 2, 4
)

func (c *Cheapest) startsFor(k *Contender) int {
	starts := trialEffort / math.Sqrt(1+iterationOperations(c.testbed, k.Shape, min(k.Steps, 2*screeningSteps+k.Steps/longScreeningPart)))
	return cmp.Or(c.Starts, int(min(mostTrialStarts, max(leastTrialStarts, starts))))
}

// descend fits a contender's population at its steps, and ranks the results.
func (c *Cheapest) descend(k *Contender, f fit, starter scheme.Packed[float64]) {
	starts, thetas := c.startsFor(k), k.Population
	if f.part > 0 {
		thetas = thetas[:min(len(thetas), 1+(starts-1)/f.part)]
	}
	method := func(theta []float64) scheme.Method {
		return scheme.Method{Packed: scheme.Of(k.Shape, theta), Starter: starter}
	}
	tasks, norm, power := f.tiles*tile, float64(smoothNorm), float64(smoothPower)
	if f.sharp {
		tasks, norm, power = cmp.Or(c.Samples, tasks), middleNorm, sharpPower
	}
	tasks = min(tasks, tile*heldTiles(c.testbed, k.Shape))
	paths, err := c.hardPaths(k, method(thetas[0]), tasks, f.screening)
	defer paths[0].Free()
	loss := newTail(paths, method(nil), norm, levelMultiple*max(err, c.Error), power)
	if f.mutants {
		thetas = slices.Concat(thetas, c.breeder(k.Shape).mutate(thetas, starts))
	}
	if k.Error == 0 {
		thetas = slices.Concat(lowestOf(loss, stabilised(k.Shape), 1), thetas)
	}
	if k.Memory > 0 && (f.mutants || k.Error == 0) {
		random := randomMethods(c.rng, k.Shape, screened*starts)
		thetas = slices.Concat(thetas[:len(thetas)-starts/2], lowestOf(loss, random, starts/2))
	}
	ends := c.minimise(loss, thetas, f)

	// A fit to few tasks can spoil the rest, so the method that it started from may stay the best.
	rivals := append(slices.Clone(ends[:min(ranked, len(ends))]), k.Population[0])
	unfitted := len(rivals) - 1
	if k.Error == 0 {
		rivals = append(rivals, stabilised(k.Shape)...)
	}
	var methods []scheme.Method
	for _, theta := range rivals {
		methods = append(methods, method(theta))
	}
	best, lowest := c.bestOnPool(k.Steps, methods)
	if best < unfitted {
		ends = slices.Delete(ends, best, best+1)
	}
	k.Population, k.Error = slices.Insert(ends, 0, rivals[best]), lowest
	k.Cost = c.expectedCost(k)
}

// lowestOf returns the n stable methods with the lowest loss.
func lowestOf(o *tail, thetas [][]float64, n int) [][]float64 {
	if len(thetas) == 0 {
		return nil
	}
	losses := o.values(thetas)
	for i, theta := range thetas {
		losses[i] += penalty{ridge: ridge}.at(o.shape, theta)
	}
	order := make([]int, len(thetas))
	floats.ArgsortStable(losses, order)
	var lowest [][]float64
	for _, i := range order[:min(n, len(order))] {
		lowest = append(lowest, thetas[i])
	}
	return lowest
}

// minimise descends from each of the methods, and returns the distinct ends, the best first.
func (c *Cheapest) minimise(o *tail, thetas [][]float64, f fit) [][]float64 {
	observe := func([]*point) bool {
		c.Iterations++
		c.inRound++
		c.progress()
		return c.running()
	}
	points := newPoints(o.shape, thetas)
	d := descent{objective: o, coordinates: newStraightened(o.shape), penalty: penalty{ridge: ridge}, tolerance: f.tolerance, goal: math.Inf(-1), observe: observe}
	d.run(points, min(f.iterations, cmp.Or(c.Steps, f.iterations)))
	return thetasOf(distinct(points))
}

// bestOnPool returns which of the methods keeps the lowest error on the pool of training tasks, and that error.
func (c *Cheapest) bestOnPool(steps int, methods []scheme.Method) (best int, lowest float64) {
	pool, _ := c.courses()
	lowest = math.MaxFloat64
	for i, errors := range pool.Errors(entriesOf(steps, methods)...) {
		if err := withMargin(errors); err < lowest {
			best, lowest = i, err
		}
	}
	return best, lowest
}

const (
	// A fit to parts of trajectories takes the hardest of this many.
	scatteredPool = 8 * tile
	// A screening follows at least this part of the horizon.
	longScreeningPart = 64
)

// hardPaths returns the contender's path for n training tasks, half of them hard for the method, and
// about its error. Until the contender has a stable method, a published one says which are hard.
// The path must be freed.
func (c *Cheapest) hardPaths(k *Contender, m scheme.Method, n int, screen bool) ([]*testbed.Path, float64) {
	grids := c.testbed.Grids([]int{k.Steps})
	steps := affordableSteps(c.testbed, k.Shape, grids)
	if screen {
		// On a long horizon, a slight instability matters that a few steps would not show.
		steps = min(steps, max(screeningLength(c.testbed, k.Memory), k.Steps/longScreeningPart))
	}
	grids = cut(grids, steps)
	if k.Error == 0 || k.Error > unstableError {
		m = testbed.Pack(tableau.Reference(k.Stages))
	}
	var all *testbed.Batch
	var errors []float64
	if steps < k.Steps {
		all = scatteredTasks(c.testbed, c.testbed.PathTasks(countsOf(grids), max(n, scatteredPool)), grids)
		path := all.PathsOn(grids)[0]
		errors = path.Errors([]scheme.Method{m})[0]
		for task := range errors {
			errors[task] /= max(path.Extent(task), testbed.LeastError)
		}
	} else {
		pool, _ := c.courses()
		errors = pool.Errors(score.Entry{Method: m, Steps: k.Steps})[0]
		all = c.testbed.Draw(familyfile.Training, 0, max(1, len(errors)))
	}
	defer all.Free()
	if !c.running() {
		errors = []float64{0} // nothing that follows counts
	}
	tasks := hardest(errors, c.testbed.PathTasks(countsOf(grids), n))
	return all.Pick(tasks).PathsOn(grids), min(unstableError, k.Error, score.Quantile(errors, marginTail))
}

// hardest returns n of the tasks, half of them from those with the highest errors.
func hardest(errors []float64, n int) []int {
	order := make([]int, len(errors))
	floats.ArgsortStable(slices.Clone(errors), order)
	slices.Reverse(order)
	if n >= len(order) {
		return order
	}
	hard := max(n/2, len(order)/hardPart)
	return slices.Concat(spread(order[:hard], n/2), spread(order[hard:], n-n/2))
}

// spread returns n of the tasks, at even distances.
func spread(tasks []int, n int) (some []int) {
	for i := range n {
		some = append(some, tasks[(2*i+1)*len(tasks)/(2*n)])
	}
	return some
}

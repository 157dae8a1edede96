package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// Contender is the best methods of one shape, and what they promise.
type Contender struct {
	scheme.Shape
	Steps      int         `json:"steps"`      // at which they were last fitted
	Population [][]float64 `json:"population"` // packed, the best first
	Error      float64     `json:"error"`      // of the first, on training tasks
	Cost       float64     `json:"cost"`       // with the steps that the first is expected to need
}

// fit is one descent of a contender.
type fit struct {
	keep       int // this part of the starts, as in a half or a quarter
	mutants    int // likewise; 0 for none
	iterations int
	tolerance  float64
	polished   bool // on more tasks, and under a sharper norm
}

// A trial is successive halving from fresh starts. Varying jolts its best into nearby valleys.
var (
	trialFits = [...]fit{
		{keep: 1, iterations: briefIterations, tolerance: roughTolerance},
		{keep: 3, iterations: shortIterations, tolerance: roughTolerance},
		{keep: 8, iterations: longIterations, tolerance: roughTolerance},
	}
	varyFits = [...]fit{
		{keep: 8, mutants: 1, iterations: briefIterations, tolerance: roughTolerance},
		{keep: 3, iterations: shortIterations, tolerance: roughTolerance},
		{keep: 8, iterations: longIterations, tolerance: fineTolerance},
	}
	// variedRanks are the contenders that are varied in turn, by their rank at the time.
	variedRanks = [...]int{1, 0, 0}
)

func iterationsOf(fits []fit) (total int) {
	for _, f := range fits {
		total += f.iterations
	}
	return total
}

const (
	// A short search is followed by longer ones, so errors are aimed this much above the target.
	expectedGain = 1.5
	// hopelessCost is the multiple of the best cost at which a shape's trial is given up.
	hopelessCost = 1.5
	// Steps change by at most these factors at a time, so that a descent starts near its end.
	leastStepFactor, mostStepFactor = 0.75, 4
	// Above this relative error a method is unstable, and its error says nothing of the steps that it needs.
	unstableError = 0.05
	// An unstable method gets this many times the steps.
	unstableStepFactor = 1.3
)

// convergence is about the power of the step by which a shape's error falls, if it is fitted anew at each step.
func convergence(shape scheme.Shape) float64 {
	const steepest = 9
	return min(steepest, float64(butcherOrder(shape.Stages)+1+2*shape.Memory))
}

// stepsFor returns the steps, in part too, at which an error is expected to become the wanted one.
func stepsFor(shape scheme.Shape, steps int, err, wanted float64) float64 {
	factor := math.Pow(min(err, unstableError)/wanted, 1/convergence(shape))
	if err > max(unstableError, wanted) {
		factor = max(factor, unstableStepFactor)
	}
	return float64(steps) * min(mostStepFactor, max(leastStepFactor, factor))
}

// wholeSteps leaves a method at least one step of its own.
func (c *Cheapest) wholeSteps(shape scheme.Shape, steps float64) int {
	return min(c.MostSteps(), max(shape.Memory+1, int(math.Round(steps))))
}

// usualStarter is about the stages that a learned starter ends with: one more than the digits asked for.
func (c *Cheapest) usualStarter() float64 { return 1 - math.Log10(c.Error) }

// tryNextShape gives a new shape the steps that the best cost so far pays for.
func (c *Cheapest) tryNextShape() {
	shape, found := c.nextShape()
	if !found {
		return
	}
	budget := c.Budget
	if len(c.Contenders) > 0 {
		budget = c.Contenders[0].Cost
	}
	ownSteps := (budget - float64(shape.Memory)*c.usualStarter()) / float64(shape.Stages)
	k := &Contender{Shape: shape, Steps: c.wholeSteps(shape, float64(shape.Memory)+ownSteps)}
	k.Population = c.starts(k)
	for i, f := range trialFits {
		if i > 1 || i > 0 && len(c.Contenders) == 0 {
			c.aim(k, expectedGain*c.Error)
		}
		c.descend(k, f)
		if i > 0 && len(c.Contenders) > 0 && k.Cost > hopelessCost*budget {
			break
		}
	}
	c.Contenders = append(c.Contenders, k)
	XLog("trial %v N=%d err %.2g cost %.1f", k.Shape, k.Steps, k.Error, k.Cost)
}

func (c *Cheapest) aim(k *Contender, wanted float64) {
	k.Steps = c.wholeSteps(k.Shape, stepsFor(k.Shape, k.Steps, k.Error, wanted))
}

// closeCost is the multiple of the best cost within which a further search may yet put a shape in the lead.
const closeCost = 1.1

// vary searches further near the contender of that rank, or near the best if that one is far behind.
func (c *Cheapest) vary(rank int) {
	if len(c.Contenders) == 0 {
		return
	}
	k := c.Contenders[0]
	if rank < len(c.Contenders) && c.Contenders[rank].Cost < closeCost*k.Cost {
		k = c.Contenders[rank]
	}
	c.aim(k, expectedGain*c.Error)
	for _, f := range varyFits {
		c.descend(k, f)
	}
	XLog("vary %v N=%d err %.2g cost %.1f", k.Shape, k.Steps, k.Error, k.Cost)
}

// search returns the plain search of a shape, for its starts and mutants.
func (c *Cheapest) search(shape scheme.Shape) *Search {
	if c.searches[shape] == nil {
		c.searches[shape] = newBreeder(c.testbed, shape, func(Progress) { c.progress() })
	}
	c.searches[shape].rng = c.rng
	return c.searches[shape]
}

// starts returns fresh methods, the published ones that fit the shape, and the best so far grown to it.
func (c *Cheapest) starts(k *Contender) [][]float64 {
	n := c.effort(k).starts
	thetas := c.search(k.Shape).freshStarts(n)
	for _, earlier := range c.Contenders {
		if earlier.Stages <= k.Stages && earlier.Memory <= k.Memory {
			from := scheme.Of(earlier.Shape, earlier.Population[0])
			return slices.Concat(grown(c.rng, from, k.Shape, max(1, n/grownPart)), thetas)
		}
	}
	return thetas
}

// grownPart is the part of a trial's starts that are grown from a smaller shape.
const grownPart = 4

// ranked is how many of a descent's best are tried on the whole pool of tasks.
const ranked = 4

// descend fits a contender's population at its steps, and ranks the results.
func (c *Cheapest) descend(k *Contender, f fit) { c.descendWith(k, f, finestStarter()) }

func (c *Cheapest) descendWith(k *Contender, f fit, starter scheme.Packed[float64]) {
	effort := c.effort(k)
	thetas := k.Population
	if f.keep > 1 {
		thetas = thetas[:min(len(thetas), max(2, effort.starts/f.keep))]
	}
	if f.mutants > 0 {
		thetas = slices.Concat(thetas, c.search(k.Shape).mutate(thetas, effort.starts/f.mutants))
	}
	method := func(theta []float64) scheme.Method {
		return scheme.Method{Packed: scheme.Of(k.Shape, theta), Starter: starter}
	}
	tasks, norm := effort.exploreTasks, float64(smoothNorm)
	if f.polished {
		tasks, norm = effort.polishTasks, middleNorm
	}
	set := c.hardest(k, method(thetas[0]), tasks, f)
	defer set.paths[0].Free()
	points := c.minimise(newTrajectories(set.paths[0].Scope, method(nil), norm, set), thetas, f)
	k.Population = thetasOf(distinct(points))

	var best []scheme.Method
	for _, theta := range k.Population[:min(ranked, len(k.Population))] {
		best = append(best, method(theta))
	}
	c.rank(k, best)
	XLog("  fit %v N=%d n=%d err %.2g cost %.1f", k.Shape, k.Steps, len(thetas), k.Error, k.Cost)
}

// minimise descends from each of the methods, and returns the ends, the best first.
func (c *Cheapest) minimise(o *residuals, thetas [][]float64, f fit) []*point {
	observe := func([]*point) bool {
		c.Iterations++
		c.inRound++
		c.progress()
		return c.running()
	}
	points := newPoints(o.shape, thetas)
	d := descent{objective: o, coordinates: newStraightened(o.shape), penalty: penalty{ridge: ridge}, tolerance: f.tolerance, goal: math.Inf(-1), observe: observe}
	d.run(points, min(f.iterations, cmp.Or(c.Steps, f.iterations)))
	return points
}

// rank puts first the one of a contender's best methods that keeps the lowest error, and estimates its cost.
func (c *Cheapest) rank(k *Contender, best []scheme.Method) {
	pool, _ := c.courses()
	first := 0
	k.Error = math.MaxFloat64
	for i, errors := range pool.Errors(entriesOf(k.Steps, best)...) {
		if err := withMargin(errors); err < k.Error {
			first, k.Error = i, err
		}
	}
	k.Population[0], k.Population[first] = k.Population[first], k.Population[0]

	steps := stepsFor(k.Shape, k.Steps, k.Error, c.Error)
	k.Cost = float64(k.Memory)*c.usualStarter() + max(1, steps-float64(k.Memory))*float64(k.Stages)
}

// The error is a high percentile, so half of a descent's tasks come from this hardest part of the pool.
const hardPart = 8

// hardest returns tasks of the pool on the contender's grid, most of them hard for the method.
// The paths' batch must be freed.
func (c *Cheapest) hardest(k *Contender, m scheme.Method, n int, f fit) weighted {
	pool, _ := c.courses()
	judge, steps := m, k.Steps
	fresh := k.Error == 0 || k.Error > unstableError
	if fresh && c.Leader != nil {
		judge, steps = c.Leader.Method, c.Leader.Steps
	}
	errors := pool.Errors(score.Entry{Method: judge, Steps: steps})[0]
	if len(errors) == 0 {
		errors = []float64{1} // the session has failed, and nothing that follows counts
	}
	order := make([]int, len(errors))
	for task := range order {
		order[task] = task
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(errors[b], errors[a]) })
	if n < len(order) {
		hard := max(n/2, len(order)/hardPart)
		order = slices.Concat(spread(order[:hard], n/2), spread(order[hard:], n-n/2))
	}
	all := c.testbed.Draw(familyfile.Training, 0, len(errors))
	defer all.Free()
	set := weighted{paths: all.Pick(order).Paths([]int{k.Steps}), weights: []float64{1}}
	if !fresh {
		set.level = XLevel * min(k.Error, quantile(errors, marginTail))
		set.weights[0] = XWeight
	}
	return set
}

var XLevel, XWeight = 0.4, 3.0

// spread returns n of the tasks, at even distances.
func spread(tasks []int, n int) (some []int) {
	for i := range n {
		some = append(some, tasks[(2*i+1)*len(tasks)/(2*n)])
	}
	return some
}

package search

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// Contender is the best methods of one shape, and what they promise.
type Contender struct {
	scheme.Shape
	Steps      int         `json:"steps"`      // at which they were last fitted
	Population [][]float64 `json:"population"` // packed, the best first
	Error      float64     `json:"error"`      // of the first, on training tasks; 0 before any fit
	Cost       float64     `json:"cost"`       // with the steps that the first is expected to need
}

func (k *Contender) best() scheme.Packed[float64] { return scheme.Of(k.Shape, k.Population[0]) }

// A trial is successive halving from fresh starts. Varying does the same from jolted copies of the
// best, and then goes on for long: these valleys fall slowly, but for a hundred iterations.
var (
	trialFits = []fit{
		{iterations: shortIterations, tolerance: roughTolerance, tiles: 1, screening: true},
		{part: 3, iterations: 2 * shortIterations, tolerance: roughTolerance, tiles: 1, screening: true},
		{part: 8, iterations: shortIterations, tolerance: roughTolerance, tiles: 2},
		{part: onlyBest, iterations: shortIterations, tolerance: roughTolerance, tiles: 2},
	}
	varyFits = []fit{
		{part: 8, mutants: true, iterations: longIterations, tolerance: roughTolerance, tiles: 1, screening: true},
		{part: 3, iterations: 2 * longIterations, tolerance: roughTolerance, tiles: 1, screening: true},
		{part: 4, iterations: shortIterations, tolerance: roughTolerance, tiles: 2},
		{part: onlyBest, iterations: 2 * longIterations, tolerance: fineTolerance, tiles: 3},
	}
	// variedRanks are the contenders that are varied in turn, by their rank at the time.
	variedRanks = [...]int{1, 0}
)

const (
	// A short search is followed by longer ones, so errors are aimed this much above the target.
	expectedGain = 1.5
	// hopelessCost is the multiple of the best cost at which a shape's trial is given up.
	hopelessCost = 1.3
	// closeCost is the multiple of the best cost within which more work may yet put a shape in the lead.
	closeCost = 1.15
	// Steps change by at most these factors at a time, or by one, so that a descent starts near its end.
	leastStepFactor, mostStepFactor = 0.7, 4
	// Above this relative error a method is unstable, and its error says nothing of the steps that it needs.
	unstableError = 0.05
	// An unstable method gets at least this many times the steps.
	unstableStepFactor = 1.3
	// wastedStep is the part of a step that rounding up to whole ones wastes, on average.
	wastedStep = 0.4
)

// convergence is about the power of the step by which a shape's error falls, if it is fitted anew at each step.
func convergence(shape scheme.Shape) float64 {
	const steepest = 9
	return min(steepest, float64(butcherOrder(shape.Stages)+1+2*shape.Memory))
}

// stepsFor returns the steps, in part too, at which a contender is expected to have the wanted error.
func (k *Contender) stepsFor(err, wanted float64) float64 {
	factor := math.Pow(min(err, max(unstableError, wanted))/wanted, 1/convergence(k.Shape))
	if err > max(unstableError, wanted) {
		factor = max(factor, unstableStepFactor)
	}
	steps := float64(k.Steps)
	return max(min(leastStepFactor*steps, steps-1), min(mostStepFactor, factor)*steps)
}

// wholeSteps leaves a method at least one step of its own.
func (c *Cheapest) wholeSteps(shape scheme.Shape, steps float64) int {
	return min(c.MostSteps(), max(shape.Memory+1, int(math.Round(steps))))
}

// aim gives a contender the steps at which it should have the wanted error.
func (c *Cheapest) aim(k *Contender, wanted float64) {
	k.Steps = c.wholeSteps(k.Shape, k.stepsFor(k.Error, wanted))
}

// usualStarter is about the stages that a learned starter ends with: one more than the digits asked for.
func (c *Cheapest) usualStarter() float64 { return 1 - math.Log10(c.Error) }

func (c *Cheapest) expectedCost(k *Contender) float64 {
	own := k.stepsFor(k.Error, c.Error) - float64(k.Memory) + wastedStep
	return float64(k.Memory)*c.usualStarter() + max(1, own)*float64(k.Stages)
}

// budget returns the evaluations that a new shape must beat.
func (c *Cheapest) budget() float64 {
	if c.Stiff {
		return float64(c.Leader.Cost())
	}
	if len(c.Contenders) == 0 {
		return c.Budget
	}
	return min(c.Contenders[0].Cost, max(c.Budget/firstBudget, c.Contenders[0].Cost/hopelessCost))
}

// tryNextShape gives a new shape the steps that the budget pays for.
func (c *Cheapest) tryNextShape() {
	shape, found := c.nextShape()
	if !found {
		return
	}
	budget, first := c.budget(), len(c.Contenders) == 0
	own := (budget-float64(shape.Memory)*c.usualStarter())/float64(shape.Stages) - wastedStep
	k := &Contender{Shape: shape, Steps: c.wholeSteps(shape, float64(shape.Memory)+own)}
	k.Population = c.starts(k)
	for i, f := range trialFits {
		before := *k
		// The first budget is a guess. Later ones are kept until the shape has shown what it can do.
		if i == len(trialFits)-1 || i > 0 && first {
			c.aim(k, expectedGain*c.Error)
		}
		c.descend(k, f, finestStarter())
		k.retreatIfUnstable(before)
		if !first && (i > 0 && k.Error > unstableError || !f.screening && k.Cost > hopelessCost*budget) {
			break
		}
	}
	c.Contenders = append(c.Contenders, k)
}

// retreatIfUnstable undoes a move to steps beyond the edge of stability.
func (k *Contender) retreatIfUnstable(before Contender) {
	if k.Error > unstableError && before.Error > 0 && before.Cost < k.Cost {
		*k = before
	}
}

// vary searches further near the contender of that rank, or near the best if that one is far behind.
func (c *Cheapest) vary(rank int) {
	if len(c.Contenders) == 0 || c.Stiff {
		return
	}
	k := c.Contenders[0]
	if rank < len(c.Contenders) && c.Contenders[rank].Cost < closeCost*k.Cost {
		k = c.Contenders[rank]
	}
	before := *k
	c.aim(k, expectedGain*c.Error)
	for _, f := range varyFits {
		c.descend(k, f, finestStarter())
	}
	k.retreatIfUnstable(before)
	c.validate(k.Steps, withStarters(k.best())...)
}

// breeder returns the search that supplies a shape's starts and mutants.
func (c *Cheapest) breeder(shape scheme.Shape) *Search {
	return &Search{Config: Config{Shape: shape}, State: &State{}, testbed: c.testbed, rng: c.rng, taylor: map[[2]int]*conditions{}}
}

// grownPart is the part of a trial's starts that are grown from a smaller shape.
const grownPart = 4

// starts returns the best so far grown to the shape, the published methods that have it, and fresh ones.
func (c *Cheapest) starts(k *Contender) [][]float64 {
	n := c.startsFor(k)
	thetas := c.breeder(k.Shape).freshStarts(n)
	for _, earlier := range c.Contenders {
		if earlier.Stages <= k.Stages && earlier.Memory <= k.Memory {
			return slices.Concat(grown(c.rng, earlier.best(), k.Shape, max(1, n/grownPart)), thetas)
		}
	}
	return thetas
}

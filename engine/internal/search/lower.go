package search

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// refit adapts a contender's best to other steps, or to another starter.
var refit = fit{part: onlyBest, iterations: longIterations, tolerance: roughTolerance, tiles: 6, sharp: true}

const (
	// mostRefits bounds each of the last rounds. Most end after three.
	mostRefits = 8
	// The search for the fewest steps ends within this share of them.
	stepsResolution = 0.01
	// A step fewer is not tried unless the error promises to save this much of one.
	leastSaving = 0.2
)

// withFinalists works on the best contender, and then on the runner-up if whole steps may yet favour it.
func (c *Cheapest) withFinalists(work func(*Contender)) {
	if len(c.Contenders) == 0 {
		return
	}
	work(c.Contenders[0])
	if len(c.Contenders) > 1 && c.Contenders[1].Cost < c.Contenders[0].Cost+float64(c.Contenders[1].Stages) {
		work(c.Contenders[1])
	}
}

// lowerSteps looks for the fewest steps at which a contender, fitted anew, reaches the error.
func (c *Cheapest) lowerSteps(k *Contender) {
	kept, reached := *k, false
	tooFew, enough := k.Memory, c.MostSteps()+1
	if c.Leader != nil && c.reaches(c.Leader) {
		enough = min(enough, k.Memory+1+(c.Leader.Cost()-k.Memory)/k.Stages) // more steps could not lead
	}
	if enough-tooFew <= 1 {
		return
	}
	c.aim(k, c.Error)
	k.Steps = min(k.Steps, enough-1)
	for range mostRefits {
		c.descend(k, refit, finestStarter())
		candidates := c.validate(k.Steps, withStarters(k.best())...)
		err := candidates[len(candidates)-1].Error
		next := k.stepsFor(err, c.Error)
		if err <= c.Error {
			enough, kept, reached = k.Steps, *k, true
		} else {
			tooFew = k.Steps
		}
		if float64(enough-tooFew) <= max(1, stepsResolution*float64(enough)) || err <= c.Error && next > float64(enough)-leastSaving {
			break
		}
		if err > unstableError && enough <= c.MostSteps() {
			next = float64(tooFew+enough) / 2
			k.Population, k.Error = kept.Population, kept.Error
		}
		if reached && next <= float64(tooFew) {
			next = float64(tooFew+enough) / 2
		}
		k.Steps = min(enough-1, max(tooFew+1, int(math.Round(next))))
	}
	if !reached {
		c.addStepsUntilReached(scheme.Method{Packed: k.best(), Starter: finestStarter()}, k.Steps)
		return
	}
	*k = kept
	k.Cost = float64(k.Memory)*c.usualStarter() + float64((k.Steps-k.Memory)*k.Stages)
}

const (
	// A learned starter has at most the stages of the published one of order 7. More are slow to fit.
	mostStarterStages = 9
	// A starter that costs less than this share of the whole is not worth learning.
	leastStarterShare = 0.03
	// Fitting a method to its starter makes up for at most this multiple of the error.
	mendableError = 5
	// A starter with few stages that misses by this multiple has too few, whatever the steps.
	hopelessError = 10
	// After each starter that fails the method gets a step more, and after this many the search ends.
	mostStarterFailures = 2
	// A starter has this many random starts, beside the published methods. The best few go on.
	starterStarts, starterFinalists = 6, 2
	// A starter takes so few steps that this many tasks cost little.
	starterTasks = 8 * tile
)

// lowerStarter learns starters of ever fewer stages for a contender, which is fitted anew to each.
// A starter takes only a few steps, from the family's initial states, so it can be fitted closely.
// Where f switches in time, a solver also restarts elsewhere, and needs a published one.
func (c *Cheapest) lowerStarter(k *Contender) {
	if k.Memory == 0 || c.Leader == nil || !c.reaches(c.Leader) || len(c.testbed.Switches().InTime) > 0 {
		return
	}
	for refits, failures := 0, 0; refits < mostRefits && failures < mostStarterFailures && c.running(); refits++ {
		left := c.Leader.Cost() - 1 - (k.Steps-k.Memory)*k.Stages
		stages := min(mostStarterStages, left/k.Memory, int(math.Ceil(c.usualStarter()))+1+failures)
		if stages < 1 || float64(k.Memory*stages) < leastStarterShare*float64(c.Leader.Cost()) {
			return
		}
		starter := c.learnStarter(k, scheme.Plain(stages))
		candidate := c.validate(k.Steps, scheme.Method{Packed: k.best(), Starter: starter})[0]
		if !c.reaches(candidate) && candidate.Error < mendableError*c.Error {
			c.descend(k, refit, starter)
			candidate = c.validate(k.Steps, scheme.Method{Packed: k.best(), Starter: starter})[0]
		}
		if candidate.Error > hopelessError*c.Error && stages < int(c.usualStarter()) {
			return
		}
		if !c.reaches(candidate) {
			failures++
			k.Steps = min(c.MostSteps(), k.Steps+1)
		}
	}
}

// learnStarter fits a plain method to the contender's first steps.
func (c *Cheapest) learnStarter(k *Contender, shape scheme.Shape) scheme.Packed[float64] {
	opening := []testbed.Grid{{Steps: k.Memory, H: c.testbed.Family.Horizon() / float64(k.Steps)}}
	fitOn := func(tasks int, thetas [][]float64, iterations int) [][]float64 {
		batch := c.testbed.Draw(familyfile.Training, 0, min(tasks, tile*heldTiles(c.testbed, shape)))
		defer batch.Free()
		loss := newTail(batch.PathsOn(opening), scheme.Method{Packed: scheme.Of(shape, thetas[0])}, smoothNorm, levelMultiple*c.Error, smoothPower)
		return c.minimise(loss, thetas, fit{iterations: iterations, tolerance: roughTolerance})
	}
	thetas := fitOn(2*tile, c.breeder(shape).freshStarts(starterStarts), briefIterations)
	thetas = fitOn(starterTasks, thetas[:min(len(thetas), starterFinalists)], longIterations)

	var methods []scheme.Method
	for _, theta := range thetas {
		methods = append(methods, scheme.Method{Packed: k.best(), Starter: scheme.Of(shape, theta)})
	}
	best, _ := c.bestOnPool(k.Steps, methods)
	return methods[best].Starter
}

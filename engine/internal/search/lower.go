package search

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// refit adapts the best two of a contender to other steps, or to another starter.
var refit = fit{keep: math.MaxInt, iterations: shortIterations, tolerance: roughTolerance, polished: true}

// mostRefits bounds each of the last two rounds. Most end after three.
const mostRefits = 8

// lowerSteps looks for the fewest steps at which the best contender, fitted anew, reaches the error.
func (c *Cheapest) lowerSteps() {
	if len(c.Contenders) == 0 {
		return
	}
	k := c.Contenders[0]
	kept := *k
	tooFew, enough := k.Memory, c.MostSteps()+1
	c.aim(k, c.Error)
	for range mostRefits {
		c.descend(k, refit)
		candidates := c.validate(k.Steps, withStarters(scheme.Of(k.Shape, k.Population[0]))...)
		err := candidates[len(candidates)-1].Error
		XLog("lower N=%d err %.3g leader %d", k.Steps, err, c.Leader.Cost())
		if err <= c.Error {
			enough, kept = k.Steps, *k
		} else {
			tooFew = k.Steps
		}
		next := stepsFor(k.Shape, k.Steps, err, c.Error)
		if float64(enough-tooFew) <= max(1, stepsResolution*float64(enough)) || next > float64(enough)-leastSaving && err <= c.Error {
			break
		}
		k.Steps = min(enough-1, max(tooFew+1, int(math.Round(next))))
	}
	if enough <= c.MostSteps() {
		*k = kept
		return
	}
	c.addStepsUntilReached(withStarters(scheme.Of(k.Shape, k.Population[0]))[0], k.Steps)
}

const (
	// The search for the fewest steps ends within this share of them.
	stepsResolution = 0.01
	// A step fewer is not tried unless the error promises to save this much of one.
	leastSaving = 0.3
)

var starterFit = fit{iterations: longIterations, tolerance: roughTolerance}

// lowerStarter learns starters of ever fewer stages for the best contender, which is fitted anew to each.
// A starter takes only a few steps, from the family's initial states, so it can be fitted closely.
func (c *Cheapest) lowerStarter() {
	if len(c.Contenders) == 0 || c.Contenders[0].Memory == 0 || c.Leader == nil {
		return
	}
	k := c.Contenders[0]
	for refits, failures := 0, 0; refits < mostRefits && failures < 2 && c.running(); refits++ {
		stages := min(scheme.MaxStages, (c.Leader.Cost()-1-(k.Steps-k.Memory)*k.Stages)/k.Memory)
		if stages < 1 || float64(k.Memory*(stages-1)) < leastStarterShare*float64(c.Leader.Cost()) {
			return
		}
		starter := c.learnStarter(k, scheme.Plain(stages))
		method := func() scheme.Method {
			return scheme.Method{Packed: scheme.Of(k.Shape, k.Population[0]), Starter: starter}
		}
		candidate := c.validate(k.Steps, method())[0]
		before := candidate.Error
		if !c.reaches(candidate) && candidate.Error < mendableError*c.Error {
			c.descendWith(k, refit, starter)
			candidate = c.validate(k.Steps, method())[0]
		}
		XLog("starter %d N=%d err %.3g -> %.3g leader %d", stages, k.Steps, before, candidate.Error, c.Leader.Cost())
		if !c.reaches(candidate) {
			failures++
			k.Steps++
		}
	}
}

const (
	// A starter that costs less than this share of the whole is not worth learning.
	leastStarterShare = 0.03
	// Fitting a method to its starter makes up for at most this multiple of the error.
	mendableError = 5
	// starterStarts is the random starts of a starter, beside the published methods.
	starterStarts = 6
)

// learnStarter fits a plain method to the contender's first steps.
func (c *Cheapest) learnStarter(k *Contender, shape scheme.Shape) scheme.Packed[float64] {
	thetas := c.search(shape).freshStarts(starterStarts)
	batch := c.testbed.Draw(familyfile.Training, 0, 2*tile)
	defer batch.Free()
	opening := testbed.Grid{Steps: k.Memory, H: c.testbed.Family.Horizon() / float64(k.Steps)}
	set := weighted{paths: batch.PathsOn([]testbed.Grid{opening}), weights: []float64{1}, level: c.Error / 10}
	set.weights[0] = XWeight
	objective := newTrajectories(batch.Scope, scheme.Method{Packed: scheme.Of[float64](shape, nil)}, smoothNorm, set)
	thetas = thetasOf(distinct(c.minimise(objective, thetas, fit{iterations: briefIterations, tolerance: roughTolerance})))
	thetas = thetasOf(distinct(c.minimise(objective, thetas[:min(len(thetas), 3)], starterFit)))

	var methods []scheme.Method
	for _, theta := range thetas {
		methods = append(methods, scheme.Method{Packed: scheme.Of(k.Shape, k.Population[0]), Starter: scheme.Of(shape, theta)})
	}
	pool, _ := c.courses()
	var errors []float64
	for _, byTask := range pool.Errors(entriesOf(k.Steps, methods)...) {
		errors = append(errors, withMargin(byTask))
	}
	return methods[slices.Index(errors, slices.Min(errors))].Starter
}

package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// racePublished makes the cheapest published method the leader, and sets the budget.
func (c *Cheapest) racePublished() {
	race := score.NewRace(c.testbed, familyfile.Validation, c.raceTasks())
	defer race.Free()
	rival := c.cheapestIn(race, nil, scheme.MaxStages)
	if rival.Method != nil {
		c.Budget = firstBudget * rival.Evaluations
	}
	if c.Budget > 0 && (c.Stages > 0 || c.Memory != nil) {
		rival = c.cheapestIn(race, c.Admits, cmp.Or(c.Stages, scheme.MaxStages))
		// A learned method gains more over a published one of low order, and the geometric mean allows for that.
		if rival.Method != nil {
			c.Budget = math.Sqrt(c.Budget * firstBudget * rival.Evaluations)
		}
	}
	if !c.running() {
		return
	}
	if rival.Method != nil && rival.Steps <= c.MostSteps() {
		c.addStepsUntilReached(testbed.Pack(rival.Method), rival.Steps)
		c.raceChebyshev()
		return
	}
	c.considerNearest(race.Field())
}

// Rivals get firstAllowance evaluations, and then this many times more in each round.
const firstAllowance, allowanceGrowth = 2048, 4

func (c *Cheapest) raceTasks() int { return score.RaceTasks(c.testbed, rivalTasks, firstAllowance) }

// cheapestIn races the admitted methods, for as many evaluations as the most steps of so many stages
// take. It gives up once a method is down to rounding error, which no slower one could get below.
func (c *Cheapest) cheapestIn(race *score.Race, admit func(scheme.Shape) bool, stages int) score.Rival {
	most := float64(stages * c.MostSteps())
	goal := score.Goal{Error: c.Error, Admit: admit, Most: firstAllowance}
	for {
		goal.Most = min(goal.Most, most)
		rival := race.Cheapest(goal)
		if rival.Method != nil || goal.Most == most || !c.running() || race.Match([]score.Goal{goal})[0].Method != nil {
			return rival
		}
		goal.Most *= allowanceGrowth
	}
}

// considerNearest takes the most accurate run of a published method. It keeps to the pins if any does.
func (c *Cheapest) considerNearest(field []score.Runs) {
	admitted := slices.DeleteFunc(slices.Clone(field), func(r score.Runs) bool { return !c.Admits(testbed.Pack(r.Method).Shape) })
	if len(admitted) == 0 && c.Budget > 0 {
		return // a learned method will lead
	}
	if len(admitted) > 0 {
		field = admitted
	}
	for _, runs := range field {
		for _, standing := range runs.Standings {
			if standing.Steps <= c.MostSteps() {
				// It missed with the margin, if not without.
				missed := max(min(standing.Reached, math.MaxFloat64), math.Nextafter(c.Error, math.Inf(1)))
				c.consider(&Candidate{Method: testbed.Pack(runs.Method), Steps: standing.Steps, Error: missed})
			}
		}
	}
}

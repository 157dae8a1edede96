package search

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

const (
	// marginTail is the share of validation tasks that must keep the error. Where 97.5% do,
	// 95% of 256 fresh tasks do in 99 draws of 100.
	marginTail = 0.975
	// A method with a margin to make up gets a step more, or this share more, at a time.
	stepsAdded = 0.02
)

// withMargin returns the error that a method can be trusted to keep. One blow-up spoils it.
func withMargin(errors []float64) float64 {
	if len(errors) == 0 || slices.Max(errors) > testbed.BlownUp {
		return math.MaxFloat64 // not +Inf, which a checkpoint cannot hold
	}
	return score.Quantile(errors, marginTail)
}

func (c *Cheapest) reaches(candidate *Candidate) bool { return candidate.Error <= c.Error }

// consider makes a candidate the leader if it is better. Of two that cost the same, the first stays:
// so a published method keeps the lead against a learned one that saves nothing.
func (c *Cheapest) consider(candidate *Candidate) {
	switch {
	case c.Leader == nil,
		c.reaches(c.Leader) && c.reaches(candidate) && candidate.Cost() < c.Leader.Cost(),
		!c.reaches(c.Leader) && candidate.Error < c.Leader.Error:
		c.Leader = candidate
	}
}

// validate considers each of the methods at that many steps, and returns them as candidates.
func (c *Cheapest) validate(steps int, methods ...scheme.Method) (candidates []*Candidate) {
	_, validation := c.courses()
	for i, errors := range validation.Errors(entriesOf(steps, methods)...) {
		candidates = append(candidates, &Candidate{Method: methods[i], Steps: steps, Error: withMargin(errors)})
		c.consider(candidates[i])
	}
	return candidates
}

func entriesOf(steps int, methods []scheme.Method) (entries []score.Entry) {
	for _, m := range methods {
		entries = append(entries, score.Entry{Method: m, Steps: steps})
	}
	return entries
}

// addStepsUntilReached gives a method the margin, for as long as it could then lead.
func (c *Cheapest) addStepsUntilReached(m scheme.Method, steps int) {
	share := stepsAdded
	for steps <= c.MostSteps() && c.running() && !c.beaten(m.Evaluations(steps)) && !c.reaches(c.validate(steps, m)[0]) {
		steps += max(1, int(share*float64(steps)))
		share *= math.Sqrt2
		c.progress()
	}
}

// beaten reports whether the leader reaches the error for no more than this.
func (c *Cheapest) beaten(cost int) bool {
	return c.Leader != nil && c.reaches(c.Leader) && c.Leader.Cost() <= cost
}

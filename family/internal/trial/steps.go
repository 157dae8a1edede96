package trial

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
)

const (
	// The largest step keeps RK4 within this part of each state's peak: the accuracy of a plot.
	wantedError = 1e-3
	// stableProduct bounds h·rate. Methods of 2 to 4 stages are stable to between 2 and 2.8.
	stableProduct, rk4Limit = 2.0, 2.8
	// The smallest step is this many times shorter. On a stiff model shorter steps only cost more.
	stepRatio, stiffStepRatio = 10, 2
	// fewestSteps leaves something to learn on a model that any step solves.
	fewestSteps = 16
)

// mostSteps is as many as training holds in memory. With more it sees only the start of the horizon.
func mostSteps(states int) float64 {
	return float64(min(familyfile.MaxSteps, familyfile.MaxTrajectory/states))
}

func (t *trial) proposeSteps(ownStep float64) {
	if t.stopped != nil {
		t.explainStop()
	}
	shortest := t.horizon / t.mostSteps
	stable := stableProduct / t.rate
	if t.limited && stable < shortest {
		t.Stiff = true
		t.Largest = roundDown(stable)
		t.Smallest = t.Largest
		t.notef("the model is too stiff for explicit methods: its fastest rate, %.2g, keeps their steps below %.2g, which makes %.2g steps where training follows at most %g; "+
			"use an implicit solver, or a horizon of at most %g", t.rate, stable, t.horizon/stable, t.mostSteps, roundDown(t.Largest*t.mostSteps))
		return
	}
	largest, ratio := min(stable, t.accurateStep(stable)), float64(stepRatio)
	if t.Stiff {
		ratio = stiffStepRatio
		t.notef("the model is stiff: its fastest rate, %.2g, keeps explicit methods to steps below %.2g, whatever the accuracy; an implicit solver may well be faster", t.rate, stable)
	}
	t.Largest = roundDown(largest)
	t.Smallest = model.Round(t.Largest/ratio, 2)
	if ownStep > 0 {
		t.include(ownStep, shortest)
	}
	if t.Smallest < shortest {
		const margin = 1.05 // more than rounding to two digits takes away
		t.Smallest = min(t.Largest, model.Round(margin*shortest, 2))
	}
}

// accurateStep halves the step until RK4 is accurate on every task.
func (t *trial) accurateStep(stable float64) float64 {
	if t.solutions == nil {
		return t.typicalStep()
	}
	count := fewestSteps
	for _, s := range t.solutions {
		for t.horizon/float64(count) > 2*stable || !t.isAccurate(s, count) {
			count *= 2
			if s.exhausted() {
				return t.typicalStep()
			}
			if float64(count) > t.mostSteps {
				t.notef("even %d steps did not keep RK4 within %g of the solution's size; "+
					"if the model is chaotic or has sharp changes, shorten the horizon", count/2, wantedError)
				return t.typicalStep()
			}
		}
	}
	return t.horizon / float64(count)
}

// typicalStep is the mean of the adaptive solver's, for when no fixed step could be tested.
func (t *trial) typicalStep() float64 {
	p := t.stopped
	if t.solutions != nil {
		p = t.solutions[0].path
	}
	if p.failed || p.steps == 0 {
		return t.horizon / marks
	}
	return p.t / float64(p.steps)
}

// isAccurate reports whether so many steps of RK4 keep each state within wantedError of its scale, at the marks.
func (t *trial) isAccurate(s solution, count int) bool {
	return t.holdsUnderRK4(s.field, count, func(step, state int, x float64) bool {
		return step*marks%count != 0 || math.Abs(x-s.states[step*marks/count-1][state]) <= wantedError*t.Scales[state]
	})
}

// holdsUnderRK4 reports whether a condition holds for each scaled state after each of count steps.
func (t *trial) holdsUnderRK4(f *field, count int, holds func(step, state int, x float64) bool) bool {
	rk4, y, h := newStepper(f, "rk4"), slices.Clone(f.initial), t.horizon/float64(count)
	for step := 1; step <= count; step++ {
		rk4.try(float64(step-1)*h, h, y)
		rk4.accept(y)
		if f.exhausted() || !finite(y) {
			return false
		}
		for state, x := range y {
			if t.Scales[state] > 0 && !holds(step, state, x) {
				return false
			}
		}
	}
	return true
}

// include widens the range to the model's own step, unless that was meant for an implicit or adaptive solver.
func (t *trial) include(ownStep, shortest float64) {
	const bound = 2 // times its scale, which is its peak to one digit
	bounded := func(_, state int, x float64) bool { return math.Abs(x) <= bound*t.Scales[state] }
	unstable := func(s solution) bool { return !t.holdsUnderRK4(s.field, int(math.Ceil(t.horizon/ownStep)), bounded) }
	switch {
	case ownStep < shortest:
		t.notef("the model's own step, %g, makes more than the %g steps that training follows, so the range leaves it out", ownStep, t.mostSteps)
	case ownStep <= t.Largest:
		t.Smallest = min(t.Smallest, ownStep)
	case ownStep > t.horizon || ownStep*t.rate > rk4Limit || slices.ContainsFunc(t.solutions, unstable):
		t.notef("the model's own step, %g, is too long for RK4, so the range leaves it out", ownStep)
	default:
		t.Largest = ownStep
		t.Smallest = max(t.Smallest, model.Round(ownStep/stepRatio, 2))
	}
}

package engine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// The sentences here point out what a good mean can hide. Each is empty if it does not apply.

const (
	// A state loses if it has losingStateRatio times the classical method's error in the mean, or
	// losingStateStepRatio times at a step size where the method wins, and that is more than rounding error.
	losingStateRatio, losingStateStepRatio, stateRoundingError = 1.2, 2, 1e-12
	// namedStates is as many as a sentence can hold.
	namedStates = 4
)

// compared words a ratio to a rival's error.
func compared(ratio tableau.Number, rival string) string {
	switch {
	case ratio < 1-tie:
		return fmt.Sprintf("is %s as accurate as %s", times(1/ratio), rival)
	case ratio > 1+tie:
		return fmt.Sprintf("has %s the error of %s", times(ratio), rival)
	}
	return "ties with " + rival
}

func (s story) unseenSteps() string {
	if s.Unseen == nil || !s.Unseen.Decides || !s.usable() {
		return ""
	}
	unseen, ten := "step sizes that training never used", "the usual ten"
	if s.method.Training == nil {
		unseen = "step sizes all over the range"
	}
	return fmt.Sprintf("That is at %s; at %s alone it %s.", unseen, ten, compared(s.RatioToBest, s.BestClassical))
}

func (s story) lostSteps() string {
	if !s.usable() || len(s.sound) == len(s.steps) {
		return ""
	}
	smallest := 0.0
	for _, step := range s.steps {
		if step.lost() {
			smallest = step.Step
		}
	}
	return fmt.Sprintf("Do not use it at h = %.3g or above, where its errors are as large as the solutions.", smallest)
}

// tried returns the verdict at each step size in the family's range once, unless the method loses the solution there.
func (s story) tried() []StepVerdict {
	steps := slices.Clone(s.Steps)
	if s.Unseen != nil {
		steps = append(steps, s.Unseen.Steps...)
	}
	return slices.DeleteFunc(slices.Compact(steps), StepVerdict.lost)
}

func (s story) losingSteps() string {
	tried := s.tried()
	losing := slices.DeleteFunc(slices.Clone(tried), func(step StepVerdict) bool { return step.RatioToBest <= 1+tie })
	if !s.wins() || len(losing) == 0 {
		return ""
	}
	worst := worstStep(losing)
	return fmt.Sprintf("It does not win at every step size: at h = %.3g it %s, and it loses at %d of the %d tried.",
		worst.Step, compared(worst.RatioToBest, s.BestClassical), len(losing), len(tried))
}

func (s story) unstableRival() string {
	for _, step := range slices.Backward(s.sound) {
		if s.wins() && step.RelativeError/step.RatioToBest > 1 {
			return fmt.Sprintf("At h = %.3g %s loses the solution, which inflates the gain.", step.Step, s.BestClassical)
		}
	}
	return ""
}

func (s story) divergingRival() string {
	if s.wins() || !s.usable() || s.bestDiverged == 0 {
		return ""
	}
	return fmt.Sprintf("%s itself diverges on %d of %d trajectories: take smaller steps.", s.BestClassical, s.bestDiverged, s.Tasks*len(s.Steps))
}

func (s story) losingTail() string {
	if !s.wins() || s.tail <= 1+tie {
		return ""
	}
	return fmt.Sprintf("It wins in the mean but not in the tail: on one task in twenty it has %s the error of %s, or more.", times(s.tail), s.BestClassical)
}

func (s story) hidesLoss(state StateVerdict) bool {
	winsThere := slices.ContainsFunc(s.Steps, func(step StepVerdict) bool { return step.Step == state.WorstStep && step.wins() })
	loses := state.RatioToBest > losingStateRatio || winsThere && state.WorstStepRatio > losingStateStepRatio
	return loses && state.RelativeError > stateRoundingError
}

func (s story) losingStates() string {
	losers := slices.DeleteFunc(slices.Clone(s.States), func(state StateVerdict) bool { return !s.hidesLoss(state) })
	if !s.wins() || len(losers) == 0 || len(s.States) == 1 {
		return ""
	}
	slices.SortStableFunc(losers, func(a, b StateVerdict) int { return cmp.Compare(b.WorstStepRatio, a.WorstStepRatio) })
	var names []string
	for _, state := range losers[:min(len(losers), namedStates)] {
		names = append(names, fmt.Sprintf("%s (up to %s)", state.Name, times(state.WorstStepRatio)))
	}
	if len(losers) > namedStates {
		names = append(names, counted(len(losers)-namedStates, "other"))
	}
	return fmt.Sprintf("It does not win in every state: it has more error than %s in %s. To weigh small states more, give their sizes under [scales].", s.BestClassical, listed(names))
}

// reach says where, going outward from the range, the method first fails to win.
func (s story) reach() string {
	if !s.wins() {
		return ""
	}
	first, last := s.Steps[0], s.Steps[len(s.Steps)-1]
	var larger, smaller []StepVerdict
	for _, step := range s.Outside {
		if step.Step > first.Step {
			larger = slices.Insert(larger, 0, step)
		} else if step.Step < last.Step {
			smaller = append(smaller, step)
		}
	}
	above, below := outward("larger", first, larger), outward("smaller", last, smaller)
	switch {
	case above != "" && below != "":
		return fmt.Sprintf("At %s; at %s.", above, below)
	case above != "" || below != "":
		return fmt.Sprintf("At %s.", above+below)
	}
	return ""
}

func outward(side string, edge StepVerdict, steps []StepVerdict) string {
	if len(steps) == 0 || !edge.wins() {
		return ""
	}
	for _, step := range steps {
		if !step.wins() {
			return fmt.Sprintf("%s steps it stops winning by h = %.3g", side, step.Step)
		}
	}
	return fmt.Sprintf("%s steps it still wins at h = %.3g, the last tried", side, steps[len(steps)-1].Step)
}

func (s story) longHorizon() string {
	long := s.LongHorizon
	if !s.wins() || long == nil {
		return ""
	}
	over := fmt.Sprintf("Over ten times the horizon (t = %.6g, h = %.3g) it", long.Horizon, long.Step)
	switch {
	case long.Diverged > 0:
		return fmt.Sprintf("%s diverges on %s.", over, counted(long.Diverged, "task"))
	case lost(long.RelativeError, long.RelativeErrorP95):
		return over + " loses the solution."
	case long.RatioToBest > 1+tie:
		return fmt.Sprintf("%s %s: train on the horizon that you will use.", over, compared(long.RatioToBest, long.BestClassical))
	}
	return fmt.Sprintf("%s %s.", over, compared(long.RatioToBest, long.BestClassical))
}

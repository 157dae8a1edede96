package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	// Errors within tie of each other are called equal, and costs, which are interpolated, within costTie.
	tie, costTie = 0.01, 0.03
	// Below this relative error a method is exact.
	exactError = 2 * testbed.ErrorFloor
	// A method has lost the solution if its mean relative error is above lostError, or that of one task in twenty above 1.
	lostError = 0.3
)

// story is what the sentences about a verdict go by.
type story struct {
	*trial
	// steps are the ten, or the unseen ones if those decide. Sound are those at which it follows the solution.
	steps, sound []StepVerdict
	// Over the sound steps: the ratio to the best classical method, its confidence interval, and its 95th percentile.
	ratio, tail tableau.Number
	confidence  Interval
	published   string // the name under which the method is published, if it is
}

// summarise says what to use and by how much it wins, and then where that stops.
func (t *trial) summarise() {
	s := t.story()
	all := slices.Concat([]string{s.heldOut(), s.accuracy(), s.unseenSteps()}, t.beyondCut, []string{
		s.price(), s.start(), s.lostSteps(), s.losingSteps(), s.unstableRival(), s.divergingRival(),
		s.losingTail(), s.losingStates(), s.oneTask(), s.reach(), s.longHorizon(), s.adaptivity(), s.orders(),
	})
	t.Summary = slices.DeleteFunc(all, func(sentence string) bool { return sentence == "" })
}

func (t *trial) story() story {
	s := story{trial: t, steps: t.Steps, ratio: t.RatioToBest, tail: t.RatioToBestP95, confidence: t.RatioToBestInterval}
	if u := t.Unseen; u != nil && u.Decides {
		s.steps, s.ratio, s.tail, s.confidence = u.Steps, u.RatioToBest, u.RatioToBestP95, u.Interval
	}
	s.sound = slices.DeleteFunc(slices.Clone(s.steps), StepVerdict.lost)
	if len(s.sound) < len(s.steps) {
		s.ratio = meanOver(s.sound, func(s StepVerdict) tableau.Number { return s.RatioToBest })
		s.tail = meanOver(s.sound, func(s StepVerdict) tableau.Number { return s.RatioToBestP95 })
		for end := range s.confidence {
			s.confidence[end] = meanOver(s.sound, func(s StepVerdict) tableau.Number { return s.Interval[end] })
		}
	}
	if published := testbed.Published(testbed.Pack(t.method)); published != nil {
		s.published = published.Name
	}
	return s
}

func lost(mean, tail tableau.Number) bool { return mean > lostError || tail > 1 }

func (s StepVerdict) lost() bool { return lost(s.RelativeError, s.RelativeErrorP95) }

func (s StepVerdict) wins() bool { return s.RatioToBest < 1-tie && !s.lost() }

func (s story) diverges() bool {
	return slices.ContainsFunc(s.steps, func(s StepVerdict) bool { return s.Diverged > 0 })
}

// usable is false if the first sentence leaves nothing to compare.
func (s story) usable() bool { return len(s.sound) > 0 && !s.diverges() }

// A single task has no confidence interval, and needs none.
func (s story) wins() bool {
	return s.usable() && s.ratio < 1-tie && (s.confidence[1] < 1 || s.Tasks == 1)
}

func (s story) loses() bool { return s.ratio > 1+tie && (s.confidence[0] > 1 || s.Tasks == 1) }

func (s story) heldOut() string {
	switch {
	case s.HeldOut == s.Tasks:
		return ""
	case s.HeldOut > 0:
		return fmt.Sprintf("Only %d of the %d test tasks were held out: %s was trained on the others, which flatters it.", s.HeldOut, s.Tasks, s.Name)
	}
	tasks := "every test task"
	if s.DistinctTasks == 1 {
		tasks = "the one task there is"
	}
	return fmt.Sprintf("Nothing was held out: %s was trained on %s, so what follows is a fit and not a test. Let the parameters or initial values vary as they will in use.", s.Name, tasks)
}

func (s story) oneTask() string {
	if s.DistinctTasks > 1 || s.HeldOut == 0 {
		return ""
	}
	return "All of this comes from a single task."
}

// span names the step sizes that the first sentence is about.
func (s story) span() string {
	first, last := s.Steps[0].Step, s.Steps[len(s.Steps)-1].Step
	if len(s.sound) > 0 && len(s.sound) < len(s.steps) {
		first, last = s.sound[0].Step, s.sound[len(s.sound)-1].Step
	} else if s.Unseen != nil && (s.Unseen.Decides || first == last) { // a narrow range may round to one step outside it
		first, last = max(first, s.Unseen.Steps[0].Step), min(last, s.Unseen.Steps[len(s.Unseen.Steps)-1].Step)
	}
	if first == last {
		return fmt.Sprintf("h = %.3g", first)
	}
	return fmt.Sprintf("h = %.3g to %.3g", last, first)
}

func (s story) accuracy() string {
	where := fmt.Sprintf("on %s up to t = %.6g", s.Family, s.Horizon)
	rank := fmt.Sprintf("the best classical %d-stage method", s.best.Stages)
	if s.best.Stages != s.Stages {
		rank += fmt.Sprintf(" (none has %d)", s.Stages)
	}
	switch {
	case s.diverges():
		return s.divergence(where)
	case len(s.sound) == 0:
		sentence := fmt.Sprintf("Do not use %s at %s: %s its errors are as large as the solutions, so these ratios mean little.", s.Name, s.span(), where)
		if s.ClassicalOrder == 0 {
			return sentence
		}
		return sentence + " Take smaller steps, or a shorter horizon if the system is chaotic."
	case s.published == s.BestClassical && s.Name == s.published:
		return fmt.Sprintf("At %s, %s is %s %s.", s.span(), s.Name, rank, where)
	case s.published == s.BestClassical:
		return fmt.Sprintf("At %s, %s, which is %s, is %s %s.", s.span(), s.Name, s.published, rank, where)
	case s.wins() && s.HeldOut == 0:
		return fmt.Sprintf("At %s, %s it is %s as accurate as %s, %s.", s.span(), where, times(1/s.ratio), s.BestClassical, rank)
	case s.wins():
		return fmt.Sprintf("At %s, use %s: %s it is %s as accurate as %s, %s%s.", s.span(), s.Name, where, times(1/s.ratio), s.BestClassical, rank, s.surcharge())
	case s.loses():
		return fmt.Sprintf("At %s, use %s, %s: %s, %s has %s its error.", s.span(), s.BestClassical, rank, where, s.Name, times(s.ratio))
	}
	return fmt.Sprintf("At %s, use %s, %s: %s, %s is not measurably better.", s.span(), s.BestClassical, rank, where, s.Name)
}

// surcharge owns up where a starter, or more stages than any rival has, makes equal steps an unequal match.
func (s story) surcharge() string {
	const notable = 1.1
	cost := meanOver(s.sound, func(step StepVerdict) tableau.Number {
		return tableau.Number(step.Evaluations * step.Step / s.Horizon / float64(s.best.Stages))
	})
	if cost < notable {
		return ""
	}
	return fmt.Sprintf(", for %s the evaluations of f", times(cost))
}

func (s story) divergence(where string) string {
	steps := slices.Compact(slices.Clone(s.steps))
	diverged, smallest := 0, 0.0
	for _, step := range steps {
		if step.Diverged > 0 {
			diverged += step.Diverged
			smallest = step.Step
		}
	}
	fact := fmt.Sprintf("%s it diverges on %d of %d trajectories", where, diverged, s.Tasks*len(steps))
	if s.undefined != "" {
		return fmt.Sprintf("Do not use %s: %s, where a stage leaves the domain of f: %s.", s.Name, fact, s.undefined)
	}
	return fmt.Sprintf("Do not use %s at h = %.3g or above: %s.", s.Name, smallest, fact)
}

// price goes by the error that 95% of the tasks stay below.
func (s story) price() string {
	if !s.usable() || s.HeldOut == 0 {
		return ""
	}
	fixed, adaptive := costRatios(s.sound)
	fixedRival := usualRival(s.sound, fixed, func(s StepVerdict) Rival { return s.FixedRival })
	adaptiveRival := usualRival(s.sound, adaptive, func(s StepVerdict) Rival { return s.AdaptiveRival })
	choice := s.Name
	switch {
	case adaptive > max(fixed, 1+costTie):
		choice = "adaptive " + adaptiveRival
	case fixed > 1+costTie || fixed >= 1-costTie && s.published == "":
		choice = cmp.Or(fixedRival, choice)
		if choice == s.published {
			choice += " with longer steps"
		}
	}
	subject := s.Name
	if choice == s.Name {
		subject = "it"
	}
	amount, than := relativeCost(fixed)
	sentence := fmt.Sprintf("If you may choose the step, use %s: for equal error, %s needs %s evaluations of f %s the cheapest published method at a fixed step%s",
		choice, subject, amount, than, parenthesis(fixedRival))
	if amount, than := relativeCost(adaptive); adaptiveRival != "" {
		sentence += fmt.Sprintf(", and %s %s adaptive %s", amount, than, adaptiveRival)
	}
	if byMean := meanCostRatio(s.sound); byMean < 1-costTie && fixed > 1+costTie {
		sentence += fmt.Sprintf(". That is for the error that 95%% of tasks stay below; by the mean error it would save %s", percent(1-byMean))
	}
	return sentence + "."
}

// relativeCost words a cost ratio, as in "20% fewer" evaluations "than" a rival.
func relativeCost(ratio tableau.Number) (amount, than string) {
	switch {
	case ratio >= 2:
		return times(ratio) + " as many", "as"
	case ratio > 1+costTie:
		return percent(ratio-1) + " more", "than"
	case ratio < 1-costTie:
		return percent(1-ratio) + " fewer", "than"
	}
	return "about as many", "as"
}

// usualRival returns the rival that is cheapest at the most step sizes; if the method loses overall, of those where it loses.
func usualRival(steps []StepVerdict, overall tableau.Number, rival func(StepVerdict) Rival) (usual string) {
	wins := map[string]int{}
	for _, step := range steps {
		r := rival(step)
		if r.Name == "" || overall > 1 && r.CostRatio <= 1 {
			continue
		}
		wins[r.Name]++
		if wins[r.Name] >= wins[usual] {
			usual = r.Name
		}
	}
	return usual
}

// start gives the total for a method with memory, whose first steps cost more than its stages say.
func (s story) start() string {
	if s.Memory == 0 || !s.usable() {
		return ""
	}
	step := s.Steps[0]
	steps := int(math.Round(s.Horizon / step.Step))
	starter := min(steps, s.Memory) * s.method.Memory.Starter.Stages()
	return fmt.Sprintf("At h = %.3g it takes %.0f evaluations of f in all, %d of them to start; %s takes %d.",
		step.Step, step.Evaluations, starter, s.BestClassical, steps*s.best.Stages)
}

func (s story) orders() string {
	if s.ClassicalOrder == 0 {
		return "It has classical order 0: its weights do not sum to 1, so smaller steps do not remove its error."
	}
	sentence := fmt.Sprintf("It has classical order %d", s.ClassicalOrder)
	if s.RelativeError < exactError {
		sentence = fmt.Sprintf("It is exact here, up to rounding error, and has classical order %d", s.ClassicalOrder)
	}
	if s.FamilyOrder == 0 && len(s.SeriesResiduals) == 0 {
		return sentence + "; the solutions move too little to show a family order."
	}
	sentence += fmt.Sprintf(" and family order %d", s.FamilyOrder)
	if s.FamilyOrder == testbed.MaxOrder {
		return sentence + " or more."
	}
	if best, _ := tableau.Classical(s.BestClassical); s.wins() && s.FamilyOrder < best.Analyze().ClassicalOrder {
		return sentence + ": it trades order for accuracy, so keep to this family and these steps."
	}
	return sentence + "."
}

func (s story) adaptivity() string {
	rivals := listed(embeddedRivals)
	switch a := s.Adaptive; {
	case a == nil:
		return ""
	case math.IsInf(float64(a.EvaluationsSaved), -1):
		return fmt.Sprintf("As an adaptive pair %s fails at every tolerance: use %s.", s.Name, a.Winner)
	case math.Abs(float64(a.EvaluationsSaved)) <= tie:
		return fmt.Sprintf("As an adaptive pair it ties with the best of %s.", rivals)
	case a.EvaluationsSaved > 0:
		return fmt.Sprintf("As an adaptive pair it wins: for equal error it needs %s fewer evaluations than the best of %s.", percent(a.EvaluationsSaved), rivals)
	default:
		return fmt.Sprintf("As an adaptive pair it loses to %s: for equal error it needs %s the evaluations.", a.Winner, times(1-a.EvaluationsSaved))
	}
}

func worstStep(steps []StepVerdict) StepVerdict {
	return slices.MaxFunc(steps, func(a, b StepVerdict) int { return cmp.Compare(a.RatioToBest, b.RatioToBest) })
}

// times writes a factor to three digits, without an exponent while that is readable.
func times(factor tableau.Number) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", factor), 64)
	return strconv.FormatFloat(rounded, 'g', -1, 64) + " times"
}

func percent(share tableau.Number) string { return fmt.Sprintf("%.0f%%", 100*share) }

func parenthesis(text string) string {
	if text == "" {
		return ""
	}
	return " (" + text + ")"
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func listed(items []string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}

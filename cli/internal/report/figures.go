package report

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// The page and the terminal both take their rows from here, so that they tell one story.

const (
	// Steps over shownStepFactor times the family's largest are left out, since every method fails there.
	shownStepFactor = 2.6
	shownStates     = 16
)

// Ratio is a row of the verdict's main table. Confidence and Tail are zero where there is none.
type Ratio struct {
	Label      string
	Mean, Tail tableau.Number
	Confidence engine.Interval
}

// Tasks says what the verdict was measured on.
func Tasks(v *engine.Verdict) string {
	kind := "test task"
	if v.HeldOut == 0 {
		kind = "training task"
	}
	if v.DistinctTasks == 1 {
		return "1 " + kind
	}
	return fmt.Sprintf("%d %ss", v.DistinctTasks, kind)
}

// ErrorRatios returns the ratios at equal steps, with each rival once.
func ErrorRatios(v *engine.Verdict) []Ratio {
	rows := []Ratio{{Label: "to " + v.BestClassical + ", the best classical", Mean: v.RatioToBest, Confidence: v.RatioToBestInterval, Tail: v.RatioToBestP95}}
	if u := v.Unseen; u != nil {
		rows = append(rows, Ratio{Label: "to " + v.BestClassical + ", at other steps in the range", Mean: u.RatioToBest, Confidence: u.Interval, Tail: u.RatioToBestP95})
	}
	if v.Reference != v.BestClassical {
		rows = append(rows, Ratio{Label: "to " + v.Reference + ", the reference", Mean: v.Ratio, Confidence: v.RatioInterval})
	}
	for i := 0; v.DistinctTasks == 1 && i < len(rows); i++ {
		rows[i] = Ratio{Label: rows[i].Label, Mean: rows[i].Mean} // one task has no spread
	}
	return append(rows, Ratio{Label: "to the Taylor series", Mean: v.RatioToTaylor})
}

// CostRatios returns the ratios at equal error.
func CostRatios(v *engine.Verdict) []Ratio {
	const fixed, adaptive, elsewhere = "to the cheapest published method", "to adaptive tsit5 or dop853", "to that, at other steps in the range"
	u := v.Unseen
	if u == nil || !u.Decides {
		return []Ratio{{Label: fixed, Mean: v.CostRatio}, {Label: adaptive, Mean: v.AdaptiveCostRatio}}
	}
	return []Ratio{{Label: fixed, Mean: v.CostRatio}, {Label: elsewhere, Mean: u.CostRatio},
		{Label: adaptive, Mean: v.AdaptiveCostRatio}, {Label: elsewhere, Mean: u.AdaptiveCostRatio}}
}

// Deciding returns the figures by which to rank a method: those at unseen step sizes if they decide, or else those at the ten.
func Deciding(v *engine.Verdict) engine.UnseenVerdict {
	if v.Unseen != nil && v.Unseen.Decides {
		return *v.Unseen
	}
	return engine.UnseenVerdict{RatioToBest: v.RatioToBest, CostRatio: v.CostRatio, AdaptiveCostRatio: v.AdaptiveCostRatio, Steps: v.Steps}
}

// Steps returns the verdict at each of the ten step sizes and those outside them once, largest first.
func Steps(v *engine.Verdict) []engine.StepVerdict {
	steps := slices.DeleteFunc(slices.Concat(v.Steps, v.Outside), func(s engine.StepVerdict) bool { return s.Step > shownStepFactor*v.Steps[0].Step })
	return largestFirst(steps)
}

func largestFirst(steps []engine.StepVerdict) []engine.StepVerdict {
	slices.SortStableFunc(steps, func(a, b engine.StepVerdict) int { return cmp.Compare(b.Step, a.Step) })
	return slices.Compact(steps)
}

// WorstStates returns as many states as a table can show, those with the highest ratio first.
func WorstStates(v *engine.Verdict) []engine.StateVerdict {
	states := slices.SortedStableFunc(slices.Values(v.States), func(a, b engine.StateVerdict) int { return cmp.Compare(b.RatioToBest, a.RatioToBest) })
	return states[:min(len(states), shownStates)]
}

// Price gives a rival's evaluations of f, and its name.
func Price(r engine.Rival) string {
	switch {
	case r.Evaluations == 0:
		return "-"
	case r.Name == "":
		return fmt.Sprintf("over %.0f", r.Evaluations)
	}
	return fmt.Sprintf("%.0f (%s)", r.Evaluations, r.Name)
}

// MemoryParts returns the weights of past slopes and past states. It leaves out the first stage, which reads no past step, and a part that is all zero.
func MemoryParts(t *tableau.Tableau) []page.Weights {
	var labels []string
	for stage := 2; stage <= t.Stages(); stage++ {
		labels = append(labels, fmt.Sprint("stage ", stage))
	}
	labels = append(labels, "new point")
	parts := []page.Weights{
		{Title: "Weights of past slopes, the latest first", Labels: labels, Rows: t.Memory.Slopes[1:]},
		{Title: "Weights of past states less the current one, the latest first", Labels: labels, Rows: t.Memory.States[1:]},
	}
	return slices.DeleteFunc(parts, func(p page.Weights) bool { return floats.Norm(slices.Concat(p.Rows...), 1) == 0 })
}

// Starter says how a method with memory begins.
func Starter(t *tableau.Tableau) string {
	steps := "step is"
	if memory := len(t.Memory.Slopes[0]); memory > 1 {
		steps = fmt.Sprintf("%d steps are", memory)
	}
	starter := t.Memory.Starter
	return fmt.Sprintf("The first %s taken by a starter of %d stages (%s).", steps, starter.Stages(), cmp.Or(textio.Shorten(starter.Name), "unnamed"))
}

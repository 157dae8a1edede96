package engine

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	// tie is the relative difference within which two methods are called equal.
	tie = 0.01
	// Below the one relative error a method is exact, and above the other it has lost the solution.
	exactError, lostError = 2 * testbed.ErrorFloor, 0.3
)

func (v *Verdict) sentences() []string {
	return slices.DeleteFunc([]string{v.accuracy(), v.caution(), v.price(), v.reach(), v.orders(), v.adaptivity()},
		func(sentence string) bool { return sentence == "" })
}

// times writes a factor to three digits, without an exponent while that is readable.
func times(factor tableau.Number) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", factor), 64)
	return strconv.FormatFloat(rounded, 'g', -1, 64) + " times"
}

func (v *Verdict) accuracy() string {
	rival := fmt.Sprintf("%s, the best classical %d-stage method there", v.BestClassical, v.Stages)
	switch {
	case v.Diverged > 0:
		return fmt.Sprintf("On %s, %s diverges on %d of %d trajectories: do not use it at h = %.3g.",
			v.Family, v.Name, v.Diverged, v.Tasks*len(v.Steps), v.smallestDiverging())
	case v.Name == v.BestClassical && v.RatioToBest == 1:
		return fmt.Sprintf("On %s, %s is the best classical %d-stage method.", v.Family, v.Name, v.Stages)
	case v.RatioToBest < 1-tie && v.RatioToBestInterval[1] < 1:
		return fmt.Sprintf("On %s, %s is %s as accurate as %s.", v.Family, v.Name, times(1/v.RatioToBest), rival)
	case v.RatioToBest > 1+tie && v.RatioToBestInterval[0] > 1:
		return fmt.Sprintf("On %s, %s has %s the error of %s: use %s.", v.Family, v.Name, times(v.RatioToBest), rival, v.BestClassical)
	}
	return fmt.Sprintf("On %s, %s is not measurably better than %s.", v.Family, v.Name, rival)
}

func (v *Verdict) smallestDiverging() (step float64) {
	for _, s := range v.Steps {
		if s.Diverged > 0 {
			step = s.Step
		}
	}
	return step
}

func (v *Verdict) lost() bool { return v.RelativeError > lostError }

// caution points out what a good mean can hide.
func (v *Verdict) caution() string {
	if v.RelativeError < exactError {
		return "It is exact here, up to rounding error."
	}
	if v.lost() && v.Diverged == 0 {
		return "Its errors are about as large as the solutions, so these ratios mean little: use smaller steps, or a shorter horizon if the system is chaotic."
	}
	worst := v.Steps[0]
	for _, s := range v.Steps {
		if s.RatioToBest > worst.RatioToBest {
			worst = s
		}
	}
	if v.RatioToBest < 1 && worst.RatioToBest > 1+tie {
		return fmt.Sprintf("It does not win at every step size: at h = %.3g it has %s the error of %s.", worst.Step, times(worst.RatioToBest), v.BestClassical)
	}
	return ""
}

func (v *Verdict) price() string {
	if v.lost() {
		return ""
	}
	wins, rivalWins, rival := 0, map[string]int{}, ""
	for _, s := range v.Steps {
		if s.Evaluations < s.RivalEvaluations*(1-tie) {
			wins++
		} else if s.Evaluations > s.RivalEvaluations*(1+tie) {
			if rivalWins[s.Rival]++; rivalWins[s.Rival] >= rivalWins[rival] {
				rival = s.Rival
			}
		}
	}
	where := fmt.Sprintf("is cheapest at %d of %d step sizes", wins, len(v.Steps))
	switch {
	case v.EvaluationsSaved > tie:
		return fmt.Sprintf("At equal error it needs %.0f%% fewer evaluations of f than the cheapest classical method of any stage count, and %s.", 100*v.EvaluationsSaved, where)
	case v.EvaluationsSaved < -tie:
		return fmt.Sprintf("If you are free to choose the step, %s is the better buy: at equal error %s needs %s the evaluations of f, and %s.",
			rival, v.Name, times(1-v.EvaluationsSaved), where)
	}
	return "At equal error it costs about as many evaluations of f as the cheapest classical method of any stage count."
}

// reach says where, going outward from the range, the method first fails to win.
func (v *Verdict) reach() string {
	if !(v.RatioToBest < 1-tie) || v.lost() {
		return ""
	}
	side := func(edge StepVerdict, outward []StepVerdict) string {
		for _, s := range slices.Insert(outward, 0, edge) {
			if !(s.RatioToBest < 1-tie) {
				return fmt.Sprintf("stops winning by h = %.3g", s.Step)
			}
			edge = s
		}
		return fmt.Sprintf("still wins at h = %.3g, the last tried", edge.Step)
	}
	first, last := v.Steps[0], v.Steps[len(v.Steps)-1]
	larger := slices.DeleteFunc(slices.Clone(v.Outside), func(s StepVerdict) bool { return s.Step < first.Step })
	smaller := slices.Clone(v.Outside[len(larger):])
	slices.Reverse(larger)
	return fmt.Sprintf("Above its step range it %s; below, it %s.", side(first, larger), side(last, smaller))
}

func (v *Verdict) orders() string {
	sentence := fmt.Sprintf("It has classical order %d and family order %d", v.ClassicalOrder, v.FamilyOrder)
	if v.FamilyOrder == testbed.MaxOrder {
		return sentence + " or more."
	}
	if v.FamilyOrder < tableau.Reference(v.Stages).Analyze().ClassicalOrder && v.RatioToBest < 1 {
		return sentence + ": it trades order for accuracy inside the step range, so keep to this family and these steps."
	}
	return sentence + "."
}

func (v *Verdict) adaptivity() string {
	switch a := v.Adaptive; {
	case a == nil:
		return ""
	case math.IsInf(float64(a.EvaluationsSaved), -1):
		return fmt.Sprintf("With adaptive steps %s wins: %s fails at every tolerance.", a.Winner, v.Name)
	case math.Abs(float64(a.EvaluationsSaved)) <= tie:
		return "With adaptive steps it ties with the best of bs3, dopri5 and tsit5."
	case a.EvaluationsSaved > 0:
		return fmt.Sprintf("With adaptive steps it wins: at equal error it needs %.0f%% fewer evaluations than the best of bs3, dopri5 and tsit5.", 100*a.EvaluationsSaved)
	default:
		return fmt.Sprintf("With adaptive steps %s wins: at equal error %s needs %s its evaluations.", a.Winner, v.Name, times(1-a.EvaluationsSaved))
	}
}

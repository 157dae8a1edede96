package engine_test

import (
	"math"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// On y' = −2y, n steps give R(−2h)ⁿ, where R is the stability polynomial.
func TestRatioMatchesItsClosedForm(t *testing.T) {
	const cubic = 0.161
	method := &tableau.Tableau{Name: "mine", A: [][]float64{{0, 0, 0}, {2 * cubic, 0, 0}, {0, 0.5, 0}}, B: []float64{0, 0, 1}}
	largestError := func(cubic float64, steps int) (worst float64) {
		z := -2 / float64(steps)
		for n := 1.0; n <= float64(steps); n++ {
			worst = max(worst, math.Abs(math.Pow(1+z+z*z/2+cubic*z*z*z, n)-math.Exp(n*z)))
		}
		return worst
	}
	v := evaluate(t, load(t, "linear", "a=2"), engine.EvalOptions{}, method)
	mean, worst := 1.0, 0.0
	for i, steps := range []int{10, 13, 17, 22, 28, 36, 46, 60, 77, 100} {
		want := largestError(cubic, steps) / largestError(1.0/6, steps)
		if s := v.Steps[i]; !near(s.Ratio, want, 1e-5) || s.Evaluations != float64(3*steps) {
			t.Errorf("%d steps: ratio %v for %v evaluations, want %v", steps, s.Ratio, s.Evaluations, want)
		}
		mean, worst = mean*math.Pow(want, 0.1), max(worst, want)
	}
	if !near(v.Ratio, mean, 1e-5) || !near(v.RatioToBest, mean, 1e-5) || !near(v.WorstStepRatio, worst, 1e-5) || v.Reference != "kutta3" {
		t.Errorf("%+v, want %v and at worst %v", v.Scores, mean, worst)
	}
	if v.ClassicalOrder != 2 || v.FamilyOrder != 2 {
		t.Errorf("orders %d and %d", v.ClassicalOrder, v.FamilyOrder)
	}
	wantSentence(t, v, "It does not win at every step size: at h = 0.01")
	wantSentence(t, v, "If you may choose the step, use dop853")
}

func TestVerdictSaysWhatIsWrong(t *testing.T) {
	const lorenz = "horizon = 40; step = 0.02; [initial]; x = 'normal(1, 1)'; y = 1; z = 20; " +
		"[equations]; x = '10*(y - x)'; y = 'x*(28 - z) - y'; z = 'x*y - 8/3*z'"
	wild := &tableau.Tableau{Name: "wild", A: [][]float64{{0, 0}, {1e9, 0}}, B: []float64{1 - 1e9, 1e9}, BEmbedded: []float64{1, 0}}
	for _, c := range []struct {
		family string
		method *tableau.Tableau
		want   string
	}{
		{"brusselator", testbedtest.Classical(t, "ssp3"), "use heun3, the best classical 3-stage method: on brusselator up to t = 1, ssp3 has "},
		{"linear", testbedtest.Classical(t, "rk4"), "rk4 is the best classical 4-stage method"},
		{"square", wild, "diverges on 320 of 320 trajectories"},
		{"square", wild, "wild fails at every tolerance"},
		{lorenz, testbedtest.Classical(t, "heun3"), "these ratios mean little"},
	} {
		v := evaluate(t, load(t, c.family), engine.EvalOptions{Samples: 32}, c.method)
		wantSentence(t, v, c.want)
		if text := strings.Join(v.Summary, " "); strings.Contains(text, "Inf") || strings.Contains(text, "NaN") || strings.Contains(text, ", use wild") {
			t.Errorf("%s: %s", c.method.Name, text)
		}
		if (v.Diverged > 0) != math.IsInf(float64(v.Ratio), 1) {
			t.Errorf("%s: ratio %v with %d diverged", c.method.Name, v.Ratio, v.Diverged)
		}
	}
}

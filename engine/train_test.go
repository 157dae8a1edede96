package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func TestSearchReachesItsAccuracy(t *testing.T) {
	for _, c := range []struct {
		family string
		stages int
		most   tableau.Number
	}{{"linear", 3, 0.22}, {"square", 3, 0.001}, {"vanderpol", 3, 0.16}, {"brusselator", 3, 0.34}, {"vanderpol", 4, 0.08}} {
		t.Run(fmt.Sprint(c.family, c.stages), func(t *testing.T) {
			f := load(t, c.family)
			learned := train(t, f, tableau.Settings{Stages: c.stages}).Tableau
			// Enough tasks to meet the rare ones at the edge of stability.
			v := evaluate(t, f, engine.EvalOptions{Samples: 10_000}, learned)
			if !(v.Ratio <= c.most) || v.Diverged > 0 {
				t.Errorf("ratio %.3g with %d diverged, want at most %g with none", v.Ratio, v.Diverged, c.most)
			}
		})
	}
}

// On y' = −ay², two stages reach order 3 only with a₂₁ = 2 and b = (3/4, 1/4).
func TestBothMethodsFindTheThirdOrderTwoStageMethod(t *testing.T) {
	for method, tolerance := range map[string]float64{"paper": 1e-3, "search": 1e-9} {
		got := train(t, load(t, "square"), tableau.Settings{Method: method, Stages: 2, Order: 3}).Tableau
		if math.Abs(got.A[1][0]-2) > tolerance || math.Abs(got.B[0]-0.75) > tolerance || math.Abs(got.B[1]-0.25) > tolerance {
			t.Errorf("%s: a = %v, b = %v", method, got.A, got.B)
		}
	}
}

func TestThePapersMethodRecoversFromABlowUp(t *testing.T) {
	if v := train(t, load(t, "vanderpol"), tableau.Settings{Method: "paper", LossSteps: 10, Steps: 10_000}).Verdict; !(v.Ratio < 1) {
		t.Errorf("ratio %.3g", v.Ratio)
	}
}

func TestRequiredOrdersHold(t *testing.T) {
	for _, c := range []struct {
		family string
		tableau.Settings
	}{
		{"square", tableau.Settings{Stages: 3, Order: 5}},
		{"square", tableau.Settings{Stages: 4, Order: 9}},
		{"square", tableau.Settings{Stages: 4, Order: 5, ClassicalOrder: 3, Starts: 32}},
		{"vanderpol", tableau.Settings{Stages: 4, ClassicalOrder: 4, Starts: 32}},
		{"linear", tableau.Settings{Stages: 6, ClassicalOrder: 5, Starts: 8, Samples: 32, Steps: 5}},
	} {
		result := train(t, load(t, c.family), c.Settings)
		if v := result.Verdict; v.FamilyOrder < c.Order || !(v.RatioToBest < 1) {
			t.Errorf("%+v: family order %d, ratio %.3g", c, v.FamilyOrder, v.RatioToBest)
		}
		for i, residual := range result.Tableau.Analyze().Residuals[:c.ClassicalOrder] {
			if residual.Largest > 1e-13 {
				t.Errorf("%+v: a tree of order %d is off by %g", c, i+1, residual.Largest)
			}
		}
	}
}

func TestAnOrderOutOfReachNamesTheHighest(t *testing.T) {
	for _, c := range []struct {
		tableau.Settings
		highest int
	}{
		{tableau.Settings{Stages: 3, Order: 6}, 5},
		{tableau.Settings{Stages: 3, ClassicalOrder: 4}, 3},
		{tableau.Settings{Stages: 5, ClassicalOrder: 5, Starts: 16}, 4},
		{tableau.Settings{Stages: 1, Order: 2}, 1},
		{tableau.Settings{Stages: 1, ClassicalOrder: 2}, 1},
	} {
		result, err := engine.Train(t.Context(), load(t, "square"), engine.TrainOptions{Options: onCPU, Settings: c.Settings})
		if result != nil || errors.Is(err, engine.ErrInput) || !strings.Contains(fmt.Sprint(err), fmt.Sprint("highest reached is ", c.highest)) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestWhereNothingIsBetterTheResultIsClassical(t *testing.T) {
	for _, equations := range []string{
		"[initial]; y = 0; [equations]; y = '-y'",
		"[initial]; y = 1; [equations]; y = 'y*(1 - y)'",
		"[initial]; y = 'uniform(0, 1)'; [equations]; y = 2",
		"[initial]; x = 1; v = 'uniform(0, 1)'; [equations]; x = 'v'; v = -9.81",
	} {
		result := train(t, load(t, unit+equations), tableau.Settings{Starts: 16})
		if v := result.Verdict; result.Stop != engine.Classical || v.ClassicalOrder != 3 || v.RatioToBest != 1 || v.EvaluationsSaved > 0 {
			t.Errorf("%s: stop %s, ratio %g, saves %g", equations, result.Stop, v.RatioToBest, v.EvaluationsSaved)
		}
		wantSentence(t, result.Verdict, "exact here")
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	var ratios []float64
	for _, units := range [][2]float64{{1, 1}, {1e-9, 1e-20}, {1e9, 1e20}} {
		time, size := units[0], units[1]
		f := load(t, fmt.Sprintf("horizon = %g; step = [%g, %g]; [initial]; y = '%g*uniform(1, 2)'; [equations]; y = '-%g*y^3'",
			time, time/100, time/10, size, 1/(time*size*size)))
		ratios = append(ratios, float64(train(t, f, tableau.Settings{Stages: 2}).Verdict.Ratio))
	}
	if !(ratios[0] < 0.1) || !near(ratios[1], ratios[0], 0.02) || !near(ratios[2], ratios[0], 0.02) {
		t.Errorf("ratios %v", ratios)
	}
}

func TestRandomFamiliesNeverLoseToTheClassicalMethods(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	terms := []string{"sin(x)", "x*y/(1 + x^2)", "tanh(y)", "cos(3*t)", "exp(-y^2)", "-abs(y)*y", "sqrt(1 + x^2)", "-y^3"}
	for range 6 {
		term := func() string { return fmt.Sprintf("%.2f*(%s)", 0.2+rng.Float64(), terms[rng.IntN(len(terms))]) }
		text := fmt.Sprintf(unit+"[initial]; x = 'uniform(0.5, 1)'; y = 'normal(0, 0.3)'; [equations]; x = 'y + %s'; y = '%s + %s - x'", term(), term(), term())
		if v := train(t, load(t, text), tableau.Settings{Stages: 2 + rng.IntN(3), Starts: 24, Samples: 128}).Verdict; !(v.RatioToBest <= 1.02) {
			t.Errorf("%s: ratio %.3g", text, v.RatioToBest)
		}
	}
}

func TestThreadsAndBackEndsGiveTheSameBits(t *testing.T) {
	for _, s := range []tableau.Settings{{Starts: 12, Samples: 100, Steps: 4, Embedded: true}, {Method: "paper", Steps: 2000, Samples: 200},
		{Error: 1e-3, Starts: 4, Steps: 2, Samples: 32, Stages: 2, Memory: new(1)}} {
		var first *tableau.Tableau
		for i, backend := range []string{"", "", "portable"} {
			t.Setenv("RKNN_CPU", backend)
			o := engine.TrainOptions{Options: onCPU, Settings: s}
			o.Threads = i + 1
			result, err := engine.Train(t.Context(), load(t, "brusselator"), o)
			if err != nil {
				t.Fatal(err)
			}
			if result.Tableau.Training.Device = ""; first == nil {
				first = result.Tableau
			} else if !reflect.DeepEqual(result.Tableau, first) {
				t.Errorf("%+v on %d threads: %+v, but on one: %+v", s, o.Threads, result.Tableau, first)
			}
		}
	}
}

func TestAnInterruptionKeepsTheBestSoFar(t *testing.T) {
	f := load(t, "brusselator")
	for phase, most := range map[string]tableau.Number{"climbing": 1, "varying": 0.6, "judging": 0.6} {
		ctx, cancel := context.WithCancel(t.Context())
		result, err := engine.Train(ctx, f, engine.TrainOptions{Options: onCPU, Settings: tableau.Settings{Starts: 32}, Progress: func(p engine.Progress) {
			if p.Phase == phase {
				cancel()
			}
		}})
		if cancel(); !errors.Is(err, context.Canceled) || result == nil || result.Stop != engine.Interrupted || !result.Tableau.Training.Interrupted {
			t.Fatalf("%s: %+v, %v", phase, result, err)
		}
		if v := evaluate(t, f, engine.EvalOptions{}, result.Tableau); !(v.RatioToBest <= 1.02*most) {
			t.Errorf("%s: ratio %.3g", phase, v.RatioToBest)
		}
	}
}

func TestAToleranceStopsEarly(t *testing.T) {
	for _, s := range []tableau.Settings{{Tolerance: new(0.3)}, {Method: "paper", Tolerance: new(0.9)}} {
		early := train(t, load(t, "vanderpol"), s)
		s.Tolerance = new(0.0)
		if full := train(t, load(t, "vanderpol"), s); early.Stop != engine.Converged || full.Stop != engine.Finished || early.Steps >= full.Steps {
			t.Errorf("%q: %s after %d steps, and with no tolerance %s after %d", s.Method, early.Stop, early.Steps, full.Stop, full.Steps)
		}
	}
}

func TestCSVTasksAreRecordedAndTestedApart(t *testing.T) {
	rows, rng := "a,y\n", rand.New(rand.NewPCG(3, 4))
	for range 50 {
		rows += fmt.Sprintf("%v,%v\n", 1+rng.Float64(), 1+rng.Float64())
	}
	path := filepath.Join(t.TempDir(), "tasks.csv")
	if err := os.WriteFile(path, []byte(rows), 0o644); err != nil {
		t.Fatal(err)
	}
	f, err := load(t, "square").WithTasks(path)
	if err != nil {
		t.Fatal(err)
	}
	o, warnings := engine.TrainOptions{Options: onCPU, Settings: tableau.Settings{Stages: 2}}, ""
	o.Seed, o.Warn = 7, func(message string) { warnings += message }
	result, err := engine.Train(t.Context(), f, o)
	if err != nil {
		t.Fatal(err)
	}
	if result.Verdict.Tasks != 10 || !(result.Verdict.Ratio < 0.2) || !strings.Contains(warnings, "50") {
		t.Errorf("ratio %.3g on %d tasks; warnings: %s", result.Verdict.Ratio, result.Verdict.Tasks, warnings)
	}
	recorded, err := engine.TrainedFamily(result.Tableau)
	if err != nil {
		t.Fatal(err)
	}
	if again := evaluate(t, recorded, engine.EvalOptions{}, result.Tableau); !reflect.DeepEqual(again, result.Verdict) {
		t.Errorf("from its own record: %+v, want %+v", again.Scores, result.Verdict.Scores)
	}
}

func TestBadSettingsAreInputErrors(t *testing.T) {
	for want, s := range map[string]tableau.Settings{
		"number of stages": {Stages: 9}, "the order": {Order: 11}, "classical order": {ClassicalOrder: -1},
		"samples": {Samples: math.MaxInt32}, "starts": {Starts: 1e6}, "tolerance": {Tolerance: new(math.NaN())},
		"unknown method": {Method: "adam"}, "belong to the paper's method": {LossSteps: 2},
		"the memory": {Memory: new(5)}, "plain tableaux only": {Method: "paper", Memory: new(1)},
		"needs equal ones": {Embedded: true, Memory: new(1)}, "only of a plain tableau": {Order: 3, Memory: new(1)},
		"between 0 and 1": {Error: 2}, "chooses a fixed one": {Error: 1e-6, Embedded: true},
		"unknown reference": {Method: "paper", Reference: "rk99"},
		"nothing to learn":  {Method: "paper", LossWeight: new(0.0), TaylorWeight: new(0.0)},
	} {
		_, err := engine.Train(t.Context(), load(t, "linear"), engine.TrainOptions{Options: onCPU, Settings: s})
		if !errors.Is(err, engine.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v, want %q", s, err, want)
		}
	}
	if _, err := engine.Train(t.Context(), nil, engine.TrainOptions{}); !errors.Is(err, engine.ErrInput) {
		t.Errorf("no family: %v", err)
	}
}

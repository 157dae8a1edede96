package engine_test

import (
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// misleading judges a method whose mean ratio at the ten step sizes flatters it, on the family it was learned for.
// The right figures in these tests were found with SciPy.
func misleading(t *testing.T, name string, samples int, assignments ...string) (v *engine.Verdict, warnings string) {
	t.Helper()
	method, err := tableau.Load(filepath.Join("testdata", "misleading", name+".json"))
	if err != nil {
		t.Fatal(err)
	}
	f, err := engine.TrainedFamily(method)
	if err == nil && len(assignments) > 0 {
		f, err = f.Set(assignments...)
	}
	if err != nil {
		t.Fatal(err)
	}
	o := engine.EvalOptions{Options: engine.Options{Warn: func(message string) { warnings += message + "\n" }}, Samples: samples}
	return evaluate(t, f, o, method), warnings
}

func lacksSentence(t *testing.T, v *engine.Verdict, part string) {
	t.Helper()
	if text := strings.Join(v.Summary, " "); strings.Contains(text, part) {
		t.Errorf("the verdict says %q: %s", part, text)
	}
}

func TestUnseenStepsDecideTheHeadlineWhenTheyDiffer(t *testing.T) {
	v, _ := misleading(t, "step_grid_overfit", 32)
	if u := v.Unseen; !near(1/v.RatioToBest, 24.7, 0.1) || !u.Decides || !near(1/u.RatioToBest, 1.7, 0.25) || u.CostRatio < 2*v.CostRatio {
		t.Errorf("the ratio is %v at the ten steps and %v at others, and the cost ratios %v and %v", v.RatioToBest, u.RatioToBest, v.CostRatio, u.CostRatio)
	}
	if !strings.Contains(v.Summary[0], " it is 1.") {
		t.Errorf("the headline is %q", v.Summary[0])
	}
	wantSentence(t, v, "at h = 0.121 it has 10")

	smooth, _ := misleading(t, "stiff20", 32)
	if smooth.Unseen.Decides || len(smooth.Unseen.Steps) != 9 {
		t.Errorf("a smooth ratio of %v is %v at %d other steps", smooth.RatioToBest, smooth.Unseen.RatioToBest, len(smooth.Unseen.Steps))
	}
}

func TestSingleStepIsUsedExactly(t *testing.T) {
	v, warnings := misleading(t, "step_rounded", 64)
	if !near(v.Steps[0].Step, 0.03, 1e-15) || !near(v.Horizon, 0.09, 1e-15) || !near(1/v.RatioToBest, 90, 0.05) || v.Unseen != nil {
		t.Errorf("the ratio is %v at h = %v up to %v", v.RatioToBest, v.Steps[0].Step, v.Horizon)
	}
	if !strings.Contains(warnings, "cut to 0.09, after 3 whole steps") {
		t.Errorf("the warnings are %q", warnings)
	}
	wantSentence(t, v, "At h = 0.03, use step_rounded-3: on step_rounded up to t = 0.09")
	lacksSentence(t, v, "of 10")
	// In floating point 0.3/0.1 is just below 3, and 3·0.1 just above 0.3.
	for _, horizon := range []string{"0.3", "0.7"} {
		if v, warnings := misleading(t, "step_rounded", 1, "step=0.1", "horizon="+horizon); warnings != "" || !near(v.Steps[0].Step, 0.1, 1e-15) {
			t.Errorf("up to %s: h = %v, and %q", horizon, v.Steps[0].Step, warnings)
		}
	}
}

func TestTrainingUsesASingleStepExactly(t *testing.T) {
	result := train(t, load(t, "linear", "a=10", "horizon=0.1", "step=0.03"), tableau.Settings{Stages: 2, Starts: 2, Samples: 32})
	// With one rate, two stages can be exact, but only at the step that they were fitted to.
	r := result.Tableau.Analyze().StabilityPolynomial
	if factor := r[0] - 0.3*r[1] + 0.09*r[2]; !near(factor, math.Exp(-0.3), 1e-6) || !near(result.Tableau.Training.Horizon, 0.09, 1e-15) {
		t.Errorf("a step multiplies by %v up to t = %v", factor, result.Tableau.Training.Horizon)
	}
}

func TestTenTimesTheHorizon(t *testing.T) {
	v, _ := misleading(t, "one_step_chained", 256)
	if long := v.LongHorizon; !near(1/v.RatioToBest, 2.12, 0.03) || long.Horizon != 1 || long.BestClassical != "rk4" || !near(long.RatioToBest, 1.27, 0.05) {
		t.Errorf("the ratio is %v, and then %+v", v.RatioToBest, long)
	}
	wantSentence(t, v, "up to t = 0.1 ")
	wantSentence(t, v, "times the error of rk4: train on the horizon")

	blowsUpAtTwo := load(t, unit+"[initial]; y = 'uniform(0.4, 0.5)'; [equations]; y = 'y^2'")
	if v := evaluate(t, blowsUpAtTwo, engine.EvalOptions{Samples: 8}, testbedtest.Classical(t, "heun3")); v.LongHorizon != nil {
		t.Errorf("there is no solution, yet %+v", v.LongHorizon)
	}
}

func TestSmallStatesThatLoseAreNamed(t *testing.T) {
	v, _ := misleading(t, "small_states_worse", 8, "step=0.01")
	want := map[string]float64{"V": 1. / 12, "h": 3, "j": 5, "f": 3.6}
	for _, state := range v.States {
		if ratio, known := want[state.Name]; known && !near(state.RatioToBest, ratio, 0.2) {
			t.Errorf("%s has the ratio %v, want %v", state.Name, state.RatioToBest, ratio)
		}
	}
	for _, part := range []string{"in j (up to ", ", f (up to ", ", h (up to ", "[scales]"} {
		wantSentence(t, v, part)
	}
}

func TestScalesWeighTheStates(t *testing.T) {
	const equations = "; [equations]; slow = '-slow'; fast = '-5*fast'"
	euler := testbedtest.Classical(t, "euler")
	plain := evaluate(t, load(t, unit+"[initial]; slow = 1; fast = 1"+equations), engine.EvalOptions{Samples: 1}, euler)
	scaled := evaluate(t, load(t, unit+"[scales]; fast = 1e-6; [initial]; slow = 1; fast = 1e-6"+equations), engine.EvalOptions{Samples: 1}, euler)
	if !near(scaled.RelativeError, float64(plain.RelativeError), 1e-9) || !near(scaled.CostRatio, float64(plain.CostRatio), 1e-4) {
		t.Errorf("scaled, the error is %v and the cost ratio %v, want %v and %v", scaled.RelativeError, scaled.CostRatio, plain.RelativeError, plain.CostRatio)
	}
}

func TestNothingHeldOut(t *testing.T) {
	v, warnings := misleading(t, "single_task", 32)
	if v.HeldOut != 0 || v.DistinctTasks != 1 || !strings.HasPrefix(v.Summary[0], "Nothing was held out") || !strings.Contains(warnings, "nothing is held out") {
		t.Errorf("%d held out of %d distinct: %q, %q", v.HeldOut, v.DistinctTasks, v.Summary, warnings)
	}
	lacksSentence(t, v, "use single_task-4")

	v, _ = misleading(t, "single_task", 32, "a=1.01")
	if v.HeldOut != 32 || !near(1/v.RatioToBest, 24, 0.1) {
		t.Errorf("%d held out, with the ratio %v", v.HeldOut, v.RatioToBest)
	}
	wantSentence(t, v, "from a single task")
}

func TestTasksFromAFewValuesAreNotHeldOut(t *testing.T) {
	f := load(t, "linear", "a=floor(uniform(1, 4))", "y=1")
	if v := train(t, f, tableau.Settings{Stages: 2, Starts: 2, Steps: 2}).Verdict; v.HeldOut != 0 || v.DistinctTasks != 3 {
		t.Errorf("%d held out of %d distinct", v.HeldOut, v.DistinctTasks)
	}
}

func TestNoWinWhereTheErrorPassesTheSolution(t *testing.T) {
	v, _ := misleading(t, "stiff20", 64)
	wantSentence(t, v, "At larger steps it stops winning by h = 0.1")
	// At h = 0.2 it blows up less than its rivals do.
	v, _ = misleading(t, "stiff20", 64, "step=0.2")
	if v.RatioToBest > 1 || !strings.HasPrefix(v.Summary[0], "Do not use stiff20-3 at h = 0.2") {
		t.Errorf("the ratio is %v: %q", v.RatioToBest, v.Summary)
	}
	lacksSentence(t, v, "as accurate")
	v, _ = misleading(t, "stiff20", 64, "step=[0.02, 0.25]")
	wantSentence(t, v, "or above, where its errors are as large as the solutions")
	lacksSentence(t, v, "to 0.25")

	unstableOnATenth := load(t, "horizon = 1; step = 0.1; [parameters]; u = 'uniform(0, 1)'; [initial]; y = 1; [equations]; y = '-if(u < 0.9, 1, 25)*y'")
	v = evaluate(t, unstableOnATenth, engine.EvalOptions{}, testbedtest.Classical(t, "heun2"))
	if v.RelativeError > 0.01 || !strings.HasPrefix(v.Summary[0], "Do not use heun2") {
		t.Errorf("the mean error is %v: %q", v.RelativeError, v.Summary)
	}
}

func TestWinInTheMeanButNotInTheTail(t *testing.T) {
	// On y' = −ay this is nearly exact at a = 2, where 90% of the tasks are, and worse than Heun's at a = 0.2.
	const z = -0.2
	quadratic := (math.Exp(z) - 1 - z) / (z * z)
	method := &tableau.Tableau{Name: "mine", A: [][]float64{{0, 0}, {quadratic, 0}}, B: []float64{0, 1}}
	f := load(t, "horizon = 1; step = 0.1; [parameters]; u = 'uniform(0, 1)'; [initial]; y = 1; [equations]; y = '-if(u < 0.9, 2 + u/100, 0.2)*y'")
	v := evaluate(t, f, engine.EvalOptions{}, method)
	factor := func(quadratic float64) float64 { return math.Pow(0.98+quadratic*0.0004, 10) - math.Exp(-0.2) }
	if want := math.Abs(factor(quadratic) / factor(0.5)); v.RatioToBest > 0.1 || !near(v.RatioToBestP95, want, 1e-6) {
		t.Errorf("the ratio is %v, and %v in the tail, want %v", v.RatioToBest, v.RatioToBestP95, want)
	}
	wantSentence(t, v, "wins in the mean but not in the tail")
}

func TestBestNeverScoresWorseThanTheReference(t *testing.T) {
	v := evaluate(t, load(t, "vanderpol", "horizon=10"), engine.EvalOptions{Options: onCPU}, testbedtest.Classical(t, "rk3-2"))
	if v.ReferenceDiverged == 0 || v.RatioToBest < v.Ratio {
		t.Errorf("%+v, with %d of the reference's diverged", v.Scores, v.ReferenceDiverged)
	}
}

func TestAnyTableauIsJudgedAtItsTrueCost(t *testing.T) {
	f, o := load(t, "vanderpol", "step=0.05"), engine.EvalOptions{Samples: 32}
	printed := &tableau.Tableau{Name: "printed", A: [][]float64{{0, 0, 0, 0}, {0.5, 0, 0, 0}, {0, 0.75, 0, 0}, {2. / 9, 1. / 3, 4. / 9, 0}}, B: []float64{2. / 9, 1. / 3, 4. / 9, 0}}
	if got, want := evaluate(t, f, o, printed), evaluate(t, f, o, testbedtest.Classical(t, "bs3")); got.Stages != 3 || got.Scores != want.Scores || got.CostRatio != want.CostRatio {
		t.Errorf("with its last row: %d stages, %+v, want %+v", got.Stages, got.Scores, want.Scores)
	}

	const stages = 32 // that many steps of Euler's
	chain := &tableau.Tableau{Name: "chain", B: slices.Repeat([]float64{1. / stages}, stages)}
	for i := range stages {
		chain.A = append(chain.A, append(slices.Clone(chain.B[:i]), make([]float64, stages-i)...))
	}
	if v := evaluate(t, f, o, chain); v.Steps[0].Evaluations != 20*stages || v.BestClassical != "vern9" || v.CostRatio < 5 {
		t.Errorf("%+v, with the cost ratio %v", v.Scores, v.CostRatio)
	}

	v := evaluate(t, f, o, testbedtest.Classical(t, "abm4"))
	if v.Memory != 2 || v.Steps[0].Evaluations != 2*9+18*2 || v.Reference != "heun2" {
		t.Errorf("memory %d and %v evaluations, against %s", v.Memory, v.Steps[0].Evaluations, v.Reference)
	}
	wantSentence(t, v, "2-stage method, for 1.35 times the evaluations of f.")
	wantSentence(t, v, "it takes 54 evaluations of f in all, 18 of them to start")
}

// The figures are from NumPy, on 256 other tasks.
func TestCostRatioAgreesWithAnIndependentCount(t *testing.T) {
	for _, test := range []struct {
		family, step, method, rival string
		want                        float64
	}{
		{"vanderpol", "0.05", "rk4", "vern6", 1.486},
		{"brusselator", "0.02", "heun2", "cashkarp5", 2.062},
	} {
		v := evaluate(t, load(t, test.family, "step="+test.step), engine.EvalOptions{Options: onCPU}, testbedtest.Classical(t, test.method))
		if rival := v.Steps[0].FixedRival; !near(v.CostRatio, test.want, 0.05) || rival.Name != test.rival {
			t.Errorf("%s on %s: the cost ratio is %v to %s, want %v to %s", test.method, test.family, v.CostRatio, rival.Name, test.want, test.rival)
		}
	}
}

// On y' = −2y every task has the same relative error, so the mean and the tail cost the same.
func TestEvaluationsSavedAreAgainstTheFullField(t *testing.T) {
	v := evaluate(t, load(t, "linear", "a=2", "step=0.01"), engine.EvalOptions{Samples: 4}, testbedtest.Classical(t, "dopri5"))
	if rival := testbedtest.Classical(t, v.Steps[0].Rival); rival.Analyze().ClassicalOrder < 7 || !near(1-v.EvaluationsSaved, float64(v.CostRatio), 0.02) || v.CostRatio < 3 {
		t.Errorf("against %s it saves %v, and the cost ratio is %v", rival.Name, v.EvaluationsSaved, v.CostRatio)
	}
}

func TestNoPublishedMethodBeatsTheFieldThatItIsIn(t *testing.T) {
	for name, step := range map[string]string{"vern6": "0.1", "dop853": "0.125", "vern8": "0.05"} {
		v := evaluate(t, load(t, "vanderpol", "step="+step), engine.EvalOptions{Samples: 64}, testbedtest.Classical(t, name))
		if v.CostRatio < 0.95 || v.EvaluationsSaved > 0.05 {
			t.Errorf("%s has the cost ratio %v, and saves %v", name, v.CostRatio, v.EvaluationsSaved)
		}
	}
}

func TestDivergenceAtAnUndefinedPointIsExplained(t *testing.T) {
	f := load(t, "horizon = 1; step = 0.1; [initial]; a = 1; b = 0; c = 0; d = 0; e = 0; "+
		"[equations]; a = '-2*a'; b = '2*(a - b)'; c = '2*(b - c)'; d = 'c - d/5'; e = 'd^1.5'")
	v := evaluate(t, f, engine.EvalOptions{Samples: 1}, testbedtest.Classical(t, "verner6"))
	wantSentence(t, v, "^1.5")
	lacksSentence(t, v, "or above")
}

func TestEmbeddedPairMeetsThePublishedOnes(t *testing.T) {
	var names []string
	for _, curve := range evaluate(t, load(t, "vanderpol"), engine.EvalOptions{Samples: 8}, testbedtest.Classical(t, "merson4")).Adaptive.Curves {
		names = append(names, curve.Name)
	}
	if want := []string{"merson4", "bs3", "dopri5", "tsit5", "dop853"}; !slices.Equal(names, want) {
		t.Errorf("the curves are of %v, want %v", names, want)
	}
}

func TestProgressOfAnEvaluationRisesToTheEnd(t *testing.T) {
	var fractions []float64
	o := engine.EvalOptions{Samples: 2000, Progress: func(p engine.Progress) { fractions = append(fractions, p.Fraction) }}
	v := evaluate(t, load(t, "linear"), o, testbedtest.Classical(t, "heun2"))
	if last := len(fractions) - 1; v.Tasks != 2000 || last < 5 || !slices.IsSorted(fractions) || fractions[last-1] < 0.5 || fractions[last] != 1 {
		t.Errorf("%d tasks went %.2f", v.Tasks, fractions)
	}
}

func TestVerdictKeepsTheKeysOfTheFirstRelease(t *testing.T) {
	text, err := json.Marshal(evaluate(t, load(t, "linear"), engine.EvalOptions{Samples: 2}, testbedtest.Classical(t, "bs3")))
	var document any
	if err != nil || json.Unmarshal(text, &document) != nil {
		t.Fatal(err)
	}
	const step = "step error ratio ratio_to_best interval spread diverged evaluations rival rival_evaluations"
	for path, keys := range map[string]string{
		"": "name family stages device tasks seed summary reference ratio worst_step_ratio best_classical ratio_to_best diverged ratio_interval " +
			"ratio_to_best_interval reference_diverged ratio_to_taylor relative_error classical_order family_order series_residuals evaluations_saved",
		"steps": step, "outside": step, "worst_tasks": "task values ratio_to_best", "curves": "name stages", "curves points": "step evaluations error",
		"adaptive": "winner evaluations_saved", "adaptive costs": "evaluations rival rival_evaluations", "adaptive curves points": "step tolerance evaluations error",
	} {
		object := document
		for part := range strings.FieldsSeq(path) {
			object = object.(map[string]any)[part]
			if list, ok := object.([]any); ok {
				object = list[0]
			}
		}
		for key := range strings.FieldsSeq(keys) {
			if _, ok := object.(map[string]any)[key]; !ok {
				t.Errorf("%q lacks %q", path, key)
			}
		}
	}
}

package engine_test

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// logistic has the solution 1/(1 + (1/y₀ − 1)·exp(−a·t)).
const logistic = "horizon = 6; [parameters]; a = 'uniform(1, 2)'; [initial]; y = 'uniform(0.05, 0.2)'; [equations]; y = 'a*y*(1 - y)'"

// integrate follows the definition of a method with memory, in plain Go. It counts the evaluations of f.
func integrate(m *tableau.Tableau, f func(float64) float64, y, h float64, steps int) (states []float64, evaluations int) {
	var slopes []float64
	states = []float64{y}
	for n := range steps {
		now := m
		if m.Memory != nil && n < len(m.Memory.Slopes[0]) {
			now = m.Memory.Starter
		}
		var k []float64
		for i, row := range append(slices.Clone(now.A), now.B) {
			y = states[n]
			for j := range k {
				y += h * row[j] * k[j]
			}
			for l := 0; now.Memory != nil && l < len(now.Memory.Slopes[0]); l++ {
				y += now.Memory.States[i][l]*(states[n-1-l]-states[n]) + h*now.Memory.Slopes[i][l]*slopes[n-1-l]
			}
			if i < now.Stages() {
				k = append(k, f(y))
			}
		}
		states, slopes, evaluations = append(states, y), append(slopes, k[0]), evaluations+len(k)
	}
	return states, evaluations
}

// onLogistic returns the error that 95% of fresh tasks stay below, by the closed form.
func onLogistic(m *tableau.Tableau) (reached float64, evaluations int) {
	rng, h := rand.New(rand.NewPCG(5, 6)), m.Training.Step[0]
	errors := make([]float64, 1000)
	for task := range errors {
		a, y := 1+rng.Float64(), 0.05+0.15*rng.Float64()
		exact := func(t float64) float64 { return 1 / (1 + (1/y-1)*math.Exp(-a*t)) }
		var states []float64
		states, evaluations = integrate(m, func(y float64) float64 { return a * y * (1 - y) }, y, h, int(math.Round(6/h)))
		for n, state := range states {
			errors[task] = max(errors[task], math.Abs(state-exact(float64(n)*h))/exact(6))
		}
	}
	slices.Sort(errors)
	return errors[950], evaluations
}

func TestTheCheapestMethodReachesItsErrorByTheClosedForm(t *testing.T) {
	for _, s := range []tableau.Settings{
		{Error: 1e-7, Starts: 8},
		{Error: 1e-4, Starts: 4, Stages: 2},
		{Error: 1e-5, Starts: 4, Memory: new(0)},
		{Error: 1e-5, Starts: 4, Stages: 3, Memory: new(1)},
	} {
		result := train(t, load(t, logistic), s)
		m, target := result.Tableau, result.Target
		reached, evaluations := onLogistic(m)
		if reached > s.Error || evaluations != target.Evaluations || !near(target.Reached, reached, 0.5) {
			t.Errorf("%+v: reaches %.3g in %d evaluations, and reports %+v", s, reached, evaluations, target)
		}
		if m.Training.Step != [2]float64{target.Step, target.Step} {
			t.Errorf("%+v: the saved steps are %v, want %v", s, m.Training.Step, target.Step)
		}
		memory := 0
		if m.Memory != nil {
			memory = len(m.Memory.Slopes[0])
		}
		if s.Stages > 0 && m.Stages() != s.Stages || s.Memory != nil && memory != *s.Memory {
			t.Errorf("%+v: %d stages and memory %d", s, m.Stages(), memory)
		}
		if s.Stages == 0 && float64(evaluations) > 0.75*float64(target.RivalEvaluations) {
			t.Errorf("%+v: %+v saves too little", s, target)
		}
	}
}

func TestAPublishedMethodIsReturnedWhereNothingIsCheaper(t *testing.T) {
	result := train(t, load(t, "horizon = 1; [initial]; y = 'uniform(1, 2)'; [equations]; y = 2"), tableau.Settings{Error: 1e-9, Starts: 4})
	if result.Stop != engine.Classical || result.Tableau.Name != "euler" || result.Target.Evaluations != 1 {
		t.Errorf("%s, %s, %+v", result.Stop, result.Tableau.Name, result.Target)
	}
}

func TestAnErrorOutOfReachFailsWithTheBestReached(t *testing.T) {
	result, err := engine.Train(t.Context(), load(t, logistic), engine.TrainOptions{Options: onCPU, Settings: tableau.Settings{Error: 1e-17}})
	if err == nil || errors.Is(err, engine.ErrInput) || !strings.Contains(err.Error(), "best reached is") || result == nil {
		t.Fatalf("%+v, %v", result, err)
	}
	if reached, _ := onLogistic(result.Tableau); reached > 1e-13 || result.Target.Reached > 1e-13 {
		t.Errorf("the best reaches %g, and reports %+v", reached, result.Target)
	}
}

func TestMemoryBeatsAPlainTableauAndIsZeroStable(t *testing.T) {
	f := load(t, logistic, "step=0.25")
	plain, _ := onLogistic(train(t, f, tableau.Settings{Stages: 2, Starts: 16}).Tableau)
	for memory := 1; memory <= 4; memory++ {
		m := train(t, f, tableau.Settings{Stages: 2, Memory: &memory, Starts: 16, Samples: 64}).Tableau
		if reached, _ := onLogistic(m); reached > plain/5 {
			t.Errorf("memory %d reaches %.3g, and none %.3g", memory, reached, plain)
		}
		analysis := m.Analyze()
		for _, root := range analysis.ParasiticRoots {
			if cmplx.Abs(complex(root[0], root[1])) > 0.95 {
				t.Errorf("memory %d has the parasitic root %v", memory, root)
			}
		}
		if analysis.ClassicalOrder < 1 || len(analysis.ParasiticRoots) != memory {
			t.Errorf("memory %d: order %d, roots %v", memory, analysis.ClassicalOrder, analysis.ParasiticRoots)
		}
	}
}

// Here stability sets the step: y follows cos(x) at a rate of up to 400, from a start that has no transient.
func TestAStiffFamilyGetsALongStabilityInterval(t *testing.T) {
	f := load(t, "horizon = 4; [parameters]; a = 'uniform(0.1, 1)'; [initial]; x = 0; y = 1; [equations]; x = 'a'; y = '400*a*(cos(x) - y) - a*sin(x)'")
	result := train(t, f, tableau.Settings{Error: 1e-4, Starts: 3, Steps: 5})
	interval := float64(result.Tableau.Analyze().RealStability)
	if target := result.Target; target.Evaluations > target.RivalEvaluations/2 || interval < 0.9*400*target.Step {
		t.Errorf("%s has the interval %g: %+v", result.Tableau.Name, interval, target)
	}
}

func TestWhereFSwitchesInTimeSolvingCostsWhatTrainingSaid(t *testing.T) {
	f := load(t, "horizon = 2; [parameters]; k = 'uniform(1, 2)'; [initial]; c = 0; [equations]; c = 'if(t < 0.7, 5, 0) - k*c'")
	o, warnings := engine.TrainOptions{Options: onCPU, Settings: tableau.Settings{Error: 1e-2, Starts: 2, Steps: 5}}, ""
	result := train(t, f, o.Settings)
	summary, err := engine.Solve(t.Context(), f, result.Tableau, engine.SolveOptions{Options: onCPU, Samples: 1}, func(*engine.Solution) error { return nil })
	if err != nil || result.Tableau.Memory != nil || summary.Evaluations > int64(result.Target.Evaluations) {
		t.Errorf("%+v for %+v: %v", summary, result.Target, err)
	}
	o.Memory, o.Stages, o.Warn = new(1), 2, func(message string) { warnings += message }
	if _, err := engine.Train(t.Context(), f, o); err != nil || !strings.Contains(warnings, "solving restarts it") {
		t.Errorf("%v; warnings: %s", err, warnings)
	}
}

package solve_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os/exec"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/peer"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func control(tolerance float64) solve.Control {
	return solve.Control{Relative: tolerance, Absolute: tolerance / 1000, MaxAttempts: 20_000, MaxLog: 1 << 24}
}

func TestAdaptiveStepsAreSciPys(t *testing.T) {
	type run struct {
		Times, Final []float64
		Evaluations  float64
	}
	python := peer.Python(t, "scipy")
	p := testbedtest.New(t, "vanderpol", "horizon=10", "equations.v=a*(1 - u^2)*v - u + cos(3*t)")
	batch := p.Draw(familyfile.All, 0, 3)
	var cases []map[string]any
	var ours, theirs []run
	for method, name := range map[string]string{"RK23": "bs3", "RK45": "dopri5"} {
		pair := solve.NewPair(p, testbedtest.Classical(t, name), true)
		for _, test := range []struct{ tolerance, first float64 }{{1e-2, 0}, {1e-4, 0}, {1e-7, 0}, {1e-4, 2}} {
			c := control(test.tolerance)
			c.FirstStep = test.first
			result := pair.Solve(batch, c)
			for task := range batch.N {
				params, y := testbedtest.Task(batch, task)
				options := map[string]any{"method": method, "rtol": c.Relative, "atol": c.Absolute, "y0": y, "args": params}
				if test.first > 0 {
					options["first_step"] = test.first
				}
				times, states := result.Append(task, nil, nil)
				cases, ours = append(cases, options), append(ours, run{times, states[len(states)-2:], result.Evaluations[task]})
			}
		}
	}
	input, _ := json.Marshal(cases)
	command := exec.Command(python, "testdata/scipy_steps.py")
	command.Stdin, command.Stderr = bytes.NewReader(input), t.Output()
	if output, err := command.Output(); err != nil || json.Unmarshal(output, &theirs) != nil {
		t.Fatalf("%v: %s", err, output)
	}
	for i, got := range ours {
		// An error estimate is a difference, so its rounding moves the steps by far more than the states.
		want := theirs[i]
		if got.Evaluations != want.Evaluations || !floats.EqualApprox(got.Times, want.Times, 1e-5) || !floats.EqualApprox(got.Final, want.Final, 1e-10) {
			t.Errorf("%v: %d steps and %v evaluations to %v, but SciPy takes %d and %v to %v",
				cases[i], len(got.Times), got.Evaluations, got.Final, len(want.Times), want.Evaluations, want.Final)
		}
	}
}

func TestEveryClassicalPairMeetsItsTolerance(t *testing.T) {
	p := testbedtest.New(t, scalar("a*cos(t)*y^2", 0.2, 4))
	batch := p.Draw(familyfile.All, 0, 35)
	for _, method := range slices.DeleteFunc(tableau.Catalogue(), func(m *tableau.Tableau) bool { return m.BEmbedded == nil }) {
		for _, tolerance := range []float64{1e-5, 1e-10} {
			result := solve.NewPair(p, method, false).Solve(batch, control(tolerance))
			for task := range batch.N {
				params, _ := testbedtest.Task(batch, task)
				times, y := result.Append(task, nil, nil)
				if err := math.Abs(y[0]*(5-params[0]*math.Sin(4)) - 1); times[0] != 4 || result.Diverged[task] != 0 || !(err < 500*tolerance) {
					t.Errorf("%s at %g: task %d ends at t = %v with a relative error of %.1e", method.Name, tolerance, task, times, err)
				}
			}
		}
	}
}

func TestATaskIsUnmovedByItsNeighbours(t *testing.T) {
	// The tasks' costs differ a hundredfold, so the batch is narrowed again and again.
	p := testbedtest.New(t, scalar("-2^(a^4/1.3)*(y - cos(t))", 0, 3))
	pair := solve.NewPair(p, testbedtest.Classical(t, "bs3"), false)
	together := pair.Solve(p.Draw(familyfile.All, 0, 300), control(1e-4))
	if slices.Max(together.Steps) < 100*slices.Min(together.Steps) {
		t.Fatalf("the steps range only from %v to %v", slices.Min(together.Steps), slices.Max(together.Steps))
	}
	for task := range 300 {
		alone := pair.Solve(p.Draw(familyfile.All, task, 1), control(1e-4))
		if _, got := together.Append(task, nil, nil); got[0] != alone.Log[1] || together.Evaluations[task] != alone.Evaluations[0] {
			t.Errorf("task %d ends at %v after %v evaluations, but alone at %v after %v", task, got, together.Evaluations[task], alone.Log[1], alone.Evaluations)
		}
	}
}

func TestATaskStopsWhereItCannotGoOn(t *testing.T) {
	for _, test := range []struct {
		slope        string
		horizon, end float64
	}{
		{"y^2", 2, 1}, {"-1/y", 2, 0.5}, {"sqrt(1.5 - t)", 2, 1.5}, {"log(-y)", 2, 0}, {"-1e9*(y - cos(t))", 2, 0},
		{"y", 600, 600}, // far beyond the square root of the largest number
	} {
		p := testbedtest.New(t, scalar(test.slope, 1, test.horizon))
		result := solve.NewPair(p, testbedtest.Classical(t, "dopri5"), false).Solve(p.Draw(familyfile.All, 0, 1), control(1e-6))
		if !(math.Abs(result.Log[0]-test.end) < 1e-3) || (result.Diverged[0] == 0) != (test.end == test.horizon) {
			t.Errorf("y' = %s: stopped at %v with diverged = %v, want t = %g", test.slope, result.Log, result.Diverged, test.end)
		}
	}
}

func TestALearnedPairStaysNearItsStepRange(t *testing.T) {
	p, method := testbedtest.New(t, "linear"), testbedtest.Classical(t, "dopri5")
	method.Training = &tableau.Training{Step: [2]float64{0.01, 0.0625}}
	c := control(0.1)
	c.FirstStep = 1
	if result := solve.NewPair(p, method, false).Solve(p.Draw(familyfile.All, 0, 1), c); result.Steps[0] != 8 {
		t.Errorf("took %v steps, want 8 of 0.125", result.Steps)
	}
}

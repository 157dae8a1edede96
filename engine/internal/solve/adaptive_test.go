package solve_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/peer"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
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
	rows := solve.NewPairFor(p, testbedtest.Classical(t, "bs3"), solve.Rows{Every: 3}).Solve(p.Draw(familyfile.All, 0, 300), control(1e-4))
	if !slices.Equal(rows.Log, together.Log) {
		t.Error("a row at the horizon differs from the last state")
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

func TestAdaptiveStepsLandOnSwitchesInTime(t *testing.T) {
	eachDose(t, func(dose string, batch *testbed.Batch, worst func(*solve.Result) float64) {
		for _, rows := range []solve.Rows{{}, {Every: 0.1}} {
			result := solve.NewPairFor(batch.Testbed, testbedtest.Classical(t, "dopri5"), rows).Solve(batch, control(1e-9))
			// Finding a jump by rejected steps would cost hundreds of evaluations.
			if err := worst(result); !(err < 2e-9) || slices.Max(result.Evaluations) > 450 {
				t.Errorf("%s, %+v: the error is %.2g after %v evaluations", dose, rows, err, slices.Max(result.Evaluations))
			}
		}
	})
}

func TestSlidingIsToldFromCrossing(t *testing.T) {
	const friction = `horizon = 40; [initial]; x = 3.5; v = 0.1; [equations]; x = "v"; v = "-x - 0.5*sign(v)"`
	for family, from := range map[string]float64{
		scalar("-sign(y)", 1, 50):                                    1,
		scalar("-y/abs(y) + t/100", 1, 50):                           1,
		scalar("if(y < t, 3, 0)", 1, 500):                            1,
		scalar("2.5 - floor(y)", 0, 500):                             3,
		friction:                                                     3 * math.Pi,
		scalar("1 + mod(floor(y), 2)", 0, 9):                         0,
		scalar("if(y > 1, 90, 200)*(1 - y)", 0, 50):                  0, // at rest on a corner, with steps at the edge of stability
		strings.Replace(friction, "-x - 0.5*sign(v)", "-sign(x)", 1): 0,
	} {
		p := testbedtest.New(t, family)
		batch, pair := p.Draw(familyfile.All, 0, 1), solve.NewPair(p, testbedtest.Classical(t, "dopri5"), false)
		for _, tolerance := range []float64{1e-4, 1e-7, 1e-10} {
			result := pair.Solve(batch, control(tolerance))
			slides := result.Diverged[0] == 1 && strings.Contains(pair.Explain(batch, result, 0), "slides along the switch")
			if slides != (from > 0) || slides && (result.Log[0] < from || result.Evaluations[0] > 8000) || !slides && result.Diverged[0] == 1 {
				t.Errorf("%s at %g: ends at %v after %v evaluations; %s", family, tolerance, result.Log, result.Evaluations, pair.Explain(batch, result, 0))
			}
		}
	}
}

func TestScalesMakeTheStepsIndependentOfUnits(t *testing.T) {
	run := func(unit float64) *solve.Result {
		p := testbedtest.New(t, fmt.Sprintf(`horizon = 9; [initial]; u = %g; v = 0; [scales]; u = %[1]g; [equations]; u = "%[1]g*v"; v = "-u/%[1]g"`, unit))
		return solve.NewPair(p, testbedtest.Classical(t, "tsit5"), false).Solve(p.Draw(familyfile.All, 0, 1), control(1e-5))
	}
	if one, tiny := run(1), run(0x1p-40); one.Evaluations[0] != tiny.Evaluations[0] || one.Log[1] != tiny.Log[1]*0x1p40 {
		t.Errorf("ends at %v after %v evaluations, but in other units at %v after %v", one.Log, one.Evaluations, tiny.Log, tiny.Evaluations)
	}
}

package solve_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// scalar is a family with a between 1 and 2.
func scalar(slope string, start, horizon float64) string {
	return fmt.Sprintf(`horizon = %g; step = [0.01, 0.1]; [parameters]; a = "uniform(1, 2)"; [initial]; y = %g; [equations]; y = %q`, horizon, start, slope)
}

var eachStep = solve.Rows{EachStep: true}

func fixed(batch *testbed.Batch, method *tableau.Tableau, h float64, rows solve.Rows) *solve.Result {
	return solve.NewFixed(batch.Testbed, method, h, rows).Solve(batch, nil)
}

func TestFixedStepsMatchAPlainLoopAndLandOnTheHorizon(t *testing.T) {
	method := testbedtest.Classical(t, "rk38")
	for _, test := range []struct {
		horizon, h float64
		steps      int
	}{
		{1, 0.1, 10}, {0.7, 0.1, 7}, {0.9, 0.3, 3}, {2.1, 0.3, 7}, {1, 0.3, 4}, {1, 0.6, 2}, {1, 1, 1}, {1, 1e300, 1},
		{1 + 1e-9, 0.1, 11}, {1 - 1e-9, 0.1, 10}, {1, 1. / 1366, 1366}, {1, 1. / 1367, 1367}, {1, 3e-4, 3334}, // over several launches
	} {
		p := testbedtest.New(t, "duffing", fmt.Sprint("horizon=", test.horizon))
		batch := p.Draw(familyfile.All, 0, 35)
		whole, last := fixed(batch, method, test.h, eachStep), fixed(batch, method, test.h, solve.Rows{})
		for _, task := range []int{0, 34} {
			params, y := testbedtest.Task(batch, task)
			var wantTimes, want []float64
			for step := range test.steps {
				from, to := float64(step)*test.h, float64(step+1)*test.h
				if step == test.steps-1 {
					to = test.horizon
				}
				y, _ = testbedtest.Step(p, method, params, from, to-from, y)
				wantTimes, want = append(wantTimes, to), append(want, y...)
			}
			times, states := whole.Append(task, nil, nil)
			if !slices.Equal(times, wantTimes) || !floats.EqualApprox(states, want, 1e-13) {
				t.Fatalf("%+v: the trajectory of task %d has %d times, and ends at %v, want %v", test, task, len(times), states[len(states)-2:], y)
			}
			end, final := last.Append(task, nil, nil)
			if !slices.Equal(end, []float64{test.horizon}) || !slices.Equal(final, states[len(states)-2:]) || last.Evaluations[task] != float64(4*test.steps) {
				t.Errorf("%+v: task %d ends at %v, %v after %v evaluations, want %v", test, task, end, final, last.Evaluations[task], y)
			}
		}
	}
}

func TestEveryClassicalMethodConvergesAtItsOrder(t *testing.T) {
	p := testbedtest.New(t, scalar("a*cos(t)*y^2", 0.4, 4))
	batch := p.Draw(familyfile.All, 0, 32)
	for _, method := range tableau.Catalogue() {
		order := method.Analyze().ClassicalOrder
		worst := func(h float64) (err float64) {
			result := fixed(batch, method, h, eachStep)
			for task := range batch.N {
				params, _ := testbedtest.Task(batch, task)
				times, states := result.Append(task, nil, nil)
				for i, now := range times {
					err = max(err, math.Abs(states[i]-1/(2.5-params[0]*math.Sin(now))))
				}
			}
			return err
		}
		h := []float64{1: 0.001, 0.002, 0.002, 0.004, 0.01, 0.04, 0.125, 0.25, 0.25}[order]
		// Verner's methods have so small a leading error that the next term hides it down to rounding.
		slope := math.Log2(worst(h) / worst(h/2))
		if order >= 6 {
			slope = max(slope, math.Log2(worst(2*h)/worst(h)))
		}
		if !(slope > float64(order)-0.35) || order < 6 && slope > float64(order)+0.35 {
			t.Errorf("%s converges at order %.2f, want %d", method.Name, slope, order)
		}
	}
}

func TestBlowUpsAreToldFromGrowth(t *testing.T) {
	const spring = `horizon = 3; step = [0.01, 0.1]; [parameters]; w = "uniform(300, 400)"; [initial]; u = 1; v = 0; [equations]; u = "v"; v = "-w^2*u"`
	beside := func(slope string, start float64) string {
		return fmt.Sprintf(`horizon = 1; [parameters]; a = "uniform(1, 2)"; [initial]; big = 101325; y = %g; [equations]; big = "-0.01*a*big"; y = %q`, start, slope)
	}
	front := func(slope string) string {
		return fmt.Sprintf(`horizon = 1.5; [initial]; "y[i=0:39]" = "i == 0"; [equations]; "y[i=0:39]" = %q`,
			strings.Replace(slope, "NEAR", "y[mod(i + 1, 40)] + y[mod(i - 1, 40)]", 1))
	}
	for _, test := range []struct {
		name, family string
		h            float64
		diverged     float64
	}{
		{"unstable decay", scalar("-70*a*y", 1, 2), 0.1, 1},
		{"with a sliver of a last step", scalar("-70*a*y", 1, 2.0001), 0.1, 1},
		{"from zero", scalar("-70*a*(y - sin(t))", 0, 2), 0.1, 1},
		{"unstable oscillation", spring, 0.03, 1},
		{"overflow", scalar("-70*a*y^3", 1, 2), 0.1, 1},
		{"outside the domain", scalar("-a*sqrt(y) - 1", 1, 2), 0.1, 1},
		{"through a pole", scalar("a*y^2", 1, 1.6), 0.1, 1},
		{"beside a large state", beside("400*(1 - y)", 0.5), 0.01, 1},
		{"in tiny units beside a large state", beside("400*(1e-20 - y)", 0.5e-20), 0.01, 1},
		{"from zero beside a large state", beside("400*(1 - y)", 0), 0.01, 1},
		{"an oscillation beside a large state", strings.Replace(spring, "[equations]", `big = 1e300; [equations]; big = "0"`, 1), 0.03, 1},

		{"a spreading front", front("1.8*(NEAR - 2*y[i])"), 0.25, 0},
		{"a spreading front that grows", front("1.8*(NEAR - 2*y[i]) + y[i]*(1 - y[i])"), 0.25, 0},
		{"a dose in the last step", beside("heav(t - 1)", 0), 0.01, 0},
		{"a transient that has died out", beside("190*(heav(t - 0.5) - heav(t - 0.7) - y)", 0), 0.01, 0},
		{"rounding noise", beside("(big*a + 0.1) - big*a - 0.1 - 150*y", 0), 0.01, 0},
		{"growth", scalar("a*y", 1, 300), 0.1, 0},
		{"growth in large steps", scalar("a*y", 1, 300), 0.5, 0},
		{"growth from zero", scalar("a*t^4", 0, 100), 0.1, 0},
		{"growth in one step", scalar("a*t^4", 0, 100), 100, 0},
		{"back to zero", scalar("a*t*(1 - t)^3*(2 - 6*t)", 0, 1), 0.01, 0},
		{"an oscillation of unequal scales", spring, 1e-4, 0},
		{"stable but unresolved", scalar("-9*a*(y - sin(t))", 0, math.Pi), 0.1, 0},
		{"at rest", scalar("-70*a*y", 0, 2), 0.1, 0},
	} {
		p := testbedtest.New(t, test.family)
		batch := p.Draw(familyfile.All, 0, 200)
		for _, name := range []string{"euler", "heun2", "kutta3", "rk4", "dopri5"} {
			result := fixed(batch, testbedtest.Classical(t, name), test.h, solve.Rows{})
			if task := slices.Index(result.Diverged, 1-test.diverged); task >= 0 {
				_, state := result.Append(task, nil, nil)
				t.Errorf("%s, %s: %s ends at %v, and diverged is %v", test.name, name, batch.Describe(task), state, result.Diverged[task])
			}
		}
	}
}

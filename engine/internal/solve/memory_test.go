package solve_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// remembering is a consistent method of no merit, which uses every kind of coefficient.
func remembering(t *testing.T) *tableau.Tableau {
	return &tableau.Tableau{A: [][]float64{{0, 0}, {0.9, 0}}, B: []float64{0.7, 0.4}, Memory: &tableau.Memory{
		Slopes:  [][]float64{{0, 0}, {-0.3, 0.1}, {0.15, -0.05}},
		States:  [][]float64{{0, 0}, {0.2, -0.1}, {0.1, 0.05}},
		Starter: testbedtest.Classical(t, "rk38"),
	}}
}

// byDefinition returns the states at the times, which are h apart but for the last.
func byDefinition(p *testbed.Testbed, method *tableau.Tableau, params, y, times []float64, h float64) (all []float64, evaluations int) {
	var past, pastSlopes [][]float64 // the latest first
	now, nodes, memory := 0.0, method.C(), method.Memory
	for step, end := range times {
		next, slopes := testbedtest.Step(p, memory.Starter, params, now, end-now, y)
		cost := memory.Starter.Stages()
		if step >= len(memory.Slopes[0]) && end-now > h*(1-1e-9) {
			slopes, cost = nil, method.Stages()
			for row, weights := range append(slices.Clone(method.A), method.B) {
				next = slices.Clone(y)
				for l := range memory.Slopes[row] {
					floats.AddScaled(next, memory.States[row][l], floats.SubTo(make([]float64, len(y)), past[l], y))
					floats.AddScaled(next, h*memory.Slopes[row][l], pastSlopes[l])
				}
				for j, slope := range slopes {
					floats.AddScaled(next, h*weights[j], slope)
				}
				if row < cost {
					slopes = append(slopes, make([]float64, len(y)))
					p.System.Slope(now+nodes[row]*h, params, next, slopes[row])
				}
			}
		}
		past, pastSlopes = slices.Insert(past, 0, y), slices.Insert(pastSlopes, 0, slopes[0])
		now, y = end, next
		all, evaluations = append(all, y...), evaluations+cost
	}
	return all, evaluations
}

func TestMemoryFollowsItsDefinition(t *testing.T) {
	for _, method := range []*tableau.Tableau{remembering(t), testbedtest.Classical(t, "abm6")} {
		for _, h := range []float64{1, 0.6, 0.5, 0.4, 1. / 3, 0.3, 0.25, 0.2, 0.03, 0.01, 3e-4, 1. / 3002} {
			// A switch that never comes selects the kernels that restart.
			for _, extra := range []string{"0", "heav(t - 7)"} {
				p := testbedtest.New(t, "duffing", "horizon=1", "equations.x=v + "+extra, "equations.v=x - x^3 + drive*t")
				batch := p.Draw(familyfile.All, 0, 35)
				whole, last := fixed(batch, method, h, eachStep), fixed(batch, method, h, solve.Rows{})
				params, y := testbedtest.Task(batch, 34)
				times, states := whole.Append(34, nil, nil)
				want, evaluations := byDefinition(p, method, params, y, times, h)
				_, final := last.Append(34, nil, nil)
				if len(times) != int(solve.Steps(1, h)) || !floats.EqualApprox(states, want, 1e-12) || !floats.EqualApprox(final, want[len(want)-2:], 1e-12) {
					t.Errorf("%s at h = %g, with %s: %d steps to %v, and %v without them; want %v", method.Name, h, extra, len(times), states[len(states)-2:], final, want[len(want)-2:])
				}
				if whole.Evaluations[34] != float64(evaluations) || last.Evaluations[34] != float64(evaluations) || slices.Contains(last.Diverged, 1) {
					t.Errorf("%s at h = %g, with %s: %v and %v evaluations, want %d", method.Name, h, extra, whole.Evaluations[34], last.Evaluations[34], evaluations)
				}
			}
		}
	}
}

// doses are inputs u to y' = u − y from y = 1, each with the times of its jumps, which are up and down in turn.
var doses = map[string]func(a float64) []float64{
	"0":                         func(float64) []float64 { return nil },
	"heav(t - 1)":               func(float64) []float64 { return []float64{1} },
	"(t > 0.3) - (t >= 0.3001)": func(float64) []float64 { return []float64{0.3, 0.3001} },
	"heav(t - a)":               func(a float64) []float64 { return []float64{a} },
	"mod(t, a) < 0.1":           func(a float64) []float64 { return []float64{0, 0.1, a, a + 0.1, 2 * a, 2*a + 0.1} },
	"sin(3*t) > 0.5": func(float64) []float64 {
		return []float64{math.Pi / 18, 5 * math.Pi / 18, 13 * math.Pi / 18, 17 * math.Pi / 18}
	},
	"(1 + (t - 1.234)/abs(t - 1.234))/2": func(float64) []float64 { return []float64{1.234} },
}

// eachDose passes on batches, and a function that returns the largest error in a result for one.
func eachDose(t *testing.T, visit func(dose string, batch *testbed.Batch, worst func(*solve.Result) float64)) {
	for dose, jumps := range doses {
		batch := testbedtest.New(t, scalar(fmt.Sprintf("(%s) - y + a - a", dose), 1, 3)).Draw(familyfile.All, 0, 40)
		visit(dose, batch, func(result *solve.Result) (worst float64) {
			for task := range batch.N {
				params, _ := testbedtest.Task(batch, task)
				times, states := result.Append(task, nil, nil)
				for i, now := range times {
					want := math.Exp(-now)
					for j, jump := range jumps(params[0]) {
						want += float64(1-2*(j%2)) * (1 - math.Exp(min(0, jump-now)))
					}
					worst = max(worst, math.Abs(states[i]-want), result.Diverged[task], math.Abs(times[len(times)-1]-3))
				}
			}
			return worst
		})
	}
}

func TestMemorySpansNoSwitchInTime(t *testing.T) {
	method := testbedtest.Classical(t, "abm6")
	eachDose(t, func(dose string, batch *testbed.Batch, worst func(*solve.Result) float64) {
		for _, rows := range []solve.Rows{{}, eachStep, {Every: 0.075}} {
			result := fixed(batch, method, 0.02, rows)
			if err := worst(result); !(err < 1e-10) {
				t.Errorf("%s, %+v: the error is %.2g", dose, rows, err)
			}
			// Each jump costs at most two parts of a step, and four steps that fill the memory.
			if most := float64(150*2 + (4+6*len(doses[dose](1)))*9); rows.Every == 0 && slices.Max(result.Evaluations) > most {
				t.Errorf("%s: %v evaluations, want at most %v", dose, slices.Max(result.Evaluations), most)
			}
		}
	})
}

func TestAnUnstableMemoryIsToldOf(t *testing.T) {
	for _, extra := range []string{"0", "heav(t - 0.105)"} {
		for rate, diverged := range map[float64]float64{10: 0, 60: 1} { // ab4 is stable up to 30
			slope := fmt.Sprintf("%g*(1 - y) + %s", rate, extra)
			batch := testbedtest.New(t, scalar(slope, 0, 1.003)).Draw(familyfile.All, 0, 1)
			if result := fixed(batch, testbedtest.Classical(t, "ab4"), 0.01, solve.Rows{}); result.Diverged[0] != diverged {
				t.Errorf("y' = %s ends at %v, and diverged is %v", slope, result.Log[1], result.Diverged[0])
			}
		}
	}
}

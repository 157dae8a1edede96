package testbed_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

// largestMiss compares the first state with its closed form on some grids, relative to the solution's size.
func largestMiss(p *testbed.Testbed, solution func(a, y, t float64) float64) (worst float64) {
	batch := p.Draw(familyfile.Test, 0, 37)
	for _, path := range batch.Paths([]int{10, 7, 10, 1, 64}) {
		truth := p.Session.Read(path.Truth, path.FirstRow, make([]float64, path.Steps*p.Dimension()*batch.N))
		for task := range batch.N {
			params, initial := testbedtest.Task(batch, task)
			for step := range path.Steps {
				want := solution(params[0], initial[0], float64(step+1)*path.H)
				worst = max(worst, math.Abs(truth[step*p.Dimension()*batch.N+task]-want)/path.Extent(task))
			}
		}
	}
	return worst
}

// timeOn returns for how long, up to t, a square wave has been on.
func timeOn(t, period, width float64) float64 {
	return math.Floor(t/period)*width + min(math.Mod(t, period), width)
}

func TestTruthThroughSwitchesAndPulses(t *testing.T) {
	const states = `horizon = %g; step = [0.1, 1]; [parameters]; a = "uniform(1, 2)"; [initial]; y = "uniform(1, 2)"; v = 0; [equations]; y = %q; v = %q`
	gaussian := func(a, y, t float64) float64 { return y + a*math.SqrtPi/2*math.Erfc((53.3-t)/0x1p-7) }
	for _, test := range []struct {
		name, family string
		tolerance    float64
		solution     func(a, y, t float64) float64
	}{
		{"dose", scalar("100*heav(t - 5*a)*(t < 5*a + 0.015625)", 20), 1e-15, func(a, y, t float64) float64 { return y + 100*max(0, min(t-5*a, 0.015625)) }},
		{"dose on the grid", scalar("a*(t >= 5) - a*(t > 8)", 10), 1e-15, func(a, y, t float64) float64 { return y + a*max(0, min(t-5, 3)) }},
		{"periodic dose", scalar("a*y*(mod(t, 0.75) < 0.0078125)", 100), 2e-15, func(a, y, t float64) float64 { return y * math.Exp(a*timeOn(t, 0.75, 0.0078125)) }},
		{"square wave", scalar("heav(sin(a*t))", 30), 2e-15, func(a, y, t float64) float64 { return y + timeOn(t, 2*math.Pi/a, math.Pi/a) }},
		{"table", strings.Replace(scalar("a*interp(t, ts, vs)", 10), "[initial]", "ts = [4, 4.25, 4.5]; vs = [0, 8, 0]; [initial]", 1), 1e-15, func(a, y, t float64) float64 {
			ramp := func(from float64) float64 { return 16 * max(0, t-from) * max(0, t-from) }
			if t > 4.5 {
				return y + 2*a
			}
			return y + a*(ramp(4)-2*ramp(4.25))
		}},
		{"quotient for a sign", scalar("(t - a)/abs(t - a)", 10), 1e-15, func(a, y, t float64) float64 { return y + math.Abs(t-a) - a }},
		{"root after a switch", scalar("if(t > a, sqrt(t - a), 0)", 4), 4e-15, func(a, y, t float64) float64 { return y + math.Pow(max(0, t-a), 1.5)*2/3 }},
		{"isolated 0/0", scalar("(t^2 - a*t)/t", 4), 4e-15, func(a, y, t float64) float64 { return y + t*t/2 - a*t }},

		{"threshold", scalar("if(y < 3, a*y, 1)", 4), 1e-15, func(a, y, t float64) float64 { return min(y*math.Exp(a*t), 3) + max(0, t-math.Log(3/y)/a) }},
		{"late threshold", scalar("heav(t - 1116)*if(y < 2.5, a, 0.25)", 1120), 1e-15, func(a, y, t float64) float64 {
			return min(y+a*max(0, t-1116), 2.5) + max(0, t-1116-(2.5-y)/a)/4
		}},
		{"start on a 0/0", strings.Replace(fmt.Sprintf(states, 4.0, "a*(v - 47)/(v - 47)", "25"), "v = 0", "v = 47", 1), 2e-15, func(a, y, t float64) float64 { return y + a*t }},
		{"stop", scalar("-a*heav(y - 1)", 4), 1e-15, func(a, y, t float64) float64 { return max(1, y-a*t) }},
		{"narrow band", scalar("a*if(abs(y - 3) < 0.0009765625, 0.5, 1)", 4), 1e-15, func(a, y, t float64) float64 {
			return y + a*t - max(0, min((y+a*t-3+0x1p-10)/2, 0x1p-9))
		}},
		{"unforeseen threshold", fmt.Sprintf(states, 4.0, "a*((v^5)^4 > 1)", "1"), 1e-15, func(a, y, t float64) float64 { return y + a*max(0, t-1) }},
		{"staircase", fmt.Sprintf(states, 20.0, "floor(v)", "a"), 1e-15, func(a, y, t float64) float64 {
			whole := math.Floor(a * t)
			return y + whole*(whole-1)/2/a + whole*(t-whole/a)
		}},
		{"relay", fmt.Sprintf(states, 20.0, "v", "-a*sign(y)"), 3e-14, func(a, y, t float64) float64 {
			quarter := math.Sqrt(2 * y / a)
			halves := math.Round(t / (2 * quarter))
			since := t - 2*quarter*halves
			return math.Pow(-1, halves) * (y - a*since*since/2)
		}},
		{"leaving a switch", fmt.Sprintf(states, 4.0, "v", "a - 0.5*sign(v)"), 1e-15, func(a, y, t float64) float64 { return y + (a-0.5)*t*t/2 }},
		{"leaving a corner slowly", fmt.Sprintf(states, 4.0, "max(0, v)", "a*(1 - cos(t))"), 1e-15, func(a, y, t float64) float64 { return y + a*(t*t/2+math.Cos(t)-1) }},
		{"turning angle", fmt.Sprintf(states, 20.0, "atan2(sin(v), cos(v))", "a"), 2e-14, func(a, y, t float64) float64 {
			return y + math.Pow(math.Remainder(a*t, 2*math.Pi), 2)/2/a
		}},
		{"resting on a switch", fmt.Sprintf(states, 4.0, "a + abs(v)", "-sign(v)"), 1e-15, func(a, y, t float64) float64 { return y + a*t }},
		{"nearing a switch", scalar("a*(1 - y)*if(y > 1, 1, 2)", 100), 1e-15, func(a, y, t float64) float64 { return 1 + (y-1)*math.Exp(-a*t) }},
		{"emptying tank", scalar("-a*sqrt(max(0, y))", 4), 1e-15, func(a, y, t float64) float64 { return math.Pow(max(0, math.Sqrt(y)-a*t/2), 2) }},
		{"drag from rest", fmt.Sprintf(states, 4.0, "v", "a - v*sqrt(v^2)"), 2e-15, func(a, y, t float64) float64 { return y + math.Log(math.Cosh(math.Sqrt(a)*t)) }},
		{"power of a state from rest", fmt.Sprintf(states, 2.0, "v^1.5", "a*t^2*3"), 2e-15, func(a, y, t float64) float64 { return y + math.Pow(a, 1.5)*math.Pow(t, 5.5)/5.5 }},

		{"narrow pulse", scalar("128*a*exp(-(128*(t - 53.3))^2)", 100), 2e-15, gaussian},
		{"corner fed by a far pulse", fmt.Sprintf(states, 100.0, "max(0, v)", "128*a*exp(-(128*(t - 53.3))^2)"), 2e-15, func(a, y, t float64) float64 { return y + a*math.SqrtPi*max(0, t-53.3) }},
		{"narrow pulse in a state", fmt.Sprintf(states, 100.0, "128*a*exp(-(128*(v - 53.3))^2)", "1"), 2e-15, gaussian},
		{"steep fronts", scalar("a*(tanh((t - 53)/0.001) - tanh((t - 53.25)/0.001))", 100), 2e-15, func(a, y, t float64) float64 { return y + 2*a*max(0, min(t-53, 0.25)) }},
		{"overflowing logistic", scalar("a/(1 + exp(-1024*(t - 11)))/(1 + exp(1024*(t - 11.125)))", 20), 4e-15, func(a, y, t float64) float64 { return y + a*max(0, min(t-11, 0.125)) }},
		{"power in the exponent", scalar("128*a*2^(-(128*(t - 53.3))^2)", 100), 2e-15, func(a, y, t float64) float64 { return gaussian(a/math.Sqrt(math.Ln2), y, t) }},
		{"pulse a step wide", fmt.Sprintf(states, 1024.0, "a/(1 + ((t - 520)^5)^6)", "0"), 2e-15, func(a, y, t float64) float64 {
			return y + a*(math.Copysign(1, t-520)+1)*math.Pi/30/math.Sin(math.Pi/30)
		}},
		{"high power", scalar("64*a/(1 + (64*(t - 53.3))^20)", 100), 2e-15, func(a, y, t float64) float64 {
			return y + a*(math.Copysign(1, t-53.3)+1)*math.Pi/20/math.Sin(math.Pi/20)
		}},
	} {
		t.Run(test.name, func(t *testing.T) {
			worst := largestMiss(testbedtest.New(t, test.family), test.solution)
			t.Logf("largest error %.1e", worst)
			if !(worst <= test.tolerance) {
				t.Errorf("want at most %g", test.tolerance)
			}
		})
	}
}

// The right values are from independent solvers, to the digits given.
func TestTruthOfModelsWithSingularPoints(t *testing.T) {
	const chain = `horizon = 12; step = [0.05, 0.25]; [initial]; effect = 0; depot = 100; mid = 0; mid2 = 0; c = 0; [equations]; ` +
		`effect = "c^1.5/(1 + c^1.5) - 0.5*effect"; depot = "-2*depot"; mid = "2*(depot - mid)"; mid2 = "2*(mid - mid2)"; c = "2*mid2/30 - 0.2*c"`
	fromRest := func(horizon, slope string) string {
		return `horizon = ` + horizon + `; step = [0.01, 0.05]; [initial]; v = 0; [equations]; v = "` + slope + `"`
	}
	for family, want := range map[string]float64{
		fromRest("20", "-0.1*v + 10/(1 + exp(-100*(t - 10)))/(1 + exp(100*(t - 11)))"): 3.86902822,
		fromRest("10", "-v + 0.5*(1 + (t - 3.1234)/abs(t - 3.1234))"):                  0.99896835,
		fromRest("100", "-0.1*v + 5*(tanh((t - 53)/0.05) - tanh((t - 54)/0.05))"):      0.09565685,
		chain: 0.659365106,
	} {
		p := testbedtest.New(t, family)
		if got := p.Draw(familyfile.Test, 0, 1).StatesAt([]float64{p.Family.Horizon()})[0]; !(math.Abs(got-want) < 1e-8) {
			t.Errorf("%s: got %v, want %v", family, got, want)
		}
	}
}

func TestTruthHonoursScales(t *testing.T) {
	const family = `horizon = 10; step = [0.1, 1]; [parameters]; a = "uniform(1, 2)"; [initial]; y = 1e-30; v = 1; [scales]; y = 1e-30; [equations]; y = "a*cos(t)*y"; v = "0"`
	if worst := largestMiss(testbedtest.New(t, family), func(a, y, t float64) float64 { return y * math.Exp(a*math.Sin(t)) }); !(worst/1e-30 < 2e-15) {
		t.Errorf("the error is %g of the scale", worst/1e-30)
	}
}

package testbed_test

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

// scalar is a family with a and y(0) between 1 and 2.
func scalar(slope string, horizon float64) string {
	return fmt.Sprintf(`horizon = %g; step = [%g, %g]; [parameters]; a = "uniform(1, 2)"; [initial]; y = "uniform(1, 2)"; [equations]; y = %q`,
		horizon, horizon/100, horizon/10, slope)
}

func TestTruthMatchesClosedForms(t *testing.T) {
	const oscillator = `horizon = 1000; step = [1, 10]; [parameters]; a = "uniform(1, 2)"; [initial]; y = "uniform(1, 2)"; v = 0; [equations]; y = "a*v"; v = "-a*y"`
	for _, test := range []struct {
		name, family string
		tolerance    float64 // of the solution's size
		solution     func(a, y, t float64) float64
	}{
		{"linear", "linear", 1e-15, func(a, y, t float64) float64 { return y * math.Exp(-a*t) }},
		{"square", "square", 1e-15, func(a, y, t float64) float64 { return 1 / (a*t + 1/y) }},
		{"time-dependent", scalar("a*cos(t)*y", 10), 1e-14, func(a, y, t float64) float64 { return y * math.Exp(a*math.Sin(t)) }},
		{"polynomial", scalar("a*t^2", 3), 1e-15, func(a, y, t float64) float64 { return y + a*t*t*t/3 }},
		{"flat start", scalar("a*t^14", 1), 1e-14, func(a, y, t float64) float64 { return y + a*math.Pow(t, 15)/15 }},
		{"growth", scalar("a*y", 20), 1e-14, func(a, y, t float64) float64 { return y * math.Exp(a*t) }},
		{"long decay", scalar("-a*y^2", 1e4), 1e-15, func(a, y, t float64) float64 { return 1 / (a*t + 1/y) }},
		{"near a pole", scalar("a*y^2", 0.24), 1e-14, func(a, y, t float64) float64 { return 1 / (1/y - a*t) }},
		{"root at the start", scalar("a*sqrt(t)", 1), 1e-14, func(a, y, t float64) float64 { return y + a*t*math.Sqrt(t)*2/3 }},
		{"kink in time", scalar("abs(t - a)", 3), 1e-14, func(a, y, t float64) float64 { return y + (a*a+(t-a)*math.Abs(t-a))/2 }},
		{"kink in the state", scalar("-a*min(y, 1)", 3), 1e-14, func(a, y, t float64) float64 {
			if line := y - a*t; line < 1 {
				return math.Exp(line - 1)
			}
			return y - a*t
		}},
		// The closed form itself rounds a·t, by up to 2e-13.
		{"300 periods", oscillator, 5e-13, func(a, y, t float64) float64 { return y * math.Cos(a*t) }},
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

func TestRestartedTasksStayOnTheirTrajectories(t *testing.T) {
	batch := testbedtest.New(t, scalar("a*cos(t)*y", 4)).Draw(familyfile.Test, 0, 37)
	along, times := batch.Along(3), make([]float64, batch.N)
	for task := range times {
		times[task] = along.Times[task] + float64(task)/40
	}
	for task, got := range along.StatesAt(times) {
		params, initial := testbedtest.Task(batch, task)
		if want := initial[0] * math.Exp(params[0]*math.Sin(times[task])); !(math.Abs(got/want-1) < 1e-14) || along.Times[task] > 3 {
			t.Errorf("task %d from t = %g: got %v, want %v", task, along.Times[task], got, want)
		}
	}
}

func TestIllPosedFamiliesAreDiagnosed(t *testing.T) {
	for _, test := range []struct{ slope, message string }{
		{"y^2", `blows up at t = 1, before the horizon 4 \(y\(0\) = 1\); shorten`},
		{"1 + y^2", `blows up at t = 0.7854,`},
		{"exp(y)", `(blows up|becomes infinite,) at t = 0.3679,`},
		{"1000*y", `passes 1e154 by t = 0\.[4-7].*rescale`},
		{"100*y", `passes 1e154 by t = 3.6 .*rescale`},
		{"-1/y", `leaves the domain .* at t = 0.5,`},
		{"sqrt(2 - t)", `leaves the domain .* at t = 2,.*sqrt\(2 - t\) is sqrt\(-`},
		{"log(y - 2)", `^test.toml:\d+: in y, log\(y - 2\) is log\(-1\) at t = 0; keep .*\(y\(0\) = 1\)`},
		{"(y - 1)/(1 - exp(1 - y))*(y - 1)", `^test.toml:\d+: in y, .* is 0/0 at t = 0; .*exprel`},
		{"sum(j = 1:2, (y - j)/(y - j)^2)", `^test.toml:\d+: in y, .* is 0/0 at t = 0; .*if\(`},
		{"(t - 2)/abs(t - 2)", `^test.toml:\d+: in y, .* is 0/0 at t = 2; .*sign\(x\)`},
		{"1/sqrt(abs(t - 2.1))", `slope becomes infinite, at t = 2.1,`},
		{"1 - 2*heav(y)", `slides along the switch .*y.* in y \(test.toml:\d+\) from t = 1 .*smooth`},
		{"if(y < t, 3, -1)", `slides along the switch y < t .* from t = 0.5 `},
		{"if(y < 2, 1, -1e-6)", `slides along the switch y < 2 .* from t = 1 `},
		{"mod(t, 1e-6) < 5e-7", `switch hundreds of times within the smallest step`},
		{"-sqrt(y)", `(edge of their domain near|leaves the domain .* at) t = 2\b`},
		{"-1e7*(y - cos(t))", `stiff or jump .* try step = \[.*e-0[78]\]`},
		{"-200*(y - cos(t))", `every classical one with 3 stages blows up at h = 0.4; try step = \[0.000\d+, 0.00\d+\]`},
	} {
		p := testbedtest.Open(t, testbedtest.Family(t, scalar(test.slope, 4), "y=1"), 1)
		p.CheckSteps(3)
		if err := p.Session.Err(); !errors.Is(err, fault.ErrInput) || !regexp.MustCompile(test.message).MatchString(err.Error()) {
			t.Errorf("y' = %s: got %v, want %s", test.slope, err, test.message)
		}
	}
}

func TestSuggestedStepsWork(t *testing.T) {
	family := scalar("-200*a*(y - cos(t))", 1)
	for stages := 1; stages <= 8; stages++ {
		p := testbedtest.Open(t, testbedtest.Family(t, family), 1)
		p.CheckSteps(stages)
		suggestion := regexp.MustCompile(`step = \[.*\]`).FindString(fmt.Sprint(p.Session.Err()))
		if suggestion == "" {
			t.Fatalf("%d stages: no steps are suggested in %v", stages, p.Session.Err())
		}
		testbedtest.New(t, family, suggestion).CheckSteps(stages)
	}
}

func TestEquilibriaAndGrowthAreWellPosed(t *testing.T) {
	for _, start := range []string{"y=0", "y=1"} {
		p := testbedtest.New(t, scalar("a*y*(1 - y)", 4), start)
		p.CheckSteps(3)
		batch := p.Draw(familyfile.Test, 0, 5)
		for task, err := range batch.Paths([]int{10})[0].Errors(testbed.PackAll(testbed.Classical(3)))[0] {
			if want := max(1e-300, testbed.ErrorFloor*batch.Initial()[task]); err != want {
				t.Errorf("%s: the error is %v, want the floor %v", start, err, want)
			}
		}
	}
	testbedtest.New(t, scalar("a*y", 100), "step=[0.01, 0.1]").CheckSteps(3)
}

// Rounding the state in each substep, or a grid's times, would each cost some 1e-14 here.
func TestTruthKeepsItsDigitsOverManySubsteps(t *testing.T) {
	const family = `horizon = 3000; step = 0.3; [initial]; y = 0; drift = 1; [equations]; y = "cos(t)"; drift = "1e-4"`
	path := testbedtest.New(t, family).Draw(familyfile.Test, 0, 1).PathsOn([]testbed.Grid{{Steps: 9000, H: 1.0 / 3}})[0]
	truth := truthOf(path)
	for step := range path.Steps {
		now := float64(step+1) * path.H
		y, drift := math.Sin(now)+math.Cos(now)*math.FMA(float64(step+1), path.H, -now), 1+1e-4*now
		if !(math.Abs(truth[2*step]-y) < 5e-15 && math.Abs(truth[2*step+1]-drift) < 5e-16) {
			t.Fatalf("at t = %v: got %v, want %v and %v", now, truth[2*step:][:2], y, drift)
		}
	}
}

package testbed_test

import (
	"math"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

// periodic returns the times in (0, 10) that lie a whole number of periods from one of the phases.
func periodic(period float64, phases ...float64) (times []float64) {
	for k := 0.0; k*period < 10; k++ {
		for _, phase := range phases {
			if t := k*period + phase; 0 < t && t < 10 {
				times = append(times, t)
			}
		}
	}
	slices.Sort(times)
	return times
}

func TestBreakpointsAreFoundToRounding(t *testing.T) {
	const pi = math.Pi
	for _, test := range []struct {
		term      string
		tolerance float64
		times     func(a float64) []float64
	}{
		{"sin(t)", 0, func(float64) []float64 { return nil }},
		{"heav(y - 3) + (t == 2) + (a > 1.5)", 0, func(float64) []float64 { return nil }},
		{"heav(t - a)", 0, func(a float64) []float64 { return []float64{a} }},
		{"(t > 3) + (t >= 3) + (t < 3 + 1e-9)", 0, func(float64) []float64 { return []float64{3, 3 + 1e-9} }},
		{"(t + 1000 > 1003.1)", 3e-13, func(float64) []float64 { return []float64{3.1} }},
		{"max(0, 1 - 4*abs(t - 3*a))", 2e-15, func(a float64) []float64 { return []float64{3*a - 0.25, 3 * a, 3*a + 0.25} }},
		{"(mod(t, a) < 0.001)", 4e-15, func(a float64) []float64 { return periodic(a, 0, 0.001) }},
		{"(mod(floor(t/0.7), 2) == 1)", 4e-15, func(float64) []float64 { return periodic(0.7, 0) }},
		{"ceil(-t/a)", 4e-15, func(a float64) []float64 { return periodic(a, 0) }},
		{"heav(sin(a*t))", 4e-15, func(a float64) []float64 { return periodic(pi/a, 0) }},
		{"abs(sin(40*a*t))", 6e-15, func(a float64) []float64 { return periodic(pi/40/a, 0) }},
		{"(sin(t) > 0.99999999)", 2e-12, func(float64) []float64 { return periodic(2*pi, math.Asin(0.99999999), pi-math.Asin(0.99999999)) }},
		{"max(0, 1 - cos(a*t + 1))", 0, func(float64) []float64 { return nil }},
		{"max(0, sin(a*t)^3)", 1e-11, func(a float64) []float64 { return periodic(pi/a, 0) }},
		{"floor(t^2/30)", 4e-15, func(float64) []float64 { return []float64{math.Sqrt(30), math.Sqrt(60), math.Sqrt(90)} }},
		{"min(mod(t, 4)^2, 2)", 4e-15, func(float64) []float64 { return periodic(4, 0, math.Sqrt2) }},
		{"atan2(sin(t), cos(t))", 4e-15, func(float64) []float64 { return periodic(pi, 0) }},
		{"(exp(-((t - 5.3)/0.001)^2) > exp(-1))", 4e-15, func(float64) []float64 { return []float64{5.299, 5.301} }},
		{"if(t > 4, log(t - 4) > 0, 0)", 4e-15, func(float64) []float64 { return []float64{4, 5} }},
	} {
		batch := testbedtest.New(t, scalar("a + "+test.term, 10)).Draw(familyfile.Test, 0, 37)
		for task, got := range batch.Breakpoints(1000) {
			params, _ := testbedtest.Task(batch, task)
			if want := test.times(params[0]); !slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) <= test.tolerance }) {
				t.Errorf("%s with a = %v: got %v, want %v", test.term, params[0], got, want)
				break
			}
		}
	}
}

func TestBreakpointsStopAtTheNumberAskedFor(t *testing.T) {
	got := testbedtest.New(t, scalar("floor(1048576*t)", 10)).Draw(familyfile.Test, 0, 1).Breakpoints(3)[0]
	if want := []float64{0x1p-20, 0x2p-20, 0x3p-20}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

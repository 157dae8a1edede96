package score

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

func newRace(t *testing.T, tasks int, family string, assignments ...string) *Race {
	t.Helper()
	r := NewRace(testbedtest.New(t, family, assignments...), familyfile.Test, tasks)
	t.Cleanup(r.Free)
	return r
}

// On y' = −2y a two-step method is a recurrence, which vern7 starts all but exactly.
func TestErrorsOfAdamsBashforthMatchItsRecurrence(t *testing.T) {
	r := newRace(t, 4, "linear", "a=2")
	for _, steps := range []int{20, 33} {
		z := -2 / float64(steps)
		before, now, want := 1.0, math.Exp(z), 0.0
		for n := 2; n <= steps; n++ {
			before, now = now, now+z*(1.5*now-0.5*before)
			want = max(want, math.Abs(now-math.Exp(float64(n)*z)))
		}
		errors := r.Errors(Entry{Method: testbed.Pack(testbedtest.Classical(t, "ab2")), Steps: steps})[0]
		if got := Reached(errors); math.Abs(got/want-1) > 1e-7 {
			t.Errorf("%d steps reach %v, want %v", steps, got, want)
		}
	}
}

func TestReachedIsTheHigherNeighbourOfThe95thPercentile(t *testing.T) {
	for n, want := range map[int]float64{1: 0, 20: 19, 21: 19, 256: 243} {
		values := make([]float64, n)
		for i := range values {
			values[i] = float64(n - 1 - i)
		}
		if got := Reached(values); got != want {
			t.Errorf("of 0 to %d: got %v, want %v", n-1, got, want)
		}
	}
}

func TestCheapestAgreesWithTryingEverything(t *testing.T) {
	const most = 260
	r := newRace(t, 32, "vanderpol")
	var entries []Entry
	for _, runner := range r.field {
		for steps := 1; runner.packed.Evaluations(steps) < most; steps++ {
			entries = append(entries, Entry{Method: runner.packed, Steps: steps})
		}
	}
	errors := r.Errors(entries...)
	for _, goal := range []Goal{
		{Error: 1e-2}, {Error: 1e-4}, {Error: 1e-6}, {Error: 1e-7},
		{Error: 1e-3, Admit: func(s scheme.Shape) bool { return s == scheme.Plain(4) }},
		{Error: 1e-4, Admit: func(s scheme.Shape) bool { return s.Memory == 3 }},
		{Error: 1e-9, Admit: func(s scheme.Shape) bool { return s.Stages == 1 }},
	} {
		want := most
		for i, entry := range entries {
			if Reached(errors[i]) <= goal.Error && (goal.Admit == nil || goal.Admit(entry.Method.Shape)) {
				want = min(want, entry.Method.Evaluations(entry.Steps))
			}
		}
		goal.Most = most
		got := r.Cheapest(goal)
		if got.Evaluations != float64(want) || (got.Method == nil) != (want == most) {
			t.Errorf("%g: %v evaluations in %d steps, want %d", goal.Error, got.Evaluations, got.Steps, want)
		}
	}
}

// On a long, smooth orbit one evaluation a step beats many stages.
func TestAdamsMethodsRaceAndPayForTheirStart(t *testing.T) {
	r := newRace(t, 1, "horizon = 50; step = 0.1; [initial]; x = 1; v = 0; [equations]; x = 'v'; v = '-x'")
	rival := r.Match([]Goal{{Error: 1e-4, Most: 1e4, Admit: func(s scheme.Shape) bool { return s.Stages <= 4 }}})[0]
	if rival.Method.Memory == nil {
		t.Errorf("%s wins with %v evaluations", rival.Method.Name, rival.Evaluations)
	}
	if got := Evaluations(testbed.Pack(testbedtest.Classical(t, "abm4")), 2.5); got != 2*9+1 {
		t.Errorf("two steps of vern7 and half a step of two stages cost %v", got)
	}
}

// A pair's error on a decay is largest early on, and all but gone at the horizon.
func TestAdaptiveErrorIsNearTheLargestAtAnyStep(t *testing.T) {
	const rate = 10
	p := testbedtest.New(t, "linear", fmt.Sprint("a=", rate), "y=1")
	batch := p.Draw(familyfile.Test, 0, 1)
	result := solve.NewPair(p, testbedtest.Classical(t, "tsit5"), true).Solve(batch, solve.Control{Relative: 1e-8, Absolute: 1e-14, MaxAttempts: 1000, MaxLog: pathValues})
	times, states := result.Append(0, nil, nil)
	want := 0.0
	for i, time := range times {
		want = max(want, math.Abs(states[i]-math.Exp(-rate*time)))
	}
	if got := errorsAtOwnSteps(batch, result)[0]; got < 0.8*want || got > 1.001*want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNoRivalIsGivenUpThatCouldJustReachTheGoal(t *testing.T) {
	p := testbedtest.New(t, "vanderpol")
	for _, shape := range []scheme.Shape{scheme.Plain(1), scheme.Plain(3), scheme.Plain(15), {Stages: 2, Memory: 4}} {
		goal := Goal{Error: math.Pow10(-3 - shape.Stages/2 - shape.Memory), Most: 1e6, Admit: func(s scheme.Shape) bool { return s == shape }}
		needs := func() float64 {
			r := NewRace(p, familyfile.Test, 8)
			defer r.Free()
			return r.Match([]Goal{goal})[0].Evaluations
		}
		want := needs()
		goal.Most = 1.02 * want
		if got := needs(); got != want || want == 1e6 {
			t.Errorf("%v needs %v evaluations, but %v when allowed a little more than that", shape, want, got)
		}
	}
}

func TestRunnerInterpolatesAndIgnoresLuck(t *testing.T) {
	inf := math.Inf(1)
	for _, test := range []struct {
		name   string
		errors []float64 // at 10, 20, 40 and 80 steps of one stage
		want   float64
	}{
		{"between two runs", []float64{1. / 100, 1. / 400, 1. / 1600, 1. / 6400}, 30},
		{"at the first", []float64{1e-4, 1e-5, 1e-6, 1e-7}, 10},
		{"not at a dip", []float64{1e-9, 1. / 400, 1. / 1600, 1. / 6400}, 30},
		{"after a divergence", []float64{inf, inf, 1e-4, 1e-5}, 40},
		{"never", []float64{1, 1, 1, 1}, inf},
	} {
		r := runner{packed: testbed.Pack(testbedtest.Classical(t, "euler"))}
		for i, err := range test.errors {
			r.Standings = append(r.Standings, Standing{Steps: 10 << i, Reached: err})
		}
		if got := r.needs(Goal{Error: 1. / 900}); got != test.want && !(math.Abs(got-test.want) < 1e-9) {
			t.Errorf("%s: %v evaluations, want %v", test.name, got, test.want)
		}
	}
}

// SciPy's DOP853 needs 84 evaluations for 1e-6 on this family, and the best fixed step 142.
func TestVanDerPolAgainstSciPy(t *testing.T) {
	r := newRace(t, 256, "vanderpol")
	if fixed := r.Match([]Goal{{Error: 1e-6, Most: 1000}})[0]; math.Abs(fixed.Evaluations/142-1) > 0.1 {
		t.Errorf("%s needs %v evaluations at a fixed step", fixed.Method.Name, fixed.Evaluations)
	}
	if adaptive := r.CheapestAdaptive(1e-6, 1000); math.Abs(adaptive.Evaluations/84-1) > 0.2 {
		t.Errorf("%s needs %v evaluations with adaptive steps", adaptive.Method.Name, adaptive.Evaluations)
	}
}

func TestEachAdaptiveRivalWinsSomewhere(t *testing.T) {
	r := newRace(t, 32, "vanderpol")
	var winners []string
	for _, err := range []float64{1e-2, 1e-11} {
		winners = append(winners, r.CheapestAdaptive(err, 1e4).Method.Name)
	}
	if want := []string{"tsit5", "dop853"}; !slices.Equal(winners, want) {
		t.Errorf("the winners are %v, want %v", winners, want)
	}
}

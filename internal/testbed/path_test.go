package testbed_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func TestErrorsMatchAPlainLoop(t *testing.T) {
	const steps, substeps = 40, 16
	fine := testbedtest.Classical(t, "verner6")
	for _, family := range []string{"vanderpol", "duffing", "kepler"} {
		p := testbedtest.New(t, family)
		batch, methods := p.Draw(familyfile.Test, 0, 5), testbed.Classical(3)
		path := batch.Paths([]int{steps})[0]
		for m, errors := range path.Errors(testbed.PackAll(methods)) {
			for task, got := range errors {
				params, y := testbedtest.Task(batch, task)
				truth, want := y, 0.0
				for step := range steps {
					y, _ = testbedtest.Step(p, methods[m], params, float64(step)*path.H, path.H, y)
					for i := range substeps {
						truth, _ = testbedtest.Step(p, fine, params, float64(step*substeps+i)*path.H/substeps, path.H/substeps, truth)
					}
					want = max(want, floats.Distance(y, truth, 2))
				}
				if !(math.Abs(got/want-1) < 1e-6) {
					t.Errorf("%s, %s, task %d: the error is %v, want %v", family, methods[m].Name, task, got, want)
				}
			}
		}
	}
}

func TestTaylorIntegratorIsRungeKuttaOnALinearFamily(t *testing.T) {
	path := testbedtest.New(t, "linear").Draw(familyfile.Test, 0, 9).Paths([]int{10})[0]
	for order := 1; order <= 4; order++ {
		got, want := testbed.TaylorErrors([]*testbed.Path{path}, order)[0], path.Errors(testbed.PackAll(testbed.Classical(order)))[0]
		if !floats.EqualApprox(got, want, 1e-13) {
			t.Errorf("order %d: got %v, want %v", order, got, want)
		}
	}
}

func TestDivergenceIsNeverDropped(t *testing.T) {
	for _, slope := range []string{"-40*a*y^3", "-30*a*y*sqrt(y)"} { // one overflows, and one leaves the domain
		path := testbedtest.New(t, scalar(slope, 1)).Draw(familyfile.Test, 0, 9).Paths([]int{10})[0]
		errors := path.Errors(testbed.PackAll(testbed.Classical(2)))[0]
		if !math.IsInf(slices.Min(errors), 1) || path.CountUnstable(errors) != 9 {
			t.Errorf("y' = %s: the errors are %v, want all infinite", slope, errors)
		}
	}
}

func TestCountsDivideTheHorizon(t *testing.T) {
	want := []int{10, 13, 17, 22, 28, 36, 46, 60, 77, 100}
	if got := testbedtest.New(t, "linear").Counts(testbed.Sizes); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestUsualFitsAPowerLawToTheUsableValues(t *testing.T) {
	got := testbed.Usual([]float64{1, 2, 3, 4, 5}, []float64{3, 0, math.Inf(1), 48, math.NaN()})
	if want := []float64{3, 12, 27, 48, 75}; !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFamilyOrderOfKnownMethods(t *testing.T) {
	classical := func(name string) []float64 {
		method := testbedtest.Classical(t, name)
		return scheme.Pack(method.A, method.B).Theta
	}
	const atRest = `horizon = 2; step = [0.01, 0.1]; [initial]; u = "uniform(1, 2)"; v = 0; [equations]; u = "v"; v = "-sin(u)"`
	pulse := func(slope string) string {
		return `horizon = 100; step = 0.1; [parameters]; dose = "uniform(5, 10)"; [initial]; level = 0; [equations]; level = "` + slope + `"`
	}
	paper := []float64{2, 0.75, 0.25}
	for _, test := range []struct {
		family string
		theta  []float64
		want   int
	}{
		{"square", paper, 3}, {"linear", paper, 2}, {"vanderpol", paper, 2},
		{"square", []float64{2, 0.75, 0.2501}, 0}, {"square", []float64{2 + 2e-8, 0.75, 0.25}, 1},
		{"linear", []float64{1. / 3, 0, 0.5, 0, 0, 1}, 3}, {"vanderpol", []float64{1. / 3, 0, 0.5, 0, 0, 1}, 2}, // Horner's rule for exp
		{scalar("a*cos(t)", 4), classical("kutta3"), 4}, // Simpson's rule
		{scalar("a*t^3", 4), classical("rk4"), testbed.MaxOrder},
		{scalar("a*t^4", 4), classical("rk4"), 4},
		{pulse("dose*max(0, 1 - 2*abs(t - 53)) - 0.1*level"), classical("euler"), 1},
		{pulse("dose*max(0, 1 - 200*abs(t - 99))"), classical("euler"), 1},
		{pulse("dose*exp(-((t - 99.5)/0.001)^2)"), classical("kutta3"), 4},
		{pulse("dose"), classical("euler"), testbed.MaxOrder},
		{atRest, classical("heun2"), 2},
	} {
		got, residuals := testbedtest.New(t, test.family).Draw(familyfile.Test, 0, 64).FamilyOrder(scheme.Method{Packed: scheme.Of(scheme.Plain(int(math.Sqrt(float64(2*len(test.theta))))), test.theta)})
		if got != test.want || len(residuals) != min(got+1, testbed.MaxOrder) {
			t.Errorf("%v on %s has order %d, want %d; the residuals are %v", test.theta, test.family, got, test.want, residuals)
		}
	}
}

func TestFamilyOrderIsClassicalOnAGeneralFamily(t *testing.T) {
	for _, family := range []string{"brusselator", "duffing"} {
		batch := testbedtest.New(t, family).Draw(familyfile.Test, 0, 64)
		for _, method := range append(tableau.Catalogue(), tableau.Adams()...) {
			want := method.Analyze().ClassicalOrder
			if method.Memory != nil {
				want = min(want, method.Memory.Starter.Analyze().ClassicalOrder+1)
			}
			if got, residuals := batch.FamilyOrder(testbed.Pack(method)); got != want {
				t.Errorf("%s on %s has order %d, want %d; the residuals are %v", method.Name, family, got, want, residuals)
			}
		}
	}
}

func TestNoFamilyOrderIsClaimedAtRest(t *testing.T) {
	batch := testbedtest.New(t, scalar("a*y*(1 - y)", 4), "y=1").Draw(familyfile.Test, 0, 64)
	if order, residuals := batch.FamilyOrder(testbed.Pack(testbedtest.Classical(t, "euler"))); order != 0 || residuals != nil {
		t.Errorf("got order %d with the residuals %v, want none", order, residuals)
	}
}

func TestFamilyOrderWithMemory(t *testing.T) {
	// yₙ₊₁ = −4yₙ + 5yₙ₋₁ + h(4fₙ + 2fₙ₋₁) is Dahlquist's two-step method of order 3.
	dahlquist := scheme.PackMemory([][]float64{{0}}, []float64{4}, [][]float64{{0}, {2}}, [][]float64{{0}, {5}})
	batch := testbedtest.New(t, "duffing").Draw(familyfile.Test, 0, 64)
	for starter, want := range map[string]int{"euler": 2, "heun2": 3, "rk4": 3} {
		method := scheme.Method{Packed: dahlquist, Starter: testbed.Pack(testbedtest.Classical(t, starter)).Packed}
		if got, residuals := batch.FamilyOrder(method); got != want {
			t.Errorf("started by %s it has order %d, want %d; the residuals are %v", starter, got, want, residuals)
		}
	}
}

func TestSampledErrorsAreThoseAtTheSampledSteps(t *testing.T) {
	batch := testbedtest.New(t, "duffing").Draw(familyfile.Test, 0, 5)
	path, rows := batch.Paths([]int{50})[0], 2*batch.N
	truth := batch.Session.Read(path.Truth, 0, make([]float64, path.Steps*rows))
	for _, name := range []string{"rk4", "abm6"} {
		method := testbed.Pack(testbedtest.Classical(t, name))
		states, want := batch.States(method, testbed.Grid{Steps: 4 * path.Steps, H: path.H / 4}), make([]float64, batch.N)
		for point := range path.Steps {
			for task, miss := range batch.Norms(floats.SubTo(make([]float64, rows), states[(4*point+3)*rows:][:rows], truth[point*rows:][:rows])) {
				want[task] = max(want[task], miss)
			}
		}
		if got := path.SampledErrors(method, 4); !slices.Equal(got, want) || !(slices.Max(got) < 0.1) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

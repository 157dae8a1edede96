package testbed_test

import (
	"math"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

func truthOf(path *testbed.Path) []float64 {
	return path.Session.Read(path.Truth, path.FirstRow, make([]float64, path.Steps*path.Dimension()*path.N))
}

func TestTruthOnAGPUTakesFewWaitsAndIsTheCPUs(t *testing.T) {
	cudatest.Enter(t, cudatest.Options{}, func(driver *cudatest.Driver) {
		session, err := kernels.Open(t.Context(), kernels.Options{Device: "0", RequireGPU: true})
		if err != nil {
			t.Fatal(err)
		}
		for _, family := range []string{"vanderpol", "kepler", scalar("(mod(t, 1) < 0.3) - a*min(y, 1)", 3)} {
			p := testbed.New(session, testbedtest.Family(t, family), 1)
			p.Draw(familyfile.Training, 0, 1).StatesAt([]float64{0.01}) // compiles
			batch, start := p.Draw(familyfile.Test, 0, 3), driver.Report(t)
			batch.Paths(p.Counts(testbed.Sizes))
			first := driver.Report(t)
			path := batch.Paths([]int{33})[0]
			again := driver.Report(t)
			t.Logf("%.9s: %d waits, then %d", family, first.Waits-start.Waits, again.Waits-first.Waits)
			if first.Waits-start.Waits > 5 || again.Launches > first.Launches || again.Waits > first.Waits {
				t.Errorf("want at most 5 waits, and then no launch and no wait")
			}
			if want := truthOf(testbedtest.New(t, family).Draw(familyfile.Test, 0, 3).Paths([]int{33})[0]); !slices.Equal(truthOf(path), want) {
				t.Errorf("%s: the truth differs from the CPU's: %v", family, session.Err())
			}
		}
		if err := session.Close(); err != nil {
			t.Error(err)
		}
	})
}

func TestKeptSolutionServesAnyTimes(t *testing.T) {
	batch := testbedtest.New(t, scalar("a*cos(t)*y", 4)).Draw(familyfile.Test, 0, 37)
	check := func(what string, states, times []float64) {
		for task, got := range states {
			params, initial := testbedtest.Task(batch, task)
			if want := initial[0] * math.Exp(params[0]*math.Sin(times[task])); !(math.Abs(got/want-1) < 4e-15) {
				t.Fatalf("%s: task %d has %v at t = %g, want %v", what, task, got, times[task], want)
			}
		}
	}
	for _, grid := range []testbed.Grid{{Steps: 1, H: 0.5}, {Steps: 1, H: 3}, {Steps: 1, H: 0.25}, {Steps: 1, H: 9}} {
		check("a path", truthOf(batch.PathsOn([]testbed.Grid{grid})[0]), slices.Repeat([]float64{grid.H}, batch.N))
		times := make([]float64, batch.N)
		for task := range times {
			times[task] = float64(task) / 10
		}
		check("times of their own", batch.StatesAt(times), times)
	}
}

// So many tasks go in several launches, and their solution is too large to keep.
func TestTruthOfManyTasks(t *testing.T) {
	batch := testbedtest.New(t, scalar("-a*y", 2)).Draw(familyfile.Test, 0, 70_000)
	a, y := batch.Tasks.Float64s()[:batch.N], batch.Initial()
	for range 2 {
		path := batch.Paths([]int{1})[0]
		for task, got := range truthOf(path) {
			if want := y[task] * math.Exp(-2*a[task]); !(math.Abs(got/want-1) < 2e-15) || math.Abs(path.Size[task]/want-1) > 2e-15 {
				t.Fatalf("task %d ends at %v with the size %v, want %v", task, got, path.Size[task], want)
			}
		}
	}
}

func TestPathsTooLargeForOneTable(t *testing.T) {
	batch := testbedtest.New(t, scalar("a", 2)).Draw(familyfile.Test, 0, 64)
	for _, path := range batch.Paths([]int{3, 130_000, 130_001, 5}) {
		for task, got := range batch.Session.Read(path.Truth, path.FirstRow+1, make([]float64, batch.N)) {
			a, y := testbedtest.Task(batch, task)
			if !(math.Abs(got-y[0]-a[0]*2*path.H) < 1e-15 && math.Abs(path.Size[task]-y[0]-a[0]*2) < 2e-15) {
				t.Fatalf("%d steps: task %d has %v after two, and the size %v", path.Steps, task, got, path.Size[task])
			}
		}
	}
}

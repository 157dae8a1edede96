package engine_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// solveEach passes each solution to visit, and returns the warnings as lines.
func solveEach(t *testing.T, f *family.Family, method *tableau.Tableau, o engine.SolveOptions, visit func(*engine.Solution)) (summary engine.SolveSummary, warnings string) {
	t.Helper()
	o.Device, o.Warn = "cpu", func(message string) { warnings += message + "\n" }
	summary, err := engine.Solve(t.Context(), f, method, o, func(s *engine.Solution) error {
		visit(s)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return summary, warnings
}

func TestSolveGivesEveryTaskOnceAcrossChunks(t *testing.T) {
	m := testbedtest.Family(t, "square")
	for name, o := range map[string]engine.SolveOptions{
		"fixed":                     {Step: 0.03, Samples: 200_001},
		"fixed trajectories":        {Step: 0.003, Samples: 1601, Trajectories: true},
		"fixed long trajectories":   {Step: 2e-5, Samples: 11, Trajectories: true},
		"adaptive":                  {Rtol: 1e-8, Samples: 60_001},
		"adaptive trajectories":     {Rtol: 1e-10, Samples: 4101, Trajectories: true},
		"fixed rows":                {Step: 0.03, Every: 0.125, Samples: 7001},
		"adaptive rows":             {Rtol: 1e-7, Every: 0.25, Samples: 4101},
		"adaptive, given both ways": {Atol: 1e-9, Rtol: 1e-9, Step: 0.5, Samples: 1},
	} {
		count, evaluations, steps := 0, int64(0), int64(0)
		seen := map[float64]bool{}
		summary, warnings := solveEach(t, (*family.Family)(m), testbedtest.Classical(t, "bs3"), o, func(s *engine.Solution) {
			if s.Task != count || seen[s.Parameters[0]] || s.Diverged || s.Times[len(s.Times)-1] != 1 || !slices.IsSorted(s.Times) || (len(s.Times) > 1) != (o.Trajectories || o.Every > 0) {
				t.Fatalf("%s: solution %d is %+v", name, count, s)
			}
			for i, now := range s.Times {
				if want := 1 / (s.Parameters[0]*now + 1/s.Initial[0]); !(math.Abs(s.States[i]-want) < 2e-5) {
					t.Fatalf("%s: task %d is %v at t = %v, want %v", name, s.Task, s.States[i], now, want)
				}
			}
			count, evaluations, steps, seen[s.Parameters[0]] = count+1, evaluations+int64(s.Evaluations), steps+int64(len(s.Times)), true
		})
		if count != o.Samples || summary.Tasks != count || summary.Evaluations != evaluations || o.Trajectories && summary.Steps != steps || warnings != "" {
			t.Errorf("%s: %d solutions with %d evaluations, but the summary is %+v; %s", name, count, evaluations, summary, warnings)
		}
	}
}

func TestSolveHoldsLittleAtOnce(t *testing.T) {
	const limit = 40 << 20 // each run's results are over twice this
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for name, o := range map[string]engine.SolveOptions{
		"many tasks":                 {Step: 0.5, Samples: 2_000_000},
		"long fixed trajectories":    {Step: 5e-6, Samples: 32, Trajectories: true},
		"many rows":                  {Step: 0.5, Every: 1e-4, Samples: 640},
		"long adaptive trajectories": {Rtol: 1e-15, Samples: 64, Trajectories: true},
	} {
		before := heap()
		o.Threads = 2
		solveEach(t, load(t, "linear"), testbedtest.Classical(t, "bs3"), o, func(s *engine.Solution) {
			if s.Task%(o.Samples/4) != 1 {
				return
			}
			if held := heap() - before; held > limit || s.Diverged {
				t.Errorf("%s: %d MB are held at task %d; diverged is %v", name, held>>20, s.Task, s.Diverged)
			}
		})
	}
}

func TestSolveTakesTheRowsOfAFileInOrder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tasks.csv")
	if err := os.WriteFile(path, []byte("y,a\n2,1\n0,3\n1,4000\n2,1\n-5,0.5\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	f, err := load(t, "linear").WithTasks(path)
	if err != nil {
		t.Fatal(err)
	}
	want := []float64{2 / math.E, 0, math.NaN(), 2 / math.E, -5 / math.Sqrt(math.E)}
	for samples, tasks := range map[int]int{0: 5, 3: 3, 9: 5} {
		summary, warnings := solveEach(t, f, testbedtest.Classical(t, "rk4"), engine.SolveOptions{Step: 0.1, Samples: samples}, func(s *engine.Solution) {
			if s.Diverged != math.IsNaN(want[s.Task]) || math.Abs(s.States[0]-want[s.Task]) > 1e-6 {
				t.Errorf("got %+v, want %v", s, want[s.Task])
			}
		})
		if summary.Tasks != tasks || summary.Diverged != 1 || !strings.Contains(warnings, "diverged; try smaller steps") {
			t.Errorf("%d samples: %+v; %s", samples, summary, warnings)
		}
	}
}

func TestSolveWarnsOutsideTheTrainedRange(t *testing.T) {
	method := testbedtest.Classical(t, "bs3")
	method.Training = &tableau.Training{FamilyName: "linear", Family: load(t, "linear").Source(), Step: [2]float64{0.01, 0.1}}
	for _, test := range []struct {
		family     *family.Family
		step, rtol float64
		want       string
	}{
		{load(t, "linear"), 0.1, 0, ""},
		{load(t, "linear", "a=uniform(2, 3)", "horizon=0.5"), 0.01, 0, ""},
		{load(t, "linear"), 0, 1e-5, ""},
		{load(t, "linear"), 0.11, 0, "the step 0.11 is outside the range 0.01 to 0.1"},
		{load(t, "linear"), 0.009, 0, "the step 0.009 is outside"},
		{load(t, "linear"), 0, 1e-10, "the mean step 0.000"},
		{load(t, "linear", "a=uniform(6, 7)"), 0.05, 0, "1000 of 1000 tasks lie outside"},
		{load(t, "linear", "y=6"), 0.05, 0, "y = 6, trained on -5 to 5"},
		{load(t, "linear", "horizon=2"), 0.05, 0, "the horizon 2 is beyond the 1"},
		{load(t, "square"), 0.05, 0, "trained for linear, not for square"},
		{load(t, "linear", "equations.y=-a*sin(y)"), 0.05, 0, "the equations differ"},
		{load(t, "linear", "equations.y=-a*y", "a=2"), 0.05, 0, ""},
	} {
		_, warnings := solveEach(t, test.family, method, engine.SolveOptions{Step: test.step, Rtol: test.rtol}, func(*engine.Solution) {})
		if !strings.Contains(warnings, test.want) || strings.Count(warnings, "\n") != min(1, len(test.want)) {
			t.Errorf("step %g, rtol %g: the warnings are %q, want %q, for\n%s", test.step, test.rtol, warnings, test.want, test.family.Source())
		}
	}
}

func TestSolveRefusesBadOptions(t *testing.T) {
	for want, o := range map[string]engine.SolveOptions{
		"there is no step size":    {},
		"the step is -1":           {Step: -1},
		"the step is +Inf":         {Step: math.Inf(1)},
		"rtol is NaN":              {Rtol: math.NaN()},
		"below what float64":       {Rtol: 1e-17},
		"has no embedded weights":  {Atol: 1e-6},
		"limit of 100000000":       {Step: 1e-300},
		"limit of 8388608":         {Step: 1e-7, Trajectories: true},
		"1e+09 rows for each task": {Step: 0.1, Every: 1e-9},
		"between rows is -1":       {Step: 0.1, Every: -1},
		"bounds adaptive steps":    {Step: 0.1, MaxStep: 1},
		"the largest step is NaN":  {Rtol: 0.1, MaxStep: math.NaN()},
		"samples is -1":            {Step: 0.1, Samples: -1},
	} {
		o.Device = "cpu"
		_, err := engine.Solve(t.Context(), load(t, "linear"), testbedtest.Classical(t, "rk4"), o, nil)
		if !errors.Is(err, engine.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSolveStopsWhenAsked(t *testing.T) {
	f, method, full := load(t, "linear"), testbedtest.Classical(t, "bs3"), errors.New("the disk is full")
	for _, o := range []engine.SolveOptions{{Step: 0.1}, {Rtol: 1e-3}, {Rtol: 1e-3, Trajectories: true}} {
		o.Device, o.Samples = "cpu", math.MaxInt32
		if summary, err := engine.Solve(t.Context(), f, method, o, func(*engine.Solution) error { return full }); !errors.Is(err, full) || summary.Tasks != 1 {
			t.Errorf("%+v: got %v after %d tasks", o, err, summary.Tasks)
		}
		ctx, cancel := context.WithCancel(t.Context())
		_, err := engine.Solve(ctx, f, method, o, func(*engine.Solution) error {
			cancel()
			return nil
		})
		if cancel(); !errors.Is(err, context.Canceled) {
			t.Errorf("%+v: got %v after the context ended", o, err)
		}
	}
}

func TestSolveUsesTheOneStepThatWasTrainedFor(t *testing.T) {
	f, method := load(t, "linear"), testbedtest.Classical(t, "abm4")
	method.Training = &tableau.Training{FamilyName: "linear", Family: f.Source(), Step: [2]float64{1. / 17, 1. / 17}}
	if summary, warnings := solveEach(t, f, method, engine.SolveOptions{Samples: 1}, func(*engine.Solution) {}); summary.Steps != 17 || summary.Evaluations != 2*9+15*2 || warnings != "" {
		t.Errorf("got %+v; %s", summary, warnings)
	}
	method.Training.Step[0] = 0.01
	for want, o := range map[string]engine.SolveOptions{"choose one from 0.01 to": {}, "has memory": {Rtol: 1e-3}} {
		if _, err := engine.Solve(t.Context(), f, method, o, nil); !errors.Is(err, engine.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSolveReportsSteadyProgress(t *testing.T) {
	for name, test := range map[string]struct {
		method, slope string
		options       engine.SolveOptions
	}{
		"one long march": {"euler", "-a*y", engine.SolveOptions{Step: 2e-7, Samples: 128}},
		"many tasks":     {"euler", "-a*y", engine.SolveOptions{Step: 0.01, Samples: 100_000}},
		"adaptive":       {"bs3", "-a*y", engine.SolveOptions{Rtol: 1e-9, Samples: 1}},
		"restarts":       {"ab2", "heav(t - a/9) - y", engine.SolveOptions{Step: 1e-3, Samples: 9}},
	} {
		fractions := []float64{0}
		test.options.Progress = func(p engine.Progress) { fractions = append(fractions, p.Fraction) }
		solveEach(t, load(t, "linear", "equations.y="+test.slope), testbedtest.Classical(t, test.method), test.options, func(*engine.Solution) {})
		for i := 1; i < len(fractions); i++ {
			if gap := fractions[i] - fractions[i-1]; !(gap > -1e-12 && gap < 0.3) || fractions[len(fractions)-1] != 1 {
				t.Fatalf("%s: the progress is %v", name, fractions)
			}
		}
	}
}

func TestSolveStopsInTheMiddleOfALongMarch(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	reached := 0.0
	o := engine.SolveOptions{Options: engine.Options{Device: "cpu"}, Step: 1e-7, Progress: func(p engine.Progress) {
		reached = p.Fraction
		cancel()
	}}
	if _, err := engine.Solve(ctx, load(t, "pendulum"), testbedtest.Classical(t, "rk4"), o, nil); !errors.Is(err, context.Canceled) || reached > 0.01 {
		t.Errorf("got %v at %v of the way", err, reached)
	}
}

func TestSolveGivesTheSameBitsAtAnyThreads(t *testing.T) {
	f := load(t, "square", "y=uniform(-3, 30)") // so that some tasks blow up
	for name, o := range map[string]engine.SolveOptions{
		"abm4":  {Step: 0.03, Samples: 100_003},
		"ab4":   {Step: 0.03, Every: 0.25, Samples: 70_001},
		"tsit5": {Rtol: 1e-2, Every: 0.02, Samples: 40_001},
	} {
		run := func(threads int) (hash uint64, warnings string) {
			o.Threads = threads
			summary, warnings := solveEach(t, f, testbedtest.Classical(t, name), o, func(s *engine.Solution) {
				for _, x := range slices.Concat(s.Initial, s.States, []float64{float64(s.Task), float64(s.Evaluations)}) {
					hash = 31*hash + math.Float64bits(x)
				}
			})
			return hash + uint64(summary.Diverged), warnings
		}
		alone, warnings := run(1)
		if together, theirs := run(2); together != alone || theirs != warnings || !strings.Contains(warnings, "diverged") {
			t.Errorf("%s: one thread gives %x and %q, but two give %x and %q", name, alone, warnings, together, theirs)
		}
	}
}

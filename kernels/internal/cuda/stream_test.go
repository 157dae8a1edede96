package cuda

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// relay has each launch read the last one's rows and sums, with buffers freed and reused on the way.
// The inputs are whole numbers, so every device has the same sums.
func relay(s *target.Session, launches int) []float64 {
	const tasks = 3*tile + 5
	b := &ir.Builder{}
	sum, x := b.Param(), b.Load(b.Bind(ir.Binding{}), 0, 1)[0]
	next := b.Add(x, b.Select(b.Less(b.Scale(tasks, x), sum), b.Const(3), b.Const(-1)))
	b.Store(b.Bind(ir.Binding{}), 0, next)
	b.Sum(next)
	routine, sums := s.Compile("relay", b), s.Upload(make([]float64, launches+1), 1)
	start := normals(1, tasks)
	for i := range start {
		start[i] = math.Round(100 * start[i])
	}
	scope, results := s.Scope(), make([]float64, launches*tasks+launches+1)
	from := scope.Upload(start, tasks)
	clear(start)
	for i := range launches {
		later := s.Scope()
		to := later.Alloc(1, tasks)
		routine.Queue(target.Launch{Tasks: tasks, Candidates: 1, Buffers: []target.Buffer{from, to},
			ParamsFrom: target.Cell{Buffer: sums, Row: i}, SumsTo: target.Cell{Buffer: sums, Row: i + 1}})
		s.QueueRead(to, 0, results[i*tasks:][:tasks])
		scope.Free()
		scope, from = later, to
	}
	s.Read(sums, 0, results[launches*tasks:])
	scope.Free()
	return results
}

func TestLaunchesFeedEachOther(t *testing.T) {
	onEveryGPU(t, func(t *testing.T, d *device) {
		want := relay(target.NewSession(t.Context(), openCPU(t, 1)), 20)
		for _, values := range []int{stagingValues, 37} { // the second fills again and again
			d.stream.staging = d.stream.staging[:values]
			s := target.NewSession(t.Context(), d)
			if got := relay(s, 20); s.Err() != nil || !slices.Equal(got, want) || want[len(want)-1] == 0 {
				t.Errorf("with %d pinned values the results differ from the CPU's: %v", values, s.Err())
			}
		}
	})
}

func TestQueuedWorkTakesOneWait(t *testing.T) {
	onStandIn(t, cudatest.Options{}, func(d *device, driver *cudatest.Driver) {
		before, s := driver.Report(t), target.NewSession(t.Context(), d)
		relay(s, 50)
		s.Wait()
		must(t, s.Err())
		if waits := driver.Report(t).Waits - before.Waits; waits != 1 {
			t.Errorf("%d waits", waits)
		}
	})
}

func TestLongLoopsResumeWhereTheyStopped(t *testing.T) {
	onEveryGPU(t, func(t *testing.T, d *device) {
		for _, d.pace.thread = range []float64{1, 25} {
			compareRandomPrograms(t, d, 20)
			for _, d.reserve = range []int{math.MaxInt / 2, 0} { // the first keeps buffers on the host
				if steps := []int{4, 0, 1, 9, 2}; !slices.Equal(ownPlaces(t, d, steps...), ownPlaces(t, openCPU(t, 1), steps...)) {
					t.Errorf("%v instructions at once, reserve %d: the results differ from the CPU's", d.pace.thread, d.reserve)
				}
			}
		}
	})
}

func TestNoLaunchCanTripAWatchdog(t *testing.T) {
	onStandIn(t, cudatest.Options{Multiprocessors: 1}, func(d *device, driver *cudatest.Driver) {
		for _, size := range []struct{ tasks, candidates, steps int }{{1, 1, 1_000_000}, {tile, 1000, 1000}, {chains * tile, 1, 8000}} {
			got := oscillatorSums(t, d, 1, size.tasks, size.candidates, size.steps)
			want := oscillatorSums(t, openCPU(t, 1), 1, size.tasks, size.candidates, size.steps)
			if !slices.Equal(got, want) {
				t.Errorf("%+v: the sums are %v, want %v", size, got, want)
			}
		}
		for _, l := range driver.Trace(t).Launches {
			// The pace counts a program's operations, and PTX adds some bookkeeping to each.
			if l.Instructions > 2*launchInstructions || l.Instructions/l.Warps > 2*launchInstructions/blocksAtOnce {
				t.Fatalf("the launch %+v is too long", l)
			}
		}
	})
}

// cancelAfterWait ends as soon as the driver has run work of the test's own.
type cancelAfterWait struct {
	context.Context
	waited func() bool
}

func (c cancelAfterWait) Err() error {
	if c.waited() {
		return context.Canceled
	}
	return nil
}

func TestAnInterruptStopsALongRun(t *testing.T) {
	onStandIn(t, cudatest.Options{}, func(d *device, driver *cudatest.Driver) {
		before := driver.Report(t)
		d.pace = pace{launch: 40_000, thread: 10_000}
		s := target.NewSession(cancelAfterWait{t.Context(), func() bool { return driver.Report(t).Waits > before.Waits }}, d)
		runOscillator(s, 1, 100, 1, 100_000_000)
		if launches := driver.Report(t).Launches - before.Launches; !errors.Is(s.Err(), context.Canceled) || launches > 2*launchesPerWait {
			t.Errorf("stopped with %v after %d launches", s.Err(), launches)
		}
	})
}

func TestModulesCompileInParallelAndSaySo(t *testing.T) {
	const cores = 3
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
	onStandIn(t, cudatest.Options{CompileTime: 300 * time.Millisecond}, func(d *device, driver *cudatest.Driver) {
		var notices []string
		d.compiler.interval, d.compiler.notify = time.Millisecond, func(message string) { notices = append(notices, message) }
		s := target.NewSession(t.Context(), d)
		var routines []*target.Routine
		for sums := range cores + 1 {
			routines = append(routines, s.Compile("oscillator", oscillator(1+sums)))
		}
		routines[cores].Run(1, 1, 1, []float64{1, 1}, s.Upload([]float64{1, 1}, 1))
		must(t, s.Err())
		if peak := driver.Report(t).PeakCompiling; peak != cores || len(notices) == 0 || !strings.Contains(notices[0], "of 6 kernels are ready") {
			t.Errorf("%d modules at once, with the notices %q", peak, notices)
		}
	})
}

func TestOnlyLongModulesAreOptimisedLightly(t *testing.T) {
	onStandIn(t, cudatest.Options{}, func(d *device, driver *cudatest.Driver) {
		oscillatorSums(t, d, mostOptimisedLines/4, 1, 1, 1)
		modules := driver.Trace(t).Modules
		if first, last := modules[0], modules[len(modules)-1]; first.Level != fullOptimisation || last.Level != lightOptimisation {
			t.Errorf("the modules are %+v", modules)
		}
	})
}

package cuda

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

func wantUnavailable(t *testing.T, reason string) {
	t.Helper()
	_, listErr := Devices()
	_, openErr := Open(0, nil)
	for _, err := range []error{listErr, openErr} {
		if wantError(t, err, reason); !errors.Is(err, ErrUnavailable) || errors.Is(err, fault.ErrInput) {
			t.Errorf("%v is not just ErrUnavailable", err)
		}
	}
}

func TestInstalledDriverListsGPUsOrSaysWhyNot(t *testing.T) {
	if infos, err := Devices(); err != nil {
		wantUnavailable(t, "no CUDA GPU is available: ")
	} else if infos[0].Name == "" || infos[0].MemoryBytes <= 0 || infos[0].Major <= 0 {
		t.Errorf("the first GPU is %#v", infos[0])
	}
}

func TestDriverWithoutGPU(t *testing.T) {
	if cudatest.Tagged() {
		t.Skip("gorgonia.org/cu ends the process")
	}
	for reason, o := range map[string]cudatest.Options{"finds no device": {NoDevice: true}, "SYSTEM_DRIVER_MISMATCH": {FailInit: true}} {
		t.Run(reason, func(t *testing.T) {
			cudatest.Enter(t, o, func(driver *cudatest.Driver) {
				wantUnavailable(t, reason)
				driver.CheckClean(t)
			})
		})
	}
}

func TestSeveralGPUs(t *testing.T) {
	onStandIn(t, cudatest.Options{Devices: 2, MemoryBytes: 5 << 30}, func(first *device, _ *cudatest.Driver) {
		infos, err := Devices()
		must(t, err)
		if want := []Info{{0, "Stand-in GPU A", 5 << 30, 7, 5, 108, 2}, {1, "Stand-in GPU B", 5 << 30, 7, 5, 108, 2}}; !slices.Equal(infos, want) {
			t.Errorf("the GPUs are %#v", infos)
		}
		for _, index := range []int{2, -1} {
			_, err := Open(index, nil)
			if wantError(t, err, "0 (Stand-in GPU A), 1 (Stand-in GPU B)"); !errors.Is(err, fault.ErrInput) || errors.Is(err, ErrUnavailable) {
				t.Errorf("%v is not just bad input", err)
			}
		}
		second, err := Open(1, nil)
		must(t, err)
		if second.Name() != "cuda:1 Stand-in GPU B" {
			t.Errorf("the name is %q", second.Name())
		}
		if !slices.Equal(oscillatorSums(t, first, 3, 50, 2, 3), oscillatorSums(t, second, 3, 50, 2, 3)) {
			t.Error("the GPUs disagree")
		}
		s := target.NewSession(t.Context(), first)
		foreign := target.NewSession(t.Context(), second).Alloc(2, 1)
		s.Compile("oscillator", oscillator(1)).Run(1, 1, 1, []float64{1, 1}, foreign)
		wantError(t, s.Err(), "another device")
		must(t, second.Close())
	})
}

func TestOpenUsesWhatCudatestSays(t *testing.T) {
	onStandIn(t, cudatest.Options{}, func(_ *device, driver *cudatest.Driver) {
		r := driver.Report(t)
		if r.Allocations != cudatest.OpenAllocations || r.Modules != cudatest.OpenModules || r.Launches != cudatest.OpenLaunches {
			t.Errorf("Open used %+v", r)
		}
	})
}

func TestSelfCheckCoversEveryOperation(t *testing.T) {
	p, err := checkProgram().Finish("self_check")
	must(t, err)
	for op := ir.OpConst; op <= ir.OpSelect; op++ {
		if !slices.ContainsFunc(p.Code, func(in ir.Instr) bool { return in.Op == op }) {
			t.Errorf("operation %d is missing", op)
		}
	}
}

// Every allocation, module and launch fails in turn, in Open and after it.
func TestFailuresAreClearAndFreeEverything(t *testing.T) {
	try := func(name string, o cudatest.Options, parts ...string) {
		t.Run(name, func(t *testing.T) {
			cudatest.Enter(t, o, func(driver *cudatest.Driver) {
				d, err := Open(0, nil)
				if err == nil {
					s := target.NewSession(t.Context(), d)
					runOscillator(s, 40, 2*chains*tile, 1, 2)
					err = s.Err()
					must(t, d.Close())
				}
				if wantError(t, err, append(parts, "cuda:0 Stand-in GPU A")...); errors.Is(err, ErrUnavailable) || errors.Is(err, fault.ErrInput) {
					t.Errorf("%v does not count as a failed run", err)
				}
				driver.CheckClean(t)
			})
		})
	}
	for n := 1; n <= cudatest.OpenAllocations+2; n++ {
		try(fmt.Sprint("allocation ", n), cudatest.Options{FailAllocation: n}, "out of memory")
	}
	for n := 1; n <= cudatest.OpenModules+1; n++ {
		try(fmt.Sprint("module ", n), cudatest.Options{RejectModule: n}, "rejected kernel", "INVALID_PTX", cudatest.RejectionLog)
	}
	for n := 1; n <= cudatest.OpenLaunches+3; n++ {
		try(fmt.Sprint("launch ", n), cudatest.Options{FailLaunch: n}, "launch of kernel", "LAUNCH_FAILED")
	}
	try("no room for one block", cudatest.Options{MemoryBytes: 4 << 10}, "out of memory", "workspace")
	try("wrong results", cudatest.Options{WrongResults: true}, "disagrees with the CPU")
}

func TestWarmStepsMoveOnlyParametersAndSums(t *testing.T) {
	const sums, tasks, candidates, runs = 20, 10_000, 3, 5
	const places = 2 // a number of steps and a first row
	onStandIn(t, cudatest.Options{}, func(d *device, driver *cudatest.Driver) {
		s := target.NewSession(t.Context(), d)
		routine, start := s.Compile("oscillator", oscillator(sums)), s.Upload(normals(1, 2*tasks), tasks)
		step := func() { routine.Run(tasks, candidates, 2, normals(2, 2*candidates), start) }
		step()
		before := driver.Report(t)
		for range runs {
			step()
		}
		must(t, s.Err())
		after := driver.Report(t)
		got := [3]int64{after.UploadedBytes - before.UploadedBytes, after.DownloadedBytes - before.DownloadedBytes, after.Allocations - before.Allocations}
		if want := [3]int64{runs * candidates * (2 + places) * valueBytes, runs * candidates * sums * valueBytes, 0}; got != want {
			t.Errorf("bytes up, bytes down and allocations are %v, want %v", got, want)
		}
	})
}

func TestBatchLargerThanMemory(t *testing.T) {
	const tasks, memory = 100_000, 128 << 10
	onStandIn(t, cudatest.Options{MemoryBytes: memory}, func(d *device, driver *cudatest.Driver) {
		first := oscillatorSums(t, d, 2, tasks, 2, 3)
		allocations := driver.Report(t).Allocations
		if again := oscillatorSums(t, d, 2, tasks, 2, 3); !slices.Equal(again, first) || driver.Report(t).Allocations != allocations {
			t.Errorf("a second run allocated, or changed %v to %v", first, again)
		}
		for i, want := range oscillatorSums(t, openCPU(t, 1), 2, tasks, 2, 3) {
			if difference := first[i] - want; !(max(difference, -difference) <= 1e-12*tasks) {
				t.Errorf("sum %d is %v, want %v", i, first[i], want)
			}
		}
	})
}

func TestDeviceMovesBetweenThreads(t *testing.T) {
	onEveryGPU(t, func(t *testing.T, d *device) {
		runtime.LockOSThread() // keeps the goroutines below off this thread
		defer runtime.UnlockOSThread()
		s, done := target.NewSession(t.Context(), d), make(chan []float64)
		want := runOscillator(s, 2, 40, 2, 3)
		go func() { done <- runOscillator(s, 2, 40, 2, 3) }()
		if got := <-done; s.Err() != nil || !slices.Equal(got, want) {
			t.Errorf("another thread got %v and %v, want %v", got, s.Err(), want)
		}
	})
}

func TestUseAfterFreeOrCloseIsAnError(t *testing.T) {
	onStandIn(t, cudatest.Options{}, func(d *device, _ *cudatest.Driver) {
		p, err := oscillator(1).Finish("oscillator")
		must(t, err)
		k, err := d.Compile(p)
		must(t, err)
		b, err := d.Alloc(2, 3)
		must(t, err)
		l := &target.Launch{Tasks: 3, Candidates: 1, Params: make([]float64, 2), Buffers: []target.Buffer{b}, Sums: make([]float64, 1)}
		b.Free()
		b.Free()
		wantError(t, k.Run(t.Context(), l), "buffer 0")
		wantError(t, b.Write(0, make([]float64, 3)), "do not fit")
		_, err = d.Alloc(1<<31-1, 1<<31-1)
		wantError(t, err, "cannot allocate")
		must(t, d.Close())
		k.Free()
		wantError(t, k.Run(t.Context(), l), "was freed")
		_, err = d.Compile(p)
		wantError(t, err, "closed")
	})
}

package cpu

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"weak"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/kerneltest"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

func open(t *testing.T, backend Backend, threads int) *device {
	d := OpenBackend(backend, threads)
	t.Cleanup(func() { _ = d.Close() })
	return d.(*device)
}

// tuning is a device whose kernels are tuned in their first launch.
type tuning struct{ *device }

func (d tuning) Compile(p *ir.Program) (target.Kernel, error) {
	k, err := d.device.Compile(p)
	k.(*kernel).passes = tuningThreshold - 1
	return k, err
}

func TestEveryBackendAndThreadCountGivesThePortableBits(t *testing.T) {
	want := open(t, Portable, 1)
	for _, backend := range Backends() {
		quick := open(t, backend, 3)
		rng := rand.New(rand.NewPCG(1, 2))
		for trial := range 200 {
			tasks := 1 + trial%100
			if trial%20 == 19 {
				tasks = []int{511, 512, 513, 1031}[trial/20%4]
			}
			var got target.Device = quick
			if trial%3 == 0 {
				got = tuning{quick}
			}
			wantSums, gotSums := kerneltest.Compare(t, want, got, kerneltest.Random(rng), rng, tasks)
			if !slices.Equal(wantSums, gotSums) {
				t.Fatalf("%s, trial %d: sums %v, want %v", backend, trial, gotSums, wantSums)
			}
		}
	}
}

// fibonacci swaps carries, and sums the nth number times each task's input.
func fibonacci() *ir.Builder {
	b := &ir.Builder{}
	x := b.Load(b.Bind(ir.Binding{}), 0, 1)[0]
	this, next := b.Carry(b.Const(0)), b.Carry(x)
	b.Advance(next, b.Add(this, next))
	b.Sum(b.Advance(this, next))
	return b
}

func TestLoopMatchesClosedFormWithoutAllocating(t *testing.T) {
	const tasks = 1001
	inputs := make([]float64, tasks)
	for i := range inputs {
		inputs[i] = float64(i)
	}
	for _, backend := range Backends() {
		s := target.NewSession(t.Context(), open(t, backend, 2))
		routine, buffer := s.Compile("fibonacci", fibonacci()), s.Upload(inputs, tasks)
		if got := routine.Run(tasks, 1, 30, nil, buffer)[0]; got != 832040*500500 || s.Err() != nil {
			t.Errorf("%s: got %v, %v", backend, got, s.Err())
		}
		routine.Run(tasks, 1, tuningThreshold/tasks, nil, buffer)
		if got := routine.Run(tasks, 1, 30, nil, buffer)[0]; got != 832040*500500 {
			t.Errorf("%s: got %v once tuned", backend, got)
		}
		if n := testing.AllocsPerRun(50, func() { routine.Run(tasks, 1, 30, nil, buffer) }); n != 0 {
			t.Errorf("%s: %v allocations per launch", backend, n)
		}
	}
}

// Steps beyond one call's budget, and rows that move with the loop, must carry on where the last call ended.
func TestLongLoopReadsEveryRowOnce(t *testing.T) {
	const tasks, steps = 5, callBudget/2 + 7
	rows := make([]float64, tasks*steps)
	for i := range rows {
		rows[i] = float64(i)
	}
	for _, backend := range Backends() {
		b := &ir.Builder{}
		total := b.Carry(b.Const(0))
		b.Sum(b.Advance(total, b.Add(total, b.Load(b.Bind(ir.Binding{StepRows: 1}), 0, 1)[0])))
		s := target.NewSession(t.Context(), open(t, backend, 1))
		got := s.Compile("total", b).Run(tasks, 1, steps, nil, s.Upload(rows, tasks))[0]
		if want := float64(len(rows)) * float64(len(rows)-1) / 2; got != want || s.Err() != nil {
			t.Errorf("%s: got %v, %v; want %v", backend, got, s.Err(), want)
		}
	}
}

func TestSparesAreReusedAndNeverRaiseThePeak(t *testing.T) {
	var s spares
	first, _ := s.take(1000)
	s.give(first)
	second, _ := s.take(600)
	if &second[0] != &first[0] || len(second) != 600 {
		t.Error("a spare of a fitting size was not reused")
	}
	s.give(second)
	_, _ = s.take(1001)
	if s.held != 1001 || len(s.idle) != 0 {
		t.Errorf("%d values are held for a buffer of 1001", s.held)
	}
}

func TestAKernelLetsFreedBuffersGo(t *testing.T) {
	d := open(t, Backends()[0], 2)
	s := target.NewSession(t.Context(), d)
	routine, scope := s.Compile("fibonacci", fibonacci()), s.Scope()
	tasks := scope.Alloc(1000, tile)
	memory := weak.Make(&tasks.(*buffer).data[0])
	routine.Run(tile, 1, 1, nil, tasks)
	scope.Free()
	d.spares.dropOldest()
	runtime.GC()
	if memory.Value() != nil || s.Err() != nil {
		t.Errorf("the memory is still held, or the run failed: %v", s.Err())
	}
	runtime.KeepAlive(routine)
}

func TestALongProgramStopsBeingWrittenWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s := target.NewSession(ctx, open(t, Portable, 1))
	b := s.Builder()
	cancel()
	for range 100_000 {
		b.Param()
	}
	if s.Compile("long", b); b.Len() > 20_000 || !errors.Is(s.Err(), context.Canceled) {
		t.Errorf("%d instructions were written: %v", b.Len(), s.Err())
	}
}

func TestEndlessKernelYieldsToCollectorAndCancellation(t *testing.T) {
	for _, backend := range Backends() {
		ctx, cancel := context.WithCancel(t.Context())
		s := target.NewSession(ctx, open(t, backend, 2))
		routine, buffer := s.Compile("fibonacci", fibonacci()), s.Upload(make([]float64, 64), 64)
		go func() {
			for range 5 {
				runtime.GC()
			}
			cancel()
		}()
		routine.Run(64, 1, math.MaxInt32<<16, nil, buffer)
		if !errors.Is(s.Err(), context.Canceled) {
			t.Errorf("%s: got %v", backend, s.Err())
		}
	}
}

func TestLaunchBeyondABufferIsRefused(t *testing.T) {
	s := target.NewSession(t.Context(), open(t, Backends()[0], 1))
	s.Compile("fibonacci", fibonacci()).Run(65, 1, 1, nil, s.Alloc(1, 64))
	if s.Err() == nil {
		t.Error("65 tasks ran on a buffer of 64")
	}
}

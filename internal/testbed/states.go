package testbed

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// States returns a method's states after each step of a grid: by step, state and task.
func (b *Batch) States(m scheme.Method, grid Grid) []float64 {
	d, scope := b.Dimension(), b.Session.Scope()
	defer scope.Free()
	log, stateRows := scope.Alloc(grid.Steps*d, b.N), (1+2*m.Memory)*d
	from := scope.Upload(append(slices.Clone(b.Initial()), make([]float64, (stateRows-d)*b.N)...), b.N)
	march := func(method scheme.Packed[float64], first, steps int) {
		routine := b.Routine(fmt.Sprintf("states_%d_%d_%d", method.Stages, method.Memory, m.Memory), func(k *kernels.Builder) {
			f, _ := graph.LoadTask(k, b.System)
			carried := graph.Carried(k, k.Load(k.Bind(kernels.Binding{}), 0, stateRows))
			first, h := k.Param(), k.Param()
			next := f.Step(Params(k, method.Shape), f.Clock(first, h), h, graph.StateOf(carried, m.Memory))
			k.Store(k.Bind(kernels.Binding{}), 0, graph.Zipped(carried, next.Values(), k.Advance)...)
			k.Store(k.Bind(kernels.Binding{StepRows: d}), 0, next.Y...)
		})
		to := scope.Alloc(stateRows, b.N)
		launch := kernels.Launch{Tasks: b.N, Params: append([]float64{float64(first), grid.H}, method.Theta...), Buffers: []kernels.Buffer{b.Buffer, from, to, log}}
		launch.Add(steps, 0, 0, 0, first*d)
		routine.Queue(launch)
		from = to
	}
	opening := min(m.Memory, grid.Steps)
	if opening > 0 {
		march(m.Starter, 0, opening)
	}
	march(m.Packed, opening, grid.Steps-opening)
	return scope.Read(log, 0, make([]float64, grid.Steps*d*b.N))
}

package testbed

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// States returns a method's states after each step of a grid: by step, state and task.
func (b *Batch) States(m scheme.Method, grid Grid) []float64 {
	r := b.newMethodRun(m, grid.H, grid.Steps)
	defer r.scope.Free()
	r.advance(grid.Steps)
	return r.scope.Read(r.log, 0, make([]float64, grid.Steps*b.Dimension()*b.N))
}

// SampledErrors is Path.Errors for a grid too long to hold, in memory that does not grow with it: a method
// is held to the truth only at the path's points, and takes so many steps to each.
func (p *Path) SampledErrors(m scheme.Method, stepsBetween int) []float64 {
	r, values := p.newMethodRun(m, p.H/float64(stepsBetween), 0), p.Dimension()*p.N
	defer r.scope.Free()
	worst, norms, states, truth := make([]float64, p.N), make([]float64, p.N), make([]float64, values), make([]float64, values)
	for point := range p.Steps {
		r.advance(stepsBetween)
		r.scope.QueueRead(p.Truth, p.FirstRow+point*p.Dimension(), truth)
		floats.Sub(r.scope.Read(r.state, 0, states), truth)
		for task, miss := range p.normsTo(norms, states) {
			worst[task] = max(worst[task], floored(miss, p.Size[task]))
		}
	}
	return worst
}

// methodRun is a method on its way along a batch's tasks.
type methodRun struct {
	*Batch
	scope        *kernels.Session
	method       scheme.Method
	h            float64
	taken        int
	state, spare kernels.Buffer
	logged       bool
	log          kernels.Buffer // the states after each step
}

func (b *Batch) newMethodRun(m scheme.Method, h float64, loggedSteps int) *methodRun {
	r := &methodRun{Batch: b, scope: b.Session.Scope(), method: m, h: h, logged: loggedSteps > 0}
	start := make([]float64, r.stateRows()*b.N)
	copy(start, b.Initial())
	r.state, r.spare = r.scope.Upload(start, b.N), r.scope.Alloc(r.stateRows(), b.N)
	if r.logged {
		r.log = r.scope.Alloc(loggedSteps*b.Dimension(), b.N)
	}
	return r
}

func (r *methodRun) stateRows() int { return (1 + 2*r.method.Memory) * r.Dimension() }

// advance queues more steps, of which the starter takes any that come before the memory is full.
func (r *methodRun) advance(steps int) {
	opening := max(0, min(steps, r.method.Memory-r.taken))
	r.queue(r.method.Starter, opening)
	r.queue(r.method.Packed, steps-opening)
}

func (r *methodRun) queue(m scheme.Packed[float64], steps int) {
	if steps == 0 {
		return
	}
	launch := kernels.Launch{Tasks: r.N, Params: append([]float64{float64(r.taken), r.h}, m.Theta...), Buffers: []kernels.Buffer{r.Buffer, r.state, r.spare}}
	firstRows := []int{0, 0, 0}
	if r.logged {
		launch.Buffers, firstRows = append(launch.Buffers, r.log), append(firstRows, r.taken*r.Dimension())
	}
	launch.Add(steps, firstRows...)
	r.routine(m.Shape).Queue(launch)
	r.state, r.spare = r.spare, r.state
	r.taken += steps
}

// routine takes the number of the first step, the step size and the coefficients.
func (r *methodRun) routine(shape scheme.Shape) *kernels.Routine {
	name := "march"
	if r.logged {
		name = "states"
	}
	return r.Routine(fmt.Sprintf("%s_%d_%d_%d", name, shape.Stages, shape.Memory, r.method.Memory), func(k *kernels.Builder) {
		f, _ := graph.LoadTask(k, r.System)
		carried := graph.Carried(k, k.Load(k.Bind(kernels.Binding{}), 0, r.stateRows()))
		first, h := k.Param(), k.Param()
		next := f.Step(Params(k, shape), f.Clock(first, h), h, graph.StateOf(carried, r.method.Memory))
		k.Store(k.Bind(kernels.Binding{}), 0, graph.Zipped(carried, next.Values(), k.Advance)...)
		if r.logged {
			k.Store(k.Bind(kernels.Binding{StepRows: r.Dimension()}), 0, next.Y...)
		}
	})
}

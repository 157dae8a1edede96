package testbed

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// An error counts as at least ErrorFloor times the size of the solution, and as
// at least LeastError, so that methods tie on a solution that stays at zero.
const (
	ErrorFloor = 1e-14
	LeastError = 1e-300
)

// Errors returns the error on each task of each of the methods, which share their shape and
// starter: the largest distance from the truth, or +Inf where it diverged.
func (p *Path) Errors(methods []scheme.Method) [][]float64 { return Errors([]*Path{p}, methods)[0] }

// Errors is Path.Errors on each of the paths from one call of Paths, in one launch.
func Errors(paths []*Path, methods []scheme.Method) [][][]float64 {
	shape, scope := methods[0].Shape, paths[0].Session.Scope()
	defer scope.Free()
	var thetas [][]float64
	for _, m := range methods {
		thetas = append(thetas, m.Theta)
	}
	return errorsOf(paths, NewOpening(scope, paths, methods[0]), fmt.Sprintf("error_%d_%d", shape.Stages, shape.Memory), thetas,
		func(b *kernels.Builder, f graph.Field, t, h graph.Value, s graph.State) graph.State {
			return f.Step(Params(b, shape), t, h, s)
		})
}

// TaylorErrors is Errors for the Taylor-series integrator of that order.
func TaylorErrors(paths []*Path, order int) (errors [][]float64) {
	step := func(b *kernels.Builder, f graph.Field, t, h graph.Value, s graph.State) graph.State {
		return graph.State{Y: graph.Polynomial(b, f.Taylor(t, s.Y, order), h)}
	}
	for _, byMethod := range errorsOf(paths, NewOpening(nil, paths, scheme.Method{}), fmt.Sprint("taylor_error_", order), [][]float64{nil}, step) {
		errors = append(errors, byMethod[0])
	}
	return errors
}

type stepper func(b *kernels.Builder, f graph.Field, t, h graph.Value, s graph.State) graph.State

// follow steps along a path in the program's loop. It returns the last state and the largest squared miss.
func follow(b *kernels.Builder, f graph.Field, from graph.State, memory, first int, worst graph.Value, step stepper) ([]graph.Value, graph.Value) {
	truth := b.Load(b.Bind(kernels.Binding{StepRows: len(from.Y)}), 0, len(from.Y))
	h, carried := b.Param(), graph.Carried(b, from.Values())
	next := step(b, f, f.Clock(b.Const(float64(first)), h), h, graph.StateOf(carried, memory))
	last := graph.Zipped(carried, next.Values(), b.Advance)
	miss := f.InScale(graph.Zipped(next.Y, truth, b.Sub))
	// A state that is NaN stays so, and the last step's NaN wins this maximum.
	worst = b.Carry(worst)
	return last, b.Advance(worst, b.Emit(kernels.OpMax, worst, b.Dot(miss, miss)))
}

func errorsOf(paths []*Path, opening *Opening, name string, thetas [][]float64, step stepper) [][][]float64 {
	batch, memory := paths[0].Batch, opening.Memory
	routine := batch.Routine(name, func(b *kernels.Builder) {
		f, initial := graph.LoadTask(b, batch.System)
		state, worst := LoadOpening(b, initial, memory)
		_, worst = follow(b, f, state, memory, memory, worst, step)
		b.Store(b.Bind(kernels.Binding{CandidateRows: 1}), 0, b.Emit(kernels.OpSqrt, worst))
	})
	scope := batch.Session.Scope()
	defer scope.Free()
	rows := len(paths) * len(thetas)
	out := scope.Alloc(rows, batch.N)
	launch := kernels.Launch{Tasks: batch.N, Buffers: []kernels.Buffer{batch.Buffer, opening.Buffer, paths[0].Truth, out}}
	for i, path := range paths {
		openingRow, truthRow, steps := opening.Rest(i)
		for _, theta := range thetas {
			launch.Params = append(append(launch.Params, path.H), theta...)
			launch.Add(steps, 0, openingRow, truthRow, 0)
		}
	}
	routine.Queue(launch)
	errors := slices.Collect(slices.Chunk(scope.Read(out, 0, make([]float64, rows*batch.N)), batch.N))
	for row, byTask := range errors {
		for task, e := range byTask {
			if math.IsNaN(e) {
				e = math.Inf(1)
			}
			byTask[task] = max(e, ErrorFloor*paths[row/len(thetas)].Size[task], LeastError)
		}
	}
	return slices.Collect(slices.Chunk(errors, len(thetas)))
}

// CountUnstable returns the number of tasks on which a method with these errors blew up.
func (p *Path) CountUnstable(errors []float64) (count int) {
	for task, e := range errors {
		if size := p.Extent(task); !math.IsNaN(size) && Unstable(e, size) {
			count++
		}
	}
	return count
}

// Extent returns the largest norm of a task's solution, its initial state included.
func (p *Path) Extent(task int) float64 {
	if p.initialSize == nil {
		p.initialSize = p.Norms(p.Initial())
	}
	return max(p.initialSize[task], p.Size[task])
}

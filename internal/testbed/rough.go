package testbed

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// RoughPath stands in for the path at the largest step, where only gross errors
// matter. It comes from rk4 in shorter steps, so it is cheap for many tasks, and
// one that has no solution does not end the run: its Size is NaN.
func (b *Batch) RoughPath() *Path {
	const substeps = 4
	d, steps := b.Dimension(), b.Counts(Sizes)[0]
	rk4 := Pack(Classical(4)[0])
	routine := b.Routine("rough", func(k *kernels.Builder) {
		f, initial := graph.LoadTask(k, b.System)
		h, method, y := k.Param(), Params(k, rk4.Shape), graph.Carried(k, initial)
		t, short, next := f.Clock(k.Const(0), h), k.Scale(1.0/substeps, h), y
		for i := range substeps {
			next = f.Step(method, k.Add(t, k.Scale(float64(i), short)), short, graph.State{Y: next}).Y
		}
		k.Store(k.Bind(kernels.Binding{StepRows: d}), 0, next...)
		graph.Zipped(y, next, k.Advance)
	})
	path := &Path{Batch: b, Grid: b.Grids([]int{steps})[0], Truth: b.Scope.Alloc(steps*d, b.N), Size: b.Norms(b.Initial()), scope: b.Scope}
	routine.Run(b.N, 1, steps, append([]float64{path.H}, rk4.Theta...), b.Buffer, path.Truth)
	states, norms := make([]float64, d*b.N), make([]float64, b.N)
	for step := range steps {
		for task, norm := range b.normsTo(norms, b.Scope.Read(path.Truth, step*d, states)) {
			if path.Size[task] = max(path.Size[task], norm); math.IsInf(norm, 1) {
				path.Size[task] = math.NaN()
			}
		}
	}
	return path
}

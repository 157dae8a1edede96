package paper

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"gonum.org/v1/gonum/floats"
)

// The rows of labels. The true states follow.
const (
	rowStep = iota
	rowWeight
	rowTruth
)

func labelRows(p *testbed.Testbed) int { return rowTruth + p.Dimension() }

// inputsOf returns all that the loss reads of a batch, so that it is one stream from
// memory: the rows of tasks, their labels, and the weight of each term of their series.
func inputsOf(batch *testbed.Batch, c Config) []float64 {
	termWeights, series := make([]float64, c.Order*batch.N), batch.Expand(c.Order)
	for k := range c.Order {
		batch.Scope.QueueRead(series.Terms, 1+k*(1+batch.Dimension()), termWeights[k*batch.N:][:batch.N])
	}
	labels := Label(batch, c)
	return slices.Concat(batch.Tasks.Float64s(), labels, termWeights)
}

// Label gives each task a log-uniform step size, a weight, and its true state.
// The weight is one over the reference method's squared error.
func Label(batch *testbed.Batch, c Config) (rows []float64) {
	n, steps := batch.N, batch.RandomSteps()
	truth := batch.StatesAt(floats.ScaleTo(make([]float64, n), float64(c.LossSteps), steps))
	rows = slices.Concat(steps, make([]float64, n), truth)

	reference := batch.Routine(fmt.Sprintf("paper_reference_%d_%d", c.Reference.Stages, c.LossSteps), func(b *kernels.Builder) {
		f, initial := graph.LoadTask(b, batch.System)
		labels := b.Load(b.Bind(kernels.Binding{}), 0, labelRows(batch.Testbed))
		b.Store(b.Bind(kernels.Binding{}), 0, squaredError(b, f, testbed.Params(b, c.Reference.Shape), initial, labels, c.LossSteps))
	})
	out := batch.Scope.Alloc(1, n)
	reference.Queue(kernels.Launch{Tasks: n, Candidates: 1, Params: c.Reference.Theta, Buffers: []kernels.Buffer{batch.Buffer, batch.Scope.Upload(rows, n), out}})
	copy(rows[rowWeight*n:], weights(steps, batch.Scope.Read(out, 0, make([]float64, n)), batch.Norms(truth)))
	return rows
}

// weights inverts the reference's squared errors. Those vanish at an equilibrium
// and cross zero elsewhere, where one task would outweigh all others. So each
// is at least a small part of what is usual at its step size.
func weights(steps, squares, sizes []float64) []float64 {
	const part = 1e-2
	usual, out := testbed.Usual(steps, squares), make([]float64, len(steps))
	for task, square := range squares {
		rounding := testbed.ErrorFloor * sizes[task]
		if least := max(square, part*usual[task], rounding*rounding); least > 1e-280 {
			out[task] = 1 / least
		}
	}
	return out
}

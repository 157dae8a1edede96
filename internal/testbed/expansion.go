package testbed

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Expansion is the true solution's Taylor series at one point of each task.
type Expansion struct {
	*Batch
	Terms kernels.Buffer // the time; then for each order from 1, a weight and the coefficients

	truth   series
	weights [][]float64 // for each order from 1
}

// Moves reports whether some solution is not at rest. If none is, every method meets every order, which shows nothing.
func (e *Expansion) Moves() bool {
	return slices.ContainsFunc(e.weights, func(weights []float64) bool { return slices.Max(weights) > 0 })
}

// negligibleTerm is the size below which a term's square would underflow.
const negligibleTerm = 1e-150

// Expand returns the series at the batch's initial states.
func (b *Batch) Expand(order int) *Expansion {
	d, n := b.Dimension(), b.N
	routine := b.Routine(fmt.Sprint("series_", order), func(k *kernels.Builder) {
		f, y := graph.LoadTask(k, b.System)
		t := k.Load(k.Bind(kernels.Binding{}), 0, 1)[0]
		k.Store(k.Bind(kernels.Binding{}), 0, slices.Concat(f.Taylor(t, y, order+1)[1:]...)...)
	})
	s := b.Session.Scope()
	defer s.Free()
	out := s.Alloc((order+1)*d, n)
	routine.Queue(kernels.Launch{Tasks: n, Candidates: 1, Buffers: []kernels.Buffer{b.Buffer, s.Upload(b.Times, n), out}})
	terms := slices.Collect(slices.Chunk(s.Read(out, 0, make([]float64, (order+1)*d*n)), d*n))

	// A term's weight is one over its size. A term can vanish by chance or because
	// the solution is a polynomial, so its neighbours and the horizon set a floor.
	rows := append(make([]float64, 0, (1+order*(1+d))*n), b.Times...)
	e := &Expansion{Batch: b, truth: append(series{b.Initial()}, terms[:order]...)}
	scales, below, this := make([]float64, n), make([]float64, n), b.Norms(terms[0])
	for k := range order {
		weights, above := make([]float64, n), b.Norms(terms[k+1])
		for task := range n {
			scales[task] = max(this[task], math.Sqrt(below[task]*above[task]), scales[task]/float64(k+1)/b.Family.Horizon())
			if scales[task] > negligibleTerm {
				weights[task] = 1 / scales[task]
			}
		}
		rows = append(append(rows, weights...), terms[k]...)
		e.weights = append(e.weights, weights)
		below, this = this, above
	}
	e.Terms = b.Scope.Upload(rows, n)
	return e
}

// Terms is an Expansion inside a program being built.
type Terms struct {
	b    *kernels.Builder
	rows []graph.Value
}

// LoadTerms binds an Expansion's Terms, for d states and up to the given order.
func LoadTerms(b *kernels.Builder, d, order int) Terms {
	return Terms{b, b.Load(b.Bind(kernels.Binding{}), 0, 1+order*(1+d))}
}

// Residuals returns, for each order from 1, the relative difference between the
// series of the method's step from y and the true one.
func (t Terms) Residuals(f graph.Field, m graph.Method, y []graph.Value) [][]graph.Value {
	b, d := t.b, len(y)
	residuals := f.StepSeries(m, t.rows[0], y, len(t.rows[1:])/(1+d))[1:]
	for k, terms := range residuals {
		weight, truth := t.rows[1+k*(1+d)], t.rows[2+k*(1+d):][:d]
		residuals[k] = graph.Scaled(b, weight, f.InScale(graph.Zipped(terms, truth, b.Sub)))
	}
	return residuals
}

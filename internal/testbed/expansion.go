package testbed

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// MaxOrder is the highest family order that is measured or can be asked for.
const MaxOrder = 10

// OrderTolerance is the relative series residual below which a family order counts as met.
const OrderTolerance = 1e-9

// Expansion is the true solution's Taylor series at one point of each task.
type Expansion struct {
	*Batch
	Terms kernels.Buffer // the time; then for each order from 1, a weight and the coefficients
}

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
	routine.Run(n, 1, 0, nil, b.Buffer, s.Upload(b.Times, n), out)
	terms := slices.Collect(slices.Chunk(s.Read(out, 0, make([]float64, (order+1)*d*n)), d*n))

	// A term's weight is one over its size. A term can vanish by chance or because
	// the solution is a polynomial, so its neighbours and the horizon set a floor.
	rows := append(make([]float64, 0, (1+order*(1+d))*n), b.Times...)
	scales, weights := make([]float64, n), make([]float64, n)
	below, this := make([]float64, n), b.Norms(terms[0])
	for k := range order {
		above := b.Norms(terms[k+1])
		for task := range n {
			scale := max(this[task], math.Sqrt(below[task]*above[task]), scales[task]/float64(k+1)/b.Family.Horizon())
			if scales[task], weights[task] = scale, 0; scale > 1e-150 {
				weights[task] = 1 / scale
			}
		}
		rows, below, this = append(append(rows, weights...), terms[k]...), this, above
	}
	return &Expansion{b, b.Scope.Upload(rows, n)}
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

// LargestResiduals returns the method's largest residual on any task, for each order from 1.
func (e *Expansion) LargestResiduals(m scheme.Packed[float64], order int) []float64 {
	routine := e.Routine(fmt.Sprintf("residuals_%d_%d", m.Stages, order), func(b *kernels.Builder) {
		f, y := graph.LoadTask(b, e.System)
		residuals := LoadTerms(b, len(y), order).Residuals(f, Params(b, m.Shape), y)
		out := b.Bind(kernels.Binding{})
		for k, r := range residuals {
			b.Store(out, k, b.Emit(kernels.OpSqrt, b.Dot(r, r)))
		}
	})
	s := e.Session.Scope()
	defer s.Free()
	out := s.Alloc(order, e.N)
	routine.Run(e.N, 1, 0, m.Theta, e.Buffer, e.Terms, out)
	var worst []float64
	for row := range slices.Chunk(s.Read(out, 0, make([]float64, order*e.N)), e.N) {
		worst = append(worst, slices.Max(row))
	}
	return worst
}

// FamilyOrder returns the order up to which the method's series matches the true
// one along the batch's trajectories, and the residuals up to the first that fails.
func (b *Batch) FamilyOrder(m scheme.Packed[float64]) (order int, residuals []float64) {
	along := b.Along(b.Family.Horizon())
	for _, tried := range []int{5, MaxOrder} { // the long series costs far more, and is seldom needed
		residuals = along.Expand(tried).LargestResiduals(m, tried)
		if order = slices.IndexFunc(residuals, func(r float64) bool { return !(r < OrderTolerance) }); order >= 0 {
			return order, residuals[:order+1]
		}
	}
	return MaxOrder, residuals
}

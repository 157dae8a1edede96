package testbed

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// MaxOrder is the highest family order that is measured or can be asked for.
const MaxOrder = 10

// OrderTolerance is the relative series residual below which a family order counts as met.
const OrderTolerance = 1e-9

// usualOrder is tried first: the long series costs far more, and is seldom needed.
const usualOrder = 5

// FamilyOrder returns the order up to which the method's series matches the true one along the batch's
// trajectories, and the residuals up to the first that fails. With memory, the past is taken from the true
// solution, and the order is at most the starter's plus one. Where no solution moves there are no residuals.
func (b *Batch) FamilyOrder(m scheme.Method) (order int, residuals []float64) {
	along := b.Along(b.Family.Horizon())
	defer along.Free()
	for _, tried := range []int{usualOrder, MaxOrder} {
		e := along.Expand(tried)
		if !e.Moves() {
			return 0, nil
		}
		residuals = e.largestResiduals(m.Packed)
		if m.Memory > 0 { // its few steps each add their local error once
			for k, residual := range e.largestResiduals(m.Starter)[:tried-1] {
				residuals[k+1] = max(residuals[k+1], residual)
			}
		}
		if order = slices.IndexFunc(residuals, func(r float64) bool { return !(r < OrderTolerance) }); order >= 0 {
			return order, residuals[:order+1]
		}
	}
	return MaxOrder, residuals
}

// series is a state of each task as a series in h: for each power from 0, the rows of its coefficients.
type series [][]float64

func (s series) clone() series {
	return slices.Collect(slices.Chunk(slices.Concat(s...), len(s[0])))
}

// largestResiduals returns the method's largest residual on any task, for each order from 1.
// Only f is expanded on the device, so one small kernel serves every method.
func (e *Expansion) largestResiduals(m scheme.Packed[float64]) (worst []float64) {
	point := e.rowStart(m, 0)
	var slopes []series
	for row := 1; row <= m.Stages; row++ {
		slopes = append(slopes, e.slopeSeries(scheme.Node(m, row-1), point))
		point = e.rowStart(m, row)
		for j, a := range m.A(row) {
			for k, term := range slopes[j] {
				floats.AddScaled(point[k+1], a, term)
			}
		}
	}
	for k, weights := range e.weights {
		floats.Sub(point[k+1], e.truth[k+1])
		norms := e.Norms(point[k+1])
		floats.Mul(norms, weights)
		worst = append(worst, slices.Max(norms))
	}
	return worst
}

// rowStart returns y and what a row takes from past steps. With the true terms Tₖ,
// yₙ₋ₗ − yₙ = Σ Tₖ·(−l·h)ᵏ and h·fₙ₋ₗ = Σ k·Tₖ·(−l)ᵏ⁻¹·hᵏ, both from k = 1.
func (e *Expansion) rowStart(m scheme.Packed[float64], row int) series {
	point := e.truth.clone()
	for k := 1; k < len(point); k++ {
		share := 0.0
		for l := 1; l <= m.Memory && row > 0; l++ {
			back := -float64(l)
			share += math.Pow(back, float64(k-1)) * (back*m.States(row)[l-1] + float64(k)*m.Slopes(row)[l-1])
		}
		floats.Scale(share, point[k])
	}
	return point
}

// slopeSeries returns f(t + node·h, y), to one power less than y.
func (e *Expansion) slopeSeries(node float64, y series) series {
	d, n, terms := e.Dimension(), e.N, len(y)-1
	routine := e.Routine(fmt.Sprint("slope_series_", terms), func(b *kernels.Builder) {
		f, _ := graph.LoadTask(b, e.System)
		rows := b.Load(b.Bind(kernels.Binding{}), 0, 1+terms*d)
		slope := f.SlopeSeries(rows[0], b.Param(), slices.Collect(slices.Chunk(rows[1:], d)))
		b.Store(b.Bind(kernels.Binding{}), 0, slices.Concat(slope...)...)
	})
	s := e.Session.Scope()
	defer s.Free()
	in, out := s.Upload(slices.Concat(e.Times, slices.Concat(y[:terms]...)), n), s.Alloc(terms*d, n)
	routine.Queue(kernels.Launch{Tasks: n, Candidates: 1, Params: []float64{node}, Buffers: []kernels.Buffer{e.Buffer, in, out}})
	return slices.Collect(slices.Chunk(s.Read(out, 0, make([]float64, terms*d*n)), d*n))
}

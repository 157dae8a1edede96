package testbed

import (
	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/limit"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// slopeSize is the instructions of an evaluation of f, as it is written and as it is compiled. Compiling
// fuses products with sums, but writes functions out as arithmetic. The limit binds both.
type slopeSize struct{ written, compiled int }

func (p *Testbed) slopeSize() slopeSize {
	if p.slope != nil {
		return *p.slope
	}
	b := p.Session.Attempt().Builder()
	f, initial := graph.LoadTask(b, p.System)
	t, y := f.Clock(b.Const(0), b.Const(1)), graph.Carried(b, initial)
	before := b.Len()
	slope := f.Slope(t, y)
	p.slope = &slopeSize{written: b.Len() - before, compiled: limit.Instructions}
	b.Store(b.Bind(kernels.Binding{}), 0, graph.Zipped(y, slope, b.Advance)...)
	if program, err := b.Finish("slope"); err == nil {
		p.slope.compiled = program.After - program.Body
	}
	return *p.slope
}

func (p *Testbed) slopeLength() float64 { return float64(p.slopeSize().compiled) }

// MostStepInstructions bounds those of one step of that shape.
func (p *Testbed) MostStepInstructions(shape scheme.Shape) int {
	// A compiled product that was fused stays in the program until the last pass, which adds at most this share.
	const fusedShare = 0.05
	size := p.slopeSize()
	slope := max(size.written, int((1+fusedShare)*float64(size.compiled)))
	return shape.Stages*slope + 2*shape.Len()*p.Dimension()
}

// MostInstructions bounds those of a kernel that takes one step of that shape, and judges or controls it.
func (p *Testbed) MostInstructions(shape scheme.Shape) int {
	const perState = 60 // for its error and its bookkeeping
	return p.MostStepInstructions(shape) + perState*p.Dimension() + p.System.Rows()
}

// Fits reports whether such a kernel can be compiled.
func (p *Testbed) Fits(shape scheme.Shape) bool {
	return p.MostInstructions(shape) < limit.Instructions
}

// MostSeriesInstructions bounds those of the series of a step, up to an order. The first stage has no series.
func (p *Testbed) MostSeriesInstructions(stages, order int) int {
	return p.MostInstructions(scheme.Plain(1)) + (stages-1)*(p.seriesOperations(order)+(stages+2)*order*p.Dimension())
}

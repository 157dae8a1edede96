package codegen

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

const (
	valuesPerLine = 8
	// A loop asks for its rows this many steps early, which covers main memory's latency even for a short body.
	stepsAhead = 3
	// With up to mostRowsAhead rows, two tiles fit a first-level cache of 32 KiB.
	mostRowsAhead = 64
)

// upcoming returns the lines that a pass should prefetch. It touches a little of each of many rows, a
// pattern that hardware prefetchers follow poorly. The places are guesses, and a wrong one does no harm.
func (w *interleaver) upcoming(part Part) []Operand {
	p, rows := w.program, 0
	for _, binding := range p.Bindings {
		rows += binding.Rows
	}
	alongRow := func(ir.Binding) int { return max(w.vectors*w.target.Lanes, valuesPerLine) }
	switch {
	case part == Body:
		return w.lines(Body, func(b ir.Binding) int { return stepsAhead * b.StepRows * Tile })
	case part != Before:
		return nil
	case p.Loops(): // the loop gives these time to arrive
		return append(w.lines(After, func(ir.Binding) int { return 0 }), w.lines(Before, alongRow)...)
	case rows <= mostRowsAhead:
		return w.lines(Before, func(b ir.Binding) int { return b.Rows * Tile })
	}
	return w.lines(Before, alongRow)
}

// lines returns those that lie some values ahead of what a part loads and stores.
func (w *interleaver) lines(part Part, ahead func(ir.Binding) int) (lines []Operand) {
	first, end := part.Range(w.program)
	for _, in := range w.program.Code[first:end] {
		if in.Op != ir.OpLoad && in.Op != ir.OpStore {
			continue
		}
		start := int(in.Imm)*Tile + ahead(w.program.Bindings[in.Binding])
		for lane := 0; lane < w.vectors*w.target.Lanes; lane += valuesPerLine {
			lines = append(lines, memory(Buffers+Base(in.Binding), start+lane))
		}
	}
	return lines
}

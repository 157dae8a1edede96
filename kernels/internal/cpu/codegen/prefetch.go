package codegen

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

const (
	valuesPerLine = 8
	// A loop asks for its rows this many steps early, which covers main memory's latency even for a short body.
	stepsAhead = 3
	// With up to mostRowsAhead rows, two tiles fit a first-level cache of 32 KiB.
	mostRowsAhead = 64
)

// upcoming returns the lines that a pass should prefetch. It reads a little of each of many rows, a
// pattern that hardware prefetchers follow poorly. The places are guesses, and a wrong one does no harm.
func (w *interleaver) upcoming(part Part) (lines []Operand) {
	if part != w.hot {
		return nil
	}
	p, rows := w.program, 0
	for _, binding := range p.Bindings {
		rows += binding.Rows
	}
	width := w.vectors * w.target.Lanes
	first, end := part.Range(p)
	for _, in := range p.Code[first:end] {
		if in.Op != ir.OpLoad {
			continue
		}
		ahead := max(width, valuesPerLine) // further along the row
		switch binding := p.Bindings[in.Binding]; {
		case p.Loops():
			ahead = stepsAhead * binding.StepRows * Tile
		case rows <= mostRowsAhead:
			ahead = binding.Rows * Tile
		}
		for lane := 0; lane < width; lane += valuesPerLine {
			lines = append(lines, memory(Buffers+Base(in.Binding), int(in.Imm)*Tile+lane+ahead))
		}
	}
	return lines
}

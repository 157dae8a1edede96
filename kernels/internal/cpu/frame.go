package cpu

import (
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// executable is a program in runnable form.
type executable interface {
	// width returns the tasks that one pass covers.
	width() int
	// scratch returns the values of scratch space that a frame needs. None has to outlast a launch.
	scratch() int
	// furnish gives a new frame its table of uniforms.
	furnish(f *frame)
	// setParams computes a candidate's uniform values.
	setParams(f *frame, params []float64)
	run(f *frame, s span)
	free()
}

// span is some rounds through a part. Each round lies a stride further along the
// buffers than the last, and is some passes, side by side in a tile from lane on.
type span struct {
	part               codegen.Part
	firstRound, rounds int
	lane, passes       int
}

// frame is one worker's view of memory.
type frame struct {
	scratch  []float64
	uniforms []float64
	sums     []float64 // a tile of partial totals for each sum
	kept     []float64 // the same, before a tile with padding
	buffers  []cursor  // the cursors that are bound
	cursors  [ir.MaxBindings]cursor

	launch    uint64 // uniforms hold this launch's and this candidate's values
	candidate int
	_         [64]byte // keeps frames on separate cache lines
}

// release drops what a launch lent the frame, which would otherwise keep freed buffers from the collector.
func (f *frame) release() {
	clear(f.buffers)
	f.scratch = nil
}

// cursor is where a buffer's first round starts.
type cursor struct {
	data       []float64
	at, stride int
}

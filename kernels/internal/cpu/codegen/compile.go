package codegen

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

// Part is one of a program's four parts.
type Part int

// The parts, in the order they run. Uniform runs once for a candidate, and the others for each task.
const (
	Uniform Part = iota
	Before
	Body
	After
)

// Range returns the part's place in the program's code.
func (part Part) Range(p *ir.Program) (first, end int) {
	bounds := [...]int{0, p.Before, p.Body, p.After, len(p.Code)}
	return bounds[part], bounds[part+1]
}

// HotPart returns the part that takes most of a program's time.
func HotPart(p *ir.Program) Part {
	if p.Loops() {
		return Body
	}
	return Before
}

// Layout says how to call generated code.
type Layout struct {
	Entries  [After + 1]int // where each part starts
	Width    int            // tasks per pass
	Scratch  int            // values of scratch space
	Uniforms Table
}

// Compile returns machine code for the program.
func Compile(p *ir.Program, t Target) (text []byte, layout Layout) {
	facts, hot := analyse(p), HotPart(p)
	layout.Uniforms = newTable(p, t, facts)
	best := tune(p, t, facts, &layout.Uniforms)
	layout.Width = best.interleaver.vectors * t.Lanes
	for part := Uniform; part <= After; part++ {
		code := best
		if part != hot {
			code = assemble(best.interleaver, part, depthFirst(p, part))
		}
		layout.Entries[part] = len(text)
		layout.Scratch = max(layout.Scratch, code.slots*t.Lanes)
		text = append(text, code.text...)
	}
	return text, layout
}

// assembly is one way to write a part.
type assembly struct {
	interleaver *interleaver
	text        []byte
	demand      Demand
	slots       int // vectors of scratch
}

func assemble(w *interleaver, part Part, order []ir.Value) assembly {
	assembler := w.target.NewAssembler()
	slots := allocate(w.target, assembler, w.steps(part, order), w.homes, w.slots)
	text, demand := assembler.Return()
	return assembly{interleaver: w, text: text, demand: demand, slots: slots}
}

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

// Effort is how hard Compile tries. The results have the same bits either way.
type Effort int

// Tuned code takes several times as long to compile, and runs about a tenth faster.
const (
	Quick Effort = iota
	Tuned
)

type compiler struct {
	program *ir.Program
	target  Target
	hot     Part
	facts   []fact
	table   Table
}

// Compile returns machine code for the program.
func Compile(p *ir.Program, t Target, effort Effort) (text []byte, layout Layout) {
	c := &compiler{program: p, target: t, hot: HotPart(p), facts: analyse(p)}
	if _, ok := t.NewAssembler().(Latcher); ok {
		markLatches(p, c.facts)
	}
	c.table = newTable(p, t, c.facts)
	choose := c.guess
	if effort == Tuned {
		choose = c.tune
	}
	best := choose()
	w := newInterleaver(c, best.vectors)
	layout = Layout{Width: best.vectors * t.Lanes, Uniforms: c.table}
	for part := Uniform; part <= After; part++ {
		chosen := best
		if part != c.hot {
			chosen.order = depthFirst(p, part)
		}
		code, slots := c.assemble(w, part, chosen, nil)
		layout.Entries[part] = len(text)
		layout.Scratch = max(layout.Scratch, slots*t.Lanes)
		text = append(text, code...)
	}
	return text, layout
}

// assemble is the passes that follow the choice of a plan. It also returns how many vectors of scratch the code needs.
func (c *compiler) assemble(w *interleaver, part Part, p plan, t *trace) (text []byte, slots int) {
	order := overlap(c.program, p.order, c.target.Core, p.vectors, int(p.spare*float64(c.target.Registers))/p.vectors)
	steps := w.steps(part, order)
	assembler := c.target.NewAssembler()
	slots = allocate(w, steps, w.upcoming(part), assembler, t)
	return assembler.Return(), slots
}

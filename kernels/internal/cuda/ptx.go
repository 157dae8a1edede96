package cuda

import (
	"fmt"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// PTX 6.0 came with CUDA 9. A target only limits the instructions that may
// appear: the driver compiles for the GPU it has, even if it cannot drive an sm_35.
const (
	header        = ".version 6.0\n.target sm_35\n.address_size 64\n"
	minCapability = 35
)

const (
	// A block runs one tile of tasks for one candidate. It is a single warp, so small batches fill it.
	tile = 32
	// Sums cross between threads this many at a time, which bounds shared memory.
	sumsPerRound = 16
	// The spare column puts the rows that threads read together in different banks.
	sharedRowBytes = (tile + 1) * valueBytes
	valueBytes     = 8
)

// PTX returns a module that holds the program as its one kernel.
//
// The grid has tiles along x and candidates along y. The arguments, all 64 bits
// wide, are: the address of the parameters; the address that receives each
// block's totals, by tile, then candidate, then sum in the order of the code; the
// numbers of tasks and steps; and each binding's address and bytes per row.
func PTX(p *ir.Program) string {
	e := &emitter{program: p, registers: newRegisters(p)}
	e.prologue()
	e.section(0, p.Body)
	if p.Loops() {
		e.loop()
	}
	e.section(p.After, len(p.Code))
	if e.sums%sumsPerRound != 0 {
		e.addUp()
	}
	return e.declarations() + e.text.String() + "\tret;\n}\n"
}

// entryName keeps a program's name apart from PTX's own words.
func entryName(p *ir.Program) string { return "rknn_" + p.Name }

type emitter struct {
	program   *ir.Program
	registers *registers
	text      strings.Builder
	sums      int // written to shared memory so far
}

func (e *emitter) line(format string, args ...any) {
	e.text.WriteByte('\t')
	fmt.Fprintf(&e.text, format, args...)
	e.text.WriteString(";\n")
}

func (e *emitter) declarations() string {
	p := e.program
	var s strings.Builder
	fmt.Fprintf(&s, "%s\n.visible .entry %s(\n\t.param .u64 params,\n\t.param .u64 totals,\n\t.param .u64 tasks,\n\t.param .u64 steps", header, entryName(p))
	for i := range p.Bindings {
		fmt.Fprintf(&s, ",\n\t.param .u64 buffer%d,\n\t.param .u64 pitch%d", i, i)
	}
	fmt.Fprintf(&s, "\n)\n.maxntid %d, 1, 1\n{\n", tile)
	s.WriteString("\t.reg .pred %test, %live;\n\t.reg .u32 %word;\n")
	s.WriteString("\t.reg .u64 %lane, %tile, %candidate, %task, %left, %params, %totals, %column, %row, %at;\n")
	declare := func(typeAndName string, n int) {
		if n > 0 {
			fmt.Fprintf(&s, "\t.reg %s<%d>;\n", typeAndName, n)
		}
	}
	declare(".u64 %buffer", len(p.Bindings))
	declare(".u64 %pitch", len(p.Bindings))
	declare(".b64 %carry", len(p.Carries))
	declare(".b64 %v", e.registers.count)
	declare(".b64 %k", recentInputs)
	declare(".b64 %t", 6)
	if p.Sums > 0 {
		fmt.Fprintf(&s, "\t.shared .align 8 .b8 terms[%d];\n", min(p.Sums, sumsPerRound)*sharedRowBytes)
	}
	return s.String() + "\n"
}

func (e *emitter) special(to, name string) {
	e.line("mov.u32 %%word, %s", name)
	e.line("cvt.u64.u32 %s, %%word", to)
}

func (e *emitter) pointer(to, argument string) {
	e.line("ld.param.u64 %s, [%s]", to, argument)
	e.line("cvta.to.global.u64 %s, %s", to, to)
}

func (e *emitter) prologue() {
	p := e.program
	e.special("%lane", "%tid.x")
	e.special("%tile", "%ctaid.x")
	e.special("%candidate", "%ctaid.y")
	// Threads beyond the last task repeat the first, so that all reach the barriers.
	e.line("mad.lo.u64 %%task, %%tile, %d, %%lane", tile)
	e.line("ld.param.u64 %%left, [tasks]")
	e.line("setp.lt.u64 %%live, %%task, %%left")
	e.line("selp.b64 %%task, %%task, 0, %%live")
	if p.Params > 0 {
		e.pointer("%params", "params")
		e.line("mad.lo.u64 %%params, %%candidate, %d, %%params", p.Params*valueBytes)
	}
	for i, b := range p.Bindings {
		e.pointer(fmt.Sprintf("%%buffer%d", i), fmt.Sprintf("buffer%d", i))
		e.line("ld.param.u64 %%pitch%d, [pitch%[1]d]", i)
		e.line("mad.lo.u64 %%buffer%d, %%task, %d, %%buffer%[1]d", i, valueBytes)
		if b.CandidateRows > 0 {
			e.line("mul.lo.u64 %%at, %%candidate, %d", b.CandidateRows)
			e.line("mad.lo.u64 %%buffer%d, %%at, %%pitch%[1]d, %%buffer%[1]d", i)
		}
	}
	if p.Sums > 0 {
		e.pointer("%totals", "totals")
		e.special("%at", "%nctaid.y")
		e.line("mad.lo.u64 %%at, %%tile, %%at, %%candidate")
		e.line("mad.lo.u64 %%at, %%at, %d, %%lane", p.Sums)
		e.line("mad.lo.u64 %%totals, %%at, %d, %%totals", valueBytes)
		e.line("mov.u64 %%at, terms")
		e.line("mad.lo.u64 %%column, %%lane, %d, %%at", valueBytes)
		e.line("mad.lo.u64 %%row, %%lane, %d, %%at", sharedRowBytes)
	}
}

func (e *emitter) loop() {
	p := e.program
	for i, c := range p.Carries {
		e.line("mov.b64 %%carry%d, %s", i, e.operand(c.Initial))
	}
	e.line("ld.param.u64 %%left, [steps]")
	e.line("setp.eq.u64 %%test, %%left, 0")
	e.line("@%%test bra DONE")
	e.label("STEP")
	e.section(p.Body, p.After)
	// OpCarry took copies, so no move here overwrites another's source.
	for i, c := range p.Carries {
		e.line("mov.b64 %%carry%d, %s", i, e.operand(c.Next))
	}
	for i, b := range p.Bindings {
		if b.StepRows > 0 {
			e.line("mad.lo.u64 %%buffer%d, %%pitch%[1]d, %d, %%buffer%[1]d", i, b.StepRows)
		}
	}
	e.line("sub.u64 %%left, %%left, 1")
	e.line("setp.gt.u64 %%test, %%left, 0")
	e.line("@%%test bra STEP")
	e.label("DONE")
}

func (e *emitter) label(name string) {
	e.text.WriteString(name + ":\n")
	e.registers.forgetInputs()
}

// operand names the register that holds v, after fetching a constant or parameter if need be.
func (e *emitter) operand(v ir.Value) string {
	in := &e.program.Code[v]
	if !isInput(in.Op) {
		return e.registers.name(v)
	}
	name, present := e.registers.input(v)
	switch {
	case present:
	case in.Op == ir.OpConst:
		e.line("mov.b64 %s, 0x%016XU", name, in.Imm)
	default:
		e.line("ld.global.nc.f64 %s, [%%params+%d]", name, in.Imm*valueBytes)
	}
	return name
}

func (e *emitter) section(from, to int) {
	for v := from; v < to; v++ {
		if in := &e.program.Code[v]; !isInput(in.Op) {
			e.instruction(ir.Value(v), in)
		}
	}
}

// Naming the rounding also forbids the driver to fuse a product with a sum.
var mnemonics = map[ir.Op]string{
	ir.OpAdd: "add.rn.f64", ir.OpSub: "sub.rn.f64", ir.OpMul: "mul.rn.f64", ir.OpDiv: "div.rn.f64",
	ir.OpAnd: "and.b64", ir.OpOr: "or.b64", ir.OpXor: "xor.b64",
	ir.OpShiftLeft: "shl.b64", ir.OpShiftRight: "shr.u64",
	ir.OpMin: "setp.lt.f64", ir.OpMax: "setp.gt.f64",
	ir.OpLess: "setp.lt.f64", ir.OpLessEqual: "setp.le.f64", ir.OpEqual: "setp.eq.f64",
}

func (e *emitter) instruction(v ir.Value, in *ir.Instr) {
	var args [3]string
	for i, arg := range in.Operands() {
		args[i] = e.operand(arg)
	}
	d, a, b, c, mnemonic := e.registers.name(v), args[0], args[1], args[2], mnemonics[in.Op]
	switch in.Op {
	case ir.OpLoad:
		e.line("ld.global.nc.f64 %s, [%s]", d, e.rowAddress(in))
	case ir.OpStore:
		e.line("@%%live st.global.f64 [%s], %s", e.rowAddress(in), a)
	case ir.OpCarry, ir.OpFinal:
		e.line("mov.b64 %s, %%carry%d", d, in.Imm)
	case ir.OpSum:
		e.sum(a)
	case ir.OpSqrt:
		e.line("sqrt.rn.f64 %s, %s", d, a)
	case ir.OpShiftLeft, ir.OpShiftRight:
		e.line("%s %s, %s, %d", mnemonic, d, a, in.Imm)
	case ir.OpAdd, ir.OpSub, ir.OpMul, ir.OpDiv, ir.OpAnd, ir.OpOr, ir.OpXor:
		e.line("%s %s, %s, %s", mnemonic, d, a, b)
	case ir.OpMin, ir.OpMax: // PTX's own min and max treat NaN otherwise
		e.line("%s %%test, %s, %s", mnemonic, a, b)
		e.line("selp.b64 %s, %s, %s, %%test", d, a, b)
	case ir.OpLess, ir.OpLessEqual, ir.OpEqual:
		e.line("%s %%test, %s, %s", mnemonic, a, b)
		e.line("selp.b64 %s, -1, 0, %%test", d)
	case ir.OpMulAdd:
		e.line("fma.rn.f64 %s, %s, %s, %s", d, a, b, c)
	case ir.OpMulSub:
		e.line("neg.f64 %%t0, %s", c)
		e.line("fma.rn.f64 %s, %s, %s, %%t0", d, a, b)
	case ir.OpNegMulAdd:
		e.line("neg.f64 %%t0, %s", a)
		e.line("fma.rn.f64 %s, %%t0, %s, %s", d, b, c)
	case ir.OpSelect:
		e.line("setp.lt.s64 %%test, %s, 0", a)
		e.line("selp.b64 %s, %s, %s, %%test", d, b, c)
	default:
		panic(fmt.Sprintf("cuda: operation %d is not part of a finished program", in.Op))
	}
}

func (e *emitter) rowAddress(in *ir.Instr) string {
	if in.Imm == 0 {
		return fmt.Sprintf("%%buffer%d", in.Binding)
	}
	e.line("mad.lo.u64 %%at, %%pitch%d, %d, %%buffer%[1]d", in.Binding, in.Imm)
	return "%at"
}

// sum puts the thread's term in its column of the next free row of shared memory.
func (e *emitter) sum(term string) {
	e.line("selp.b64 %%t0, %s, 0, %%live", term)
	e.line("st.shared.f64 [%%column+%d], %%t0", e.sums%sumsPerRound*sharedRowBytes)
	if e.sums++; e.sums%sumsPerRound == 0 {
		e.addUp()
	}
}

// addUp has one thread total each filled row, in the order in which the CPU totals a tile.
func (e *emitter) addUp() {
	first := (e.sums - 1) / sumsPerRound * sumsPerRound
	e.line("bar.sync 0")
	e.line("setp.lt.u64 %%test, %%lane, %d", e.sums-first)
	e.line("@!%%test bra ADDED%d", first)
	for chain := range 4 {
		e.line("mov.b64 %%t%d, 0", chain)
		for column := chain; column < tile; column += 8 {
			e.line("ld.shared.f64 %%t4, [%%row+%d]", column*valueBytes)
			e.line("ld.shared.f64 %%t5, [%%row+%d]", (column+4)*valueBytes)
			e.line("add.rn.f64 %%t4, %%t4, %%t5")
			e.line("add.rn.f64 %%t%d, %%t%[1]d, %%t4", chain)
		}
	}
	e.line("add.rn.f64 %%t0, %%t0, %%t1")
	e.line("add.rn.f64 %%t2, %%t2, %%t3")
	e.line("add.rn.f64 %%t0, %%t0, %%t2")
	e.line("st.global.f64 [%%totals+%d], %%t0", first*valueBytes)
	e.label(fmt.Sprint("ADDED", first))
	e.line("bar.sync 0")
}

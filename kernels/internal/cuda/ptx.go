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
// The grid has tiles along x and candidates along y. The arguments are all 64 bits wide:
//
//	params         the address of each candidate's parameters
//	places         0, or the address of each candidate's own steps and its first row in each buffer
//	totals         the address for each block's totals: by tile, then candidate, then sum in the order of the code
//	tasks, steps
//	buffer, pitch  each binding's address, and its bytes per row
//
// A loop may be too long for one launch. Each launch then repeats the work before and after
// the loop, and the last overwrites what the others made of it. So a loop has three more arguments:
//
//	saved  0, or the address where the carries wait between launches: by block, then carry, then thread
//	taken  the steps of earlier launches
//	until  the step at which this one stops
func PTX(p *ir.Program) string {
	e := &emitter{program: p, registers: newRegisters(p)}
	e.declarations()
	e.prologue()
	e.section(0, p.Body)
	if p.Loops() {
		e.loop()
	}
	e.section(p.After, len(p.Code))
	if e.sums%sumsPerRound != 0 {
		e.addUp()
	}
	return e.text.String() + "\tret;\n}\n"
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

func (e *emitter) label(name string) {
	e.text.WriteString(name + ":\n")
	e.registers.forgetParams()
}

func (e *emitter) declarations() {
	p := e.program
	arguments := []string{"params", "places", "totals", "tasks", "steps"}
	for i := range p.Bindings {
		arguments = append(arguments, fmt.Sprint("buffer", i), fmt.Sprint("pitch", i))
	}
	if p.Loops() {
		arguments = append(arguments, "saved", "taken", "until")
	}
	fmt.Fprintf(&e.text, "%s// At most %d values are live at once, besides parameters.\n", header, e.registers.count+len(p.Carries))
	fmt.Fprintf(&e.text, ".visible .entry %s(.param .u64 %s)\n.maxntid %d, 1, 1\n{\n", entryName(p), strings.Join(arguments, ", .param .u64 "), tile)
	e.line(".reg .pred %%test, %%live, %%whole")
	e.line(".reg .u32 %%word")
	e.line(".reg .u64 %%lane, %%tile, %%candidate, %%block, %%task, %%left, %%taken, %%params, %%places, %%totals, %%saved, %%column, %%row, %%end, %%at")
	declare := func(typeAndName string, n int) {
		if n > 0 {
			e.line(".reg %s<%d>", typeAndName, n)
		}
	}
	declare(".u64 %buffer", len(p.Bindings))
	declare(".u64 %pitch", len(p.Bindings))
	declare(".pred %p", len(e.registers.predicates))
	declare(".b64 %c", len(p.Carries))
	declare(".b64 %v", e.registers.count)
	declare(".b64 %k", min(p.Params, recentParams))
	declare(".b64 %t", 6)
	if p.Sums > 0 {
		e.line(".shared .align 8 .b8 terms[%d]", min(p.Sums, sumsPerRound)*sharedRowBytes)
	}
}

func (e *emitter) special(to, name string) {
	e.line("mov.u32 %%word, %s", name)
	e.line("cvt.u64.u32 %s, %%word", to)
}

// pointer loads an argument into the register of the same name.
func (e *emitter) pointer(argument string) {
	e.line("ld.param.u64 %%%s, [%[1]s]", argument)
	e.line("cvta.to.global.u64 %%%s, %%%[1]s", argument)
}

func (e *emitter) prologue() {
	p := e.program
	e.special("%lane", "%tid.x")
	e.special("%tile", "%ctaid.x")
	e.special("%candidate", "%ctaid.y")
	e.special("%block", "%nctaid.y")
	e.line("mad.lo.u64 %%block, %%tile, %%block, %%candidate")
	// Threads beyond the last task repeat the first, so that all reach the barriers.
	e.line("mad.lo.u64 %%task, %%tile, %d, %%lane", tile)
	e.line("ld.param.u64 %%left, [tasks]")
	e.line("setp.lt.u64 %%live, %%task, %%left")
	e.line("selp.b64 %%task, %%task, 0, %%live")
	if p.Params > 0 {
		e.pointer("params")
		e.line("mad.lo.u64 %%params, %%candidate, %d, %%params", p.Params*valueBytes)
	}
	for i := range p.Bindings {
		e.pointer(fmt.Sprint("buffer", i))
		e.line("ld.param.u64 %%pitch%d, [pitch%[1]d]", i)
		e.line("mad.lo.u64 %%buffer%d, %%task, %d, %%buffer%[1]d", i, valueBytes)
	}
	e.place()
	if p.Sums > 0 {
		e.pointer("totals")
		e.line("mad.lo.u64 %%at, %%block, %d, %%lane", p.Sums)
		e.line("mad.lo.u64 %%totals, %%at, %d, %%totals", valueBytes)
		e.line("mov.u64 %%at, terms")
		e.line("mad.lo.u64 %%column, %%lane, %d, %%at", valueBytes)
		e.line("mad.lo.u64 %%row, %%lane, %d, %%at", sharedRowBytes)
	}
}

// placeValues returns the length of a candidate's entry in places.
func placeValues(p *ir.Program) int { return 1 + len(p.Bindings) }

// place finds the candidate's steps, and moves each buffer to its first row.
func (e *emitter) place() {
	e.line("ld.param.u64 %%left, [steps]")
	e.line("ld.param.u64 %%places, [places]")
	e.line("setp.eq.u64 %%test, %%places, 0")
	e.line("@%%test bra PLACED")
	e.line("cvta.to.global.u64 %%places, %%places")
	e.line("mad.lo.u64 %%places, %%candidate, %d, %%places", placeValues(e.program)*valueBytes)
	e.line("ld.global.nc.u64 %%left, [%%places]")
	for i := range e.program.Bindings {
		e.line("ld.global.nc.u64 %%at, [%%places+%d]", (1+i)*valueBytes)
		e.line("mad.lo.u64 %%buffer%d, %%at, %%pitch%[1]d, %%buffer%[1]d", i)
	}
	e.label("PLACED")
}

func (e *emitter) loop() {
	p := e.program
	for i, c := range p.Carries {
		e.line("mov.b64 %s, %s", carryName(i), e.bits(c.Initial))
	}
	e.resume()
	e.line("setp.eq.u64 %%test, %%left, 0")
	e.line("@%%test bra DONE")
	e.label("STEP")
	e.section(p.Body, p.After)
	for i, c := range p.Carries {
		if next := e.bits(c.Next); next != carryName(i) {
			e.line("mov.b64 %s, %s", carryName(i), next)
		}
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
	e.line("@%%whole bra SAVED")
	for i := range p.Carries {
		e.line("st.global.f64 [%%saved+%d], %s", i*tile*valueBytes, carryName(i))
	}
	e.label("SAVED")
}

// resume leaves max(0, min(steps, until) − taken) steps, and picks up where the last launch stopped.
func (e *emitter) resume() {
	p := e.program
	e.line("ld.param.u64 %%saved, [saved]")
	e.line("setp.eq.u64 %%whole, %%saved, 0")
	e.line("@%%whole bra RESUMED")
	e.line("cvta.to.global.u64 %%saved, %%saved")
	e.line("mad.lo.u64 %%at, %%block, %d, %%lane", len(p.Carries)*tile)
	e.line("mad.lo.u64 %%saved, %%at, %d, %%saved", valueBytes)
	e.line("ld.param.u64 %%taken, [taken]")
	e.line("ld.param.u64 %%at, [until]")
	e.line("min.u64 %%left, %%left, %%at")
	e.line("min.u64 %%at, %%left, %%taken")
	e.line("sub.u64 %%left, %%left, %%at")
	e.line("setp.eq.u64 %%test, %%taken, 0")
	e.line("@%%test bra RESUMED")
	for i := range p.Carries {
		e.line("ld.global.f64 %s, [%%saved+%d]", carryName(i), i*tile*valueBytes)
	}
	for i, b := range p.Bindings {
		if b.StepRows > 0 {
			e.line("mul.lo.u64 %%at, %%taken, %d", b.StepRows)
			e.line("mad.lo.u64 %%buffer%d, %%at, %%pitch%[1]d, %%buffer%[1]d", i)
		}
	}
	e.label("RESUMED")
}

// sum puts the thread's term in its column of the next free row of shared memory.
func (e *emitter) sum(term string) {
	e.line("selp.b64 %%t0, %s, 0, %%live", term)
	e.line("st.shared.f64 [%%column+%d], %%t0", e.sums%sumsPerRound*sharedRowBytes)
	e.sums++
	if e.sums%sumsPerRound == 0 {
		e.addUp()
	}
}

// addUp has one thread total each filled row, in the order in which the CPU totals a tile:
// four chains, of which chain c takes columns c and c + 4 from every eight.
func (e *emitter) addUp() {
	const chains, stride = 4, 8
	first := (e.sums - 1) / sumsPerRound * sumsPerRound
	e.line("bar.sync 0")
	e.line("setp.lt.u64 %%test, %%lane, %d", e.sums-first)
	e.line("@!%%test bra ADDED%d", first)
	for chain := range chains {
		e.line("mov.b64 %%t%d, 0", chain)
	}
	e.line("mov.u64 %%at, %%row")
	e.line("add.u64 %%end, %%row, %d", tile*valueBytes)
	e.label(fmt.Sprint("ADD", first))
	for chain := range chains {
		e.line("ld.shared.f64 %%t4, [%%at+%d]", chain*valueBytes)
		e.line("ld.shared.f64 %%t5, [%%at+%d]", (chain+chains)*valueBytes)
		e.line("add.rn.f64 %%t4, %%t4, %%t5")
		e.line("add.rn.f64 %%t%d, %%t%[1]d, %%t4", chain)
	}
	e.line("add.u64 %%at, %%at, %d", stride*valueBytes)
	e.line("setp.lt.u64 %%test, %%at, %%end")
	e.line("@%%test bra ADD%d", first)
	e.line("add.rn.f64 %%t0, %%t0, %%t1")
	e.line("add.rn.f64 %%t2, %%t2, %%t3")
	e.line("add.rn.f64 %%t0, %%t0, %%t2")
	e.line("st.global.f64 [%%totals+%d], %%t0", first*valueBytes)
	e.label(fmt.Sprint("ADDED", first))
	e.line("bar.sync 0")
}

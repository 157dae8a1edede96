package codegen

import (
	"math"
	"math/bits"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

const (
	never      = math.MaxInt32
	noRegister = Register(-1)
)

// Allocator assigns registers in one pass over straight-line code. When none is
// free it evicts the value whose next use is furthest away (Belady's rule).
// A register that it returns is safe from eviction until the step ends.
type Allocator struct {
	target    Target
	assembler Assembler
	values    []placement
	holder    []Virtual // of each register that is not vacant
	vacant    uint32    // a bit for each register
	locked    uint32    // registers that the current step uses
	freeSlots []int32
	slots     int32
	now       int32 // the current step
	trace     *trace
	latches   []Latch // of the current group
}

type placement struct {
	home     Operand
	nextUse  int32
	register Register
	spilled  bool // home is a slot to give back
}

// allocate assembles the steps, with prefetches of the lines spread among them.
// It returns how many vectors of scratch they need with their spills.
func allocate(w *interleaver, steps []Step, lines []Operand, assembler Assembler, t *trace) (slots int) {
	registers := w.target.Registers
	a := &Allocator{
		target: w.target, assembler: assembler, slots: int32(w.slots), trace: t,
		values: make([]placement, len(w.homes)), holder: make([]Virtual, registers), vacant: uint32(uint64(1)<<registers - 1),
	}
	if t != nil {
		t.virtuals, t.vectorBytes = int32(len(w.homes)), w.target.slot(1).Offset
	}
	for v, home := range w.homes {
		a.values[v] = placement{home: home, register: noRegister, nextUse: never}
	}
	following := make([][3]int32, len(steps)) // each operand's next use after each step
	for i := len(steps) - 1; i >= 0; i-- {
		operands := steps[i].operands()
		for j, arg := range operands {
			following[i][j] = a.values[arg].nextUse
		}
		for _, arg := range operands {
			a.values[arg].nextUse = int32(i)
		}
	}
	share := func(step int) int64 { return int64(step) * int64(len(lines)) / int64(len(steps)) }
	for i := range steps {
		for _, line := range lines[share(i):share(i+1)] {
			assembler.Prefetch(line)
		}
		a.now = int32(i)
		a.step(&steps[i], &following[i])
	}
	return int(a.slots)
}

func (a *Allocator) step(s *Step, nextUses *[3]int32) {
	operands := s.operands()
	a.locked = 0
	for j, arg := range operands {
		a.values[arg].nextUse = nextUses[j]
		if a.Resident(arg) {
			a.locked |= 1 << uint8(a.values[arg].register)
		}
	}
	switch s.Op {
	case opLatch:
		a.latch(s)
		return
	case ir.OpStore:
		a.assembler.Store(s.destination, a.InRegister(s.Args[0]))
		a.trace.write(s.Args[0], s.destination)
	default:
		a.assembler.Compute(a, s)
		a.trace.compute(s)
	}
	for _, arg := range operands {
		a.releaseIfDead(arg)
	}
}

// Dead reports whether no later step reads v.
func (a *Allocator) Dead(v Virtual) bool { return a.values[v].nextUse == never }

// Resident reports whether v is in a register.
func (a *Allocator) Resident(v Virtual) bool { return a.values[v].register != noRegister }

// Reusable reports whether v is in a register that this step may overwrite.
func (a *Allocator) Reusable(v Virtual) bool { return a.Resident(v) && a.Dead(v) }

// Sooner reports whether x is read again before y is.
func (a *Allocator) Sooner(x, y Virtual) bool { return a.values[x].nextUse < a.values[y].nextUse }

func (a *Allocator) vacate(v Virtual) {
	p := &a.values[v]
	a.vacant |= 1 << uint8(p.register)
	p.register = noRegister
}

func (a *Allocator) releaseIfDead(v Virtual) {
	if !a.Dead(v) {
		return
	}
	if a.Resident(v) {
		a.vacate(v)
	}
	if p := &a.values[v]; p.spilled {
		a.freeSlots = append(a.freeSlots, p.home.Offset/a.target.slot(1).Offset)
		p.spilled = false
	}
}

// victim returns the value, among those in unlocked registers, that is least missed.
func (a *Allocator) victim() (best Virtual) {
	furthest := int64(-1)
	for r, v := range a.holder {
		p := &a.values[v]
		distance := int64(p.nextUse - a.now)
		if p.home.InMemory() {
			distance *= 2 // it costs a read to get back, where another costs a write as well
		}
		if distance > furthest && a.locked&(1<<r) == 0 {
			best, furthest = v, distance
		}
	}
	return best
}

// Take returns an empty register. It is free again after the step, unless it is assigned.
func (a *Allocator) Take() Register {
	if a.vacant&^a.locked == 0 {
		a.evict(a.victim())
	}
	r := bits.TrailingZeros32(a.vacant &^ a.locked)
	a.locked |= 1 << r
	return Register(r)
}

func (a *Allocator) evict(v Virtual) {
	if p := &a.values[v]; !p.home.InMemory() {
		p.home, p.spilled = a.target.slot(int(a.spillSlot())), true
		a.assembler.Store(p.home, p.register)
		a.trace.write(v, p.home)
	}
	a.vacate(v)
}

func (a *Allocator) spillSlot() int32 {
	if n := len(a.freeSlots); n > 0 {
		slot := a.freeSlots[n-1]
		a.freeSlots = a.freeSlots[:n-1]
		return slot
	}
	a.slots++
	return a.slots - 1
}

// Assign records that the register now holds v.
func (a *Allocator) Assign(v Virtual, r Register) {
	if a.vacant&(1<<uint8(r)) == 0 {
		a.vacate(a.holder[r])
	}
	a.vacant &^= 1 << uint8(r)
	a.holder[r], a.values[v].register = v, r
}

// InRegister loads v if need be.
func (a *Allocator) InRegister(v Virtual) Register {
	if !a.Resident(v) {
		r := a.Take()
		a.assembler.Move(r, a.values[v].home)
		a.trace.read(v, a.values[v].home, false)
		a.Assign(v, r)
	}
	return a.values[v].register
}

// Anywhere returns v as an operand that may be in memory. It loads v only if v
// is wanted again soon, and sooner than a value that can be dropped for free.
func (a *Allocator) Anywhere(v Virtual) Operand {
	if !a.Resident(v) && !a.worthLoading(v) {
		a.trace.read(v, a.values[v].home, true)
		return a.values[v].home
	}
	return a.InRegister(v).Operand()
}

func (a *Allocator) worthLoading(v Virtual) bool {
	const soon = 12 // steps; a value that waits longer is usually evicted first
	if a.values[v].nextUse-a.now > soon {
		return false
	}
	if a.vacant&^a.locked != 0 {
		return true
	}
	other := a.victim()
	return a.values[other].home.InMemory() && !a.Sooner(other, v)
}

// Overwritable returns a register that holds v's value, for an instruction that destroys an operand.
// The caller assigns its result to that register.
func (a *Allocator) Overwritable(v Virtual) Register {
	p := &a.values[v]
	if a.Reusable(v) {
		return p.register
	}
	source := p.home
	if a.Resident(v) {
		source = p.register.Operand()
		a.trace.duplicate()
	} else {
		a.trace.read(v, source, false)
	}
	r := a.Take()
	a.assembler.Move(r, source)
	return r
}

// Define returns the register for a step's result, which may be that of an
// operand read for the last time. Call it once the operands are in place.
func (a *Allocator) Define(s *Step) Register {
	r := noRegister
	for _, arg := range s.operands() {
		if a.Reusable(arg) {
			r = a.values[arg].register
		}
	}
	if r == noRegister {
		r = a.Take()
	}
	a.Assign(s.Result, r)
	return r
}

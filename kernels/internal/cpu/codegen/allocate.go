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
}

type placement struct {
	home     Operand
	nextUse  int32
	register Register
	spilled  bool // home is a slot to give back
}

// allocate assembles the steps, and returns how many vectors of scratch they need
// with their spills, which start at firstSlot.
func allocate(t Target, assembler Assembler, steps []Step, homes []Operand, firstSlot int) (slots int) {
	a := &Allocator{
		target: t, assembler: assembler, slots: int32(firstSlot),
		values: make([]placement, len(homes)), holder: make([]Virtual, t.Registers), vacant: uint32(uint64(1)<<t.Registers - 1),
	}
	for v, home := range homes {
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
	for i := range steps {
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
	if s.Op == ir.OpStore {
		a.assembler.Store(s.destination, a.InRegister(s.Args[0]))
	} else {
		a.assembler.Compute(a, s)
	}
	for _, arg := range operands {
		if a.Dead(arg) {
			a.release(arg)
		}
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

func (a *Allocator) release(v Virtual) {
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
	furthest := int32(-1)
	for r, v := range a.holder {
		if next := a.values[v].nextUse; next > furthest && a.locked&(1<<r) == 0 {
			best, furthest = v, next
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
		a.Assign(v, r)
	}
	return a.values[v].register
}

// Anywhere returns v as an operand that may be in memory. It loads v only if v
// is wanted again sooner than a value that can be dropped for free.
func (a *Allocator) Anywhere(v Virtual) Operand {
	if !a.Resident(v) && !a.worthLoading(v) {
		return a.values[v].home
	}
	return a.InRegister(v).Operand()
}

func (a *Allocator) worthLoading(v Virtual) bool {
	if a.Dead(v) {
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

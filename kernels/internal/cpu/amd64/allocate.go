package amd64

import (
	"math"
	"slices"
)

const (
	never      = math.MaxInt32
	noRegister = -1
	vacant     = virtual(-1)
)

// allocator assigns registers in one pass over straight-line code. When none is
// free it evicts the value whose next use is furthest away (Belady's rule).
type allocator struct {
	*encoder
	values    []placement
	holder    []virtual // of each register
	locked    uint32    // registers that the current step reads
	freeSlots []int
	slots     int
	masks     [8]virtual // the value that each AVX-512 mask register mirrors
	nextMask  int
}

type placement struct {
	home     operand
	register int8
	slot     int32 // of scratch, plus one, if home is a spill
	nextUse  int32
}

// allocate encodes the steps, and returns how many vectors of scratch they need
// with their spills, which start at firstSlot.
func allocate(e *encoder, steps []step, homes []operand, firstSlot int) (slots int) {
	a := &allocator{encoder: e, slots: firstSlot, values: make([]placement, len(homes))}
	a.holder = slices.Repeat([]virtual{vacant}, e.registers)
	for i := range a.masks {
		a.masks[i] = vacant
	}
	for v, home := range homes {
		a.values[v] = placement{home: home, register: noRegister, nextUse: never}
	}
	following := make([][3]int32, len(steps))
	for i := len(steps) - 1; i >= 0; i-- {
		for j, arg := range steps[i].operands() {
			following[i][j] = a.values[arg].nextUse
		}
		for _, arg := range steps[i].operands() {
			a.values[arg].nextUse = int32(i)
		}
	}
	for i := range steps {
		s := &steps[i]
		a.locked = 0
		for j, arg := range s.operands() {
			a.values[arg].nextUse = following[i][j]
			if r := a.values[arg].register; r != noRegister {
				a.locked |= 1 << r
			}
		}
		a.emit(s)
		for _, arg := range s.operands() {
			if a.dies(arg) {
				a.release(arg)
			}
		}
	}
	return a.slots
}

func (a *allocator) dies(v virtual) bool { return a.values[v].nextUse == never }

func (a *allocator) resident(v virtual) bool { return a.values[v].register != noRegister }

func (a *allocator) release(v virtual) {
	p := &a.values[v]
	if p.register != noRegister {
		a.holder[p.register], p.register = vacant, noRegister
	}
	if p.slot != 0 {
		a.freeSlots, p.slot = append(a.freeSlots, int(p.slot-1)), 0
	}
}

// victim returns the unlocked register that is least missed.
func (a *allocator) victim() (best int8) {
	furthest := int32(-1)
	for r, v := range a.holder {
		switch {
		case a.locked&(1<<r) != 0:
		case v == vacant:
			return int8(r)
		case a.values[v].nextUse > furthest:
			best, furthest = int8(r), a.values[v].nextUse
		}
	}
	return best
}

// take returns an empty register, locked for this step.
func (a *allocator) take() int8 {
	r := a.victim()
	if v := a.holder[r]; v != vacant {
		p := &a.values[v]
		if !p.home.inMemory {
			p.slot = int32(a.spillSlot() + 1)
			p.home = a.slot(int(p.slot - 1))
			a.store(p.home, r)
		}
		a.holder[r], p.register = vacant, noRegister
	}
	a.locked |= 1 << r
	return r
}

func (a *allocator) spillSlot() int {
	if n := len(a.freeSlots); n > 0 {
		slot := a.freeSlots[n-1]
		a.freeSlots = a.freeSlots[:n-1]
		return slot
	}
	a.slots++
	return a.slots - 1
}

func (a *allocator) assign(v virtual, r int8) {
	if old := a.holder[r]; old != vacant {
		a.values[old].register = noRegister
	}
	a.holder[r], a.values[v].register = v, r
}

// inRegister loads v if need be.
func (a *allocator) inRegister(v virtual) int8 {
	if !a.resident(v) {
		r := a.take()
		a.move(r, a.values[v].home)
		a.assign(v, r)
	}
	return a.values[v].register
}

// anywhere returns v as an operand that may be in memory. It loads v only if v
// is wanted again sooner than a value that can be dropped for free.
func (a *allocator) anywhere(v virtual) operand {
	if p := &a.values[v]; !a.resident(v) {
		if a.dies(v) {
			return p.home
		}
		if other := a.holder[a.victim()]; other != vacant &&
			(!a.values[other].home.inMemory || a.values[other].nextUse < p.nextUse) {
			return p.home
		}
	}
	return register(a.inRegister(v))
}

// define returns the register for a step's result, which may be that of an
// operand read for the last time. Call it once the operands are in place.
func (a *allocator) define(s *step) int8 {
	r := int8(noRegister)
	for _, arg := range s.operands() {
		if a.reusable(arg) {
			r = a.values[arg].register
		}
	}
	if r == noRegister {
		r = a.take()
	}
	a.assign(s.result, r)
	return r
}

func (a *allocator) reusable(v virtual) bool { return a.resident(v) && a.dies(v) }

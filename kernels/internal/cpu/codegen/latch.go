package codegen

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

// A latch is a carry that takes a new value where a mask is set, and that the loop does not otherwise
// read: the state at a trajectory's largest error, say. In most steps no lane of the mask is set,
// and one branch then skips all the latches that share it.

// Latcher is an Assembler that can write that branch.
type Latcher interface {
	// Latch copies the lanes in which the mask is set. It may ask the allocator
	// for registers only before its branch, and must then Locate the values.
	Latch(a *Allocator, mask Virtual, latches []Latch)
}

// Latch is a value, and the memory that keeps it.
type Latch struct {
	Value Virtual
	To    Operand
}

// fewestLatches on one mask save more than a branch costs that is now and then mispredicted.
const fewestLatches = 4

// A latch reads, merges and writes.
const instructionsPerLatch = 3

// markLatches finds the selects that give latches their next values.
func markLatches(p *ir.Program, facts []fact) {
	readers := make([]int32, len(p.Code))
	for v := p.Body; v < p.After; v++ {
		for _, arg := range p.Code[v].Operands() {
			readers[arg]++
		}
	}
	for _, c := range p.Carries {
		readers[c.Next]++
	}
	byMask := map[ir.Value][]ir.Value{}
	for i, c := range p.Carries {
		in := &p.Code[c.Next]
		if in.Op != ir.OpSelect || readers[c.Next] > 1 {
			continue
		}
		mask, value, old := in.Args[0], in.Args[1], in.Args[2]
		isOwn := p.Code[old] == ir.Instr{Op: ir.OpCarry, Imm: uint64(i)} && readers[old] == 1
		if isOwn && facts[mask].isMask && p.Code[value].Op != ir.OpCarry { // a carry may be overwritten by then
			byMask[mask] = append(byMask[mask], c.Next)
		}
	}
	for _, selects := range byMask {
		for _, v := range selects {
			facts[v].isLatch = len(selects) >= fewestLatches
		}
	}
}

// latch collects a group, and releases none of its values until it is written.
func (a *Allocator) latch(s *Step) {
	a.latches = append(a.latches, Latch{Value: s.Args[1], To: s.destination})
	a.trace.skipped(instructionsPerLatch)
	if !s.endsGroup {
		return
	}
	a.assembler.(Latcher).Latch(a, s.Args[0], a.latches)
	for _, l := range a.latches {
		a.releaseIfDead(l.Value)
	}
	a.releaseIfDead(s.Args[0])
	a.latches = a.latches[:0]
}

// Locate returns where v is, without moving it.
func (a *Allocator) Locate(v Virtual) Operand {
	if a.Resident(v) {
		return a.values[v].register.Operand()
	}
	return a.values[v].home
}

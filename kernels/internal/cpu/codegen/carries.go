package codegen

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

// carryWrite is a pending update of a carry, or else of some latches that share a mask.
type carryWrite struct {
	carry   int
	value   ir.Value
	latches []ir.Value
	after   int32 // this many values of the order
}

// planCarries overwrites each carry as soon as its next value exists and its old one has
// been read for the last time. One that another carry copies is written after that copy.
func (w *interleaver) planCarries(steps []Step, position []int32) (_ []Step, writes []carryWrite) {
	p := w.program
	lastRead := make([]int32, len(p.Carries))
	for v := p.Body; v < p.After; v++ {
		for _, arg := range p.Code[v].Operands() {
			if in := &p.Code[arg]; in.Op == ir.OpCarry {
				lastRead[in.Imm] = max(lastRead[in.Imm], position[v])
			}
		}
	}
	copiers := make([]int, len(p.Carries)) // that are still to be planned
	for _, c := range p.Carries {
		if source := &p.Code[c.Next]; source.Op == ir.OpCarry {
			copiers[source.Imm]++
		}
	}
	const planned = -1
	for first := range p.Carries {
		for i := first; copiers[i] == 0; {
			next := p.Carries[i].Next
			after := max(position[next], lastRead[i])
			copiers[i] = planned
			if !w.facts[next].isLatch {
				writes = append(writes, carryWrite{carry: i, value: next, after: after})
			}
			if source := &p.Code[next]; source.Op == ir.OpCarry {
				i = int(source.Imm)
				lastRead[i] = max(lastRead[i], after)
				copiers[i]--
			}
		}
	}
	for i, c := range p.Carries {
		if copiers[i] != planned { // these copy each other in a circle, so their values are saved first
			steps = w.repeat(steps, w.savedNext(i), ir.Instr{Op: ir.OpOr, Args: [3]ir.Value{c.Next, c.Next}})
			writes = append(writes, carryWrite{carry: i, value: w.savedNext(i), after: lastRead[i]})
		}
	}
	return steps, append(writes, w.planLatches(position)...)
}

// planLatches groups the latches by their masks.
func (w *interleaver) planLatches(position []int32) (writes []carryWrite) {
	groups := map[ir.Value]int{}
	for _, c := range w.program.Carries {
		if !w.facts[c.Next].isLatch {
			continue
		}
		mask := w.program.Code[c.Next].Args[0]
		if _, found := groups[mask]; !found {
			groups[mask] = len(writes)
			writes = append(writes, carryWrite{})
		}
		group := &writes[groups[mask]]
		group.latches = append(group.latches, c.Next)
		group.after = max(group.after, position[c.Next])
	}
	return writes
}

func (w *interleaver) write(steps []Step, write carryWrite) []Step {
	for vector := range w.vectors {
		if write.latches == nil {
			steps = append(steps, store(w.virtual(write.value, vector), w.carry(write.carry, vector)))
		}
		for i, latch := range write.latches {
			args := w.program.Code[latch].Args
			steps = append(steps, Step{
				Op: opLatch, Args: [3]Virtual{w.virtual(args[0], vector), w.virtual(args[1], vector)},
				destination: w.homes[w.virtual(args[2], vector)], endsGroup: i == len(write.latches)-1,
			})
		}
	}
	return steps
}

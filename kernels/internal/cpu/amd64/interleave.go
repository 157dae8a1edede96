package amd64

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

// virtual names one vector's copy of a program value.
type virtual int32

// step is an operation on virtual registers. OpStore and OpSum act on the memory at target.
type step struct {
	op     ir.Op
	shift  uint8
	result virtual
	args   [3]virtual
	target operand
}

func (s *step) operands() []virtual { return s.args[:s.op.Arity()] }

// weaver repeats each instruction for several vectors of tasks, and decides
// where values live between parts. Loads, uniforms and carries need no
// instruction: they are values whose home is already in memory.
type weaver struct {
	program *ir.Program
	target  Target
	vectors int
	homes   []operand // of each virtual; the zero operand for none
	slots   int       // vectors of scratch taken by homes; carries come first
}

func newWeaver(p *ir.Program, t Target, vectors int) *weaver {
	w := &weaver{program: p, target: t, vectors: vectors, slots: len(p.Carries) * vectors}
	// Past the program's values, each carry has one for a copy of its next value.
	w.homes = make([]operand, (len(p.Code)+len(p.Carries))*vectors)
	outlives := make([]bool, len(p.Code))
	for _, in := range p.Code[p.Body:] {
		for _, arg := range in.Operands() {
			outlives[arg] = true
		}
	}
	for _, c := range p.Carries {
		outlives[c.Next] = true
	}
	for v, in := range p.Code {
		for u := range vectors {
			home := &w.homes[w.virtual(ir.Value(v), u)]
			switch {
			case v < p.Before:
				*home = memory(uniformsBase, v*t.copies())
				home.broadcast = t.evex
			case in.Op == ir.OpLoad:
				*home = w.row(bufferBases[in.Binding], in.Imm, u)
			case in.Op == ir.OpCarry || in.Op == ir.OpFinal:
				*home = w.carry(int(in.Imm), u)
			case v < p.Body && outlives[v]:
				*home = t.slot(w.slots)
				w.slots++
			}
		}
	}
	return w
}

func (t Target) slot(index int) operand { return memory(scratchBase, index*t.lanes) }

func (w *weaver) carry(index, u int) operand { return w.target.slot(index*w.vectors + u) }

func (w *weaver) row(base uint8, row uint64, u int) operand {
	return memory(base, int(row)*Tile+u*w.target.lanes)
}

func (w *weaver) virtual(v ir.Value, u int) virtual {
	if int(v) < w.program.Before {
		u = 0 // all vectors share a uniform
	}
	return virtual(int(v)*w.vectors + u)
}

// write is a pending update of a carry.
type write struct {
	carry int
	value ir.Value
}

// weave returns the steps of a part whose values come in that order.
func (w *weaver) weave(part Part, order []ir.Value) []step {
	p := w.program
	steps := make([]step, 0, (len(order)+len(p.Carries))*w.vectors)
	place := make([]int, len(p.Code)) // in the order, from 1
	for i, v := range order {
		place[v] = i + 1
	}
	writes := map[int][]write{} // by the place after which they happen
	switch part {
	case Before:
		for i, c := range p.Carries {
			writes[place[c.Initial]] = append(writes[place[c.Initial]], write{i, c.Initial})
		}
	case Body:
		steps = w.planCarries(steps, place, writes)
	}
	for at := range len(order) + 1 {
		if at > 0 {
			steps = w.repeat(steps, order[at-1], &p.Code[order[at-1]])
		}
		for _, update := range writes[at] {
			for u := range w.vectors {
				steps = append(steps, store(w.virtual(update.value, u), w.carry(update.carry, u)))
			}
		}
	}
	return steps
}

func store(v virtual, target operand) step {
	return step{op: ir.OpStore, args: [3]virtual{v}, target: target}
}

// planCarries overwrites each carry as soon as its next value exists and its
// old one has been read for the last time.
func (w *weaver) planCarries(steps []step, place []int, writes map[int][]write) []step {
	p := w.program
	lastRead := make([]int, len(p.Carries))
	for v := p.Body; v < p.After; v++ {
		for _, arg := range p.Code[v].Operands() {
			if in := &p.Code[arg]; in.Op == ir.OpCarry {
				lastRead[in.Imm] = max(lastRead[in.Imm], place[v])
			}
		}
	}
	for i, c := range p.Carries {
		next := c.Next
		if p.Code[next].Op == ir.OpCarry { // its home may be overwritten first
			next = ir.Value(len(p.Code) + i)
			steps = w.repeat(steps, next, &ir.Instr{Op: ir.OpOr, Args: [3]ir.Value{c.Next, c.Next}})
		}
		after := max(place[c.Next], lastRead[i])
		writes[after] = append(writes[after], write{i, next})
	}
	return steps
}

func (w *weaver) repeat(steps []step, v ir.Value, in *ir.Instr) []step {
	if in.Op.Arity() == 0 {
		return steps
	}
	for u := range w.vectors {
		s := step{op: in.Op, shift: uint8(in.Imm), result: w.virtual(v, u)}
		for i, arg := range in.Operands() {
			s.args[i] = w.virtual(arg, u)
		}
		switch in.Op {
		case ir.OpStore:
			s.target = w.row(bufferBases[in.Binding], in.Imm, u)
		case ir.OpSum:
			s.target = w.row(sumsBase, in.Imm, u)
		}
		steps = append(steps, s)
		if home := w.homes[s.result]; home.inMemory {
			steps = append(steps, store(s.result, home))
		}
	}
	return steps
}

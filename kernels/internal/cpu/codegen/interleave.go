package codegen

import (
	"cmp"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// interleaver repeats each instruction for several vectors of tasks, and decides where values live
// between parts. Loads, uniforms and carries need no instruction: their home is already in memory.
type interleaver struct {
	*compiler
	vectors int
	homes   []Operand // of each virtual; the zero operand for none
	slots   int       // vectors of scratch taken by homes; carries come first
}

func newInterleaver(c *compiler, vectors int) *interleaver {
	p := c.program
	w := &interleaver{compiler: c, vectors: vectors, slots: len(p.Carries) * vectors}
	w.homes = make([]Operand, int(w.ungathered(ir.Value(p.Body)))*vectors)
	for v, place := range c.table.place {
		if place != noPlace {
			w.homes[w.virtual(ir.Value(v), 0)] = memory(Uniforms, int(place))
		}
	}
	for v := p.Before; v < len(p.Code); v++ {
		in := &p.Code[v]
		for vector := range vectors {
			home := &w.homes[w.virtual(ir.Value(v), vector)]
			switch {
			case in.Op == ir.OpLoad && !w.gathers(ir.Value(v)):
				*home = w.row(Buffers+Base(in.Binding), in.Imm, vector)
			case in.Op == ir.OpCarry || in.Op == ir.OpFinal:
				*home = w.carry(int(in.Imm), vector)
			case in.Op == ir.OpSum:
				*home = w.row(Sums, in.Imm, vector)
				w.homes[w.virtual(w.oldTotal(in.Imm), vector)] = *home
			case in.Op == ir.OpLoad:
				w.homes[w.virtual(w.ungathered(ir.Value(v)), vector)] = w.row(Buffers+Base(in.Binding), in.Imm, vector)
				fallthrough
			case c.facts[v].outlives:
				*home = c.target.slot(w.slots)
				w.slots++
			}
		}
	}
	return w
}

// gathers reports whether a load is copied to scratch before the loop. A pass that is narrower than a tile
// reads a small part of each row, and those parts compete for a few sets of the cache.
func (w *interleaver) gathers(v ir.Value) bool {
	return w.program.Code[v].Op == ir.OpLoad && int(v) < w.program.Body && w.facts[v].readInLoop && w.vectors*w.target.Lanes < Tile
}

// savedNext, oldTotal and ungathered number three kinds of value that the program lacks:
// a copy of a carry's next value, a sum before this pass adds to it, and a gathered load in its buffer.
func (w *interleaver) savedNext(carry int) ir.Value { return ir.Value(len(w.program.Code) + carry) }

func (w *interleaver) oldTotal(sum uint64) ir.Value {
	return w.savedNext(len(w.program.Carries)) + ir.Value(sum)
}

func (w *interleaver) ungathered(load ir.Value) ir.Value {
	return w.oldTotal(uint64(w.program.Sums)) + load
}

func (w *interleaver) carry(index, vector int) Operand {
	return w.target.slot(index*w.vectors + vector)
}

func (w *interleaver) row(base Base, row uint64, vector int) Operand {
	return memory(base, int(row)*Tile+vector*w.target.Lanes)
}

func (w *interleaver) virtual(v ir.Value, vector int) Virtual {
	if int(v) < w.program.Before {
		vector = 0 // all vectors share a uniform
	}
	return Virtual(int(v)*w.vectors + vector)
}

// steps returns the steps of a part whose values come in that order.
func (w *interleaver) steps(part Part, order []ir.Value) []Step {
	p := w.program
	steps := make([]Step, 0, (len(order)+len(p.Carries)+p.Sums)*w.vectors)
	position := make([]int32, len(p.Code)) // in the order, from 1
	for i, v := range order {
		position[v] = int32(i + 1)
	}
	var writes []carryWrite
	switch part {
	case Before:
		steps = w.gather(steps)
		for i, c := range p.Carries {
			writes = append(writes, carryWrite{carry: i, value: c.Initial, after: position[c.Initial]})
		}
	case Body:
		steps, writes = w.planCarries(steps, position)
	}
	slices.SortStableFunc(writes, func(a, b carryWrite) int { return cmp.Compare(a.after, b.after) })
	for done := range len(order) + 1 {
		for len(writes) > 0 && int(writes[0].after) == done {
			steps = w.write(steps, writes[0])
			writes = writes[1:]
		}
		if done < len(order) && !w.facts[order[done]].isLatch {
			steps = w.repeat(steps, order[done], p.Code[order[done]])
		}
	}
	return steps
}

// gather appends the steps that copy loads to their homes.
func (w *interleaver) gather(steps []Step) []Step {
	p := w.program
	for v := ir.Value(p.Before); int(v) < p.Body; v++ {
		if w.gathers(v) {
			for vector := range w.vectors {
				steps = append(steps, store(w.virtual(w.ungathered(v), vector), w.homes[w.virtual(v, vector)]))
			}
		}
	}
	return steps
}

func store(v Virtual, destination Operand) Step {
	return Step{Op: ir.OpStore, Args: [3]Virtual{v}, destination: destination}
}

// cheaper turns 2·x into x + x, which has the same bits, needs no constant and leaves the multipliers free.
func (w *interleaver) cheaper(in ir.Instr) ir.Instr {
	if in.Op != ir.OpMul {
		return in
	}
	for i, factor := range in.Operands() {
		if w.program.Code[factor] == (ir.Instr{Op: ir.OpConst, Imm: math.Float64bits(2)}) {
			return ir.Instr{Op: ir.OpAdd, Args: [3]ir.Value{in.Args[1-i], in.Args[1-i]}}
		}
	}
	return in
}

// repeat appends the steps that compute v for each vector, and leave it in its home if it has one.
func (w *interleaver) repeat(steps []Step, v ir.Value, in ir.Instr) []Step {
	if in.Op == ir.OpSum {
		in = ir.Instr{Op: ir.OpAdd, Args: [3]ir.Value{in.Args[0], w.oldTotal(in.Imm)}}
	}
	in = w.cheaper(in)
	vectors := w.vectors
	if int(v) < w.program.Before {
		vectors = 1
	}
	s := Step{
		Op:            in.Op,
		Shift:         uint8(in.Imm),
		MaskCondition: in.Op == ir.OpSelect && w.facts[in.Args[0]].isMask,
		OnlyCondition: int(v) < len(w.facts) && !w.facts[v].isData,
	}
	for vector := range vectors {
		s.Result = w.virtual(v, vector)
		for i, arg := range in.Operands() {
			s.Args[i] = w.virtual(arg, vector)
		}
		if in.Op == ir.OpStore {
			s.destination = w.row(Buffers+Base(in.Binding), in.Imm, vector)
		}
		steps = append(steps, s)
		if home := w.homes[s.Result]; home.InMemory() {
			steps = append(steps, store(s.Result, home))
		}
	}
	return steps
}

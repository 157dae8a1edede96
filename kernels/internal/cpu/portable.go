package cpu

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

type vector = [tile]float64

// portable interprets a program a tile at a time, which spreads the cost of
// each dispatch over many tasks. It is also the plain twin that generated code
// is tested against, so it shares none of the code generator's logic.
type portable struct {
	program *ir.Program
	// place says which vector of scratch holds each value. The carries come first,
	// twice over so that they can change all at once, and then the uniform values.
	place  []int32
	places int32
}

func compilePortable(p *ir.Program) *portable {
	c := &portable{program: p, place: make([]int32, len(p.Code)), places: int32(2 * len(p.Carries))}
	lastUse := lastUses(p)
	var free []int32 // the places of values that are finished with
	for v, in := range p.Code {
		switch {
		case in.Op == ir.OpCarry || in.Op == ir.OpFinal:
			c.place[v], lastUse[v] = int32(in.Imm), forever
		case len(free) > 0:
			c.place[v], free = free[len(free)-1], free[:len(free)-1]
		default:
			c.place[v] = c.places
			c.places++
		}
		for _, finished := range append(in.Operands(), ir.Value(v)) {
			if lastUse[finished] == v {
				free, lastUse[finished] = append(free, c.place[finished]), forever
			}
		}
	}
	return c
}

const forever = math.MaxInt

// lastUses returns each value's last reader, or itself if it has none, or forever if a later pass reads it.
func lastUses(p *ir.Program) []int {
	lastUse := make([]int, len(p.Code))
	for v, in := range p.Code {
		lastUse[v] = v
		for _, arg := range in.Operands() {
			lastUse[arg] = v
			if int(arg) < p.Body && v >= p.Body {
				lastUse[arg] = forever
			}
		}
	}
	for v := range p.Before {
		lastUse[v] = forever
	}
	for _, c := range p.Carries {
		lastUse[c.Initial], lastUse[c.Next] = forever, forever
	}
	return lastUse
}

func (c *portable) width() int { return tile }

func (c *portable) scratch() int { return int(c.places) * tile }

func (c *portable) furnish(*frame) {}

func (c *portable) setParams(f *frame, params []float64) {
	for v := range c.program.Before {
		in := &c.program.Code[v]
		var value float64
		if in.Op == ir.OpParam {
			value = params[in.Imm]
		} else {
			value = in.Eval(c.value(f, in.Args[0])[0], c.value(f, in.Args[1])[0], c.value(f, in.Args[2])[0])
		}
		out := c.value(f, ir.Value(v))
		for i := range out {
			out[i] = value
		}
	}
}

func (c *portable) free() {}

func at(data []float64, index int) *vector { return (*vector)(data[index*tile:]) }

func (c *portable) value(f *frame, v ir.Value) *vector { return at(f.scratch, int(c.place[v])) }

func (c *portable) run(f *frame, s span) {
	p, part := c.program, s.part
	first, end := part.Range(p)
	carried := len(p.Carries) * tile
	for round := s.firstRound; round < s.firstRound+s.rounds; round++ {
		for v := first; v < end; v++ {
			c.execute(f, ir.Value(v), round)
		}
		if part == codegen.After {
			continue
		}
		for i, carry := range p.Carries {
			next := carry.Next
			if part == codegen.Before {
				next = carry.Initial
			}
			*at(f.scratch[carried:], i) = *c.value(f, next)
		}
		copy(f.scratch[:carried], f.scratch[carried:])
	}
}

func (c *portable) execute(f *frame, v ir.Value, round int) {
	in := &c.program.Code[v]
	out, x := c.value(f, v), c.value(f, in.Args[0])
	switch in.Op {
	case ir.OpCarry, ir.OpFinal: // already in place
	case ir.OpLoad:
		*out = *f.buffers[in.Binding].row(round, in.Imm)
	case ir.OpStore:
		*f.buffers[in.Binding].row(round, in.Imm) = *x
	case ir.OpSum:
		add(at(f.sums, int(in.Imm)), at(f.sums, int(in.Imm)), x)
	default:
		compute(in, out, x, c.value(f, in.Args[1]), c.value(f, in.Args[2]))
	}
}

func (b *cursor) row(round int, row uint64) *vector {
	return at(b.data[b.at+round*b.stride:], int(row))
}

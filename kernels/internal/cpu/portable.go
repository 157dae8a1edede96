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
	place   []int // of each per-task value in scratch
	places  int
}

// compilePortable gives values places in scratch, reusing those of values that
// are finished with. Carries take the first places, twice over so that they can
// change all at once.
func compilePortable(p *ir.Program) *portable {
	const forever = math.MaxInt
	lastUse := make([]int, len(p.Code))
	for v, in := range p.Code {
		for _, arg := range in.Operands() {
			if lastUse[arg] = v; int(arg) < p.Body && v >= p.Body {
				lastUse[arg] = forever
			}
		}
	}
	for _, c := range p.Carries {
		lastUse[c.Initial], lastUse[c.Next] = forever, forever
	}
	c := &portable{program: p, place: make([]int, len(p.Code)), places: 2 * len(p.Carries)}
	var free []int
	for v := p.Before; v < len(p.Code); v++ {
		if n := len(free); n > 0 {
			c.place[v], free = free[n-1], free[:n-1]
		} else {
			c.place[v] = c.places
			c.places++
		}
		if lastUse[v] == 0 {
			free = append(free, c.place[v])
		}
		for _, arg := range p.Code[v].Operands() {
			if int(arg) >= p.Before && lastUse[arg] == v {
				free, lastUse[arg] = append(free, c.place[arg]), forever
			}
		}
	}
	return c
}

func (c *portable) width() int { return tile }

func (c *portable) furnish(f *frame) {
	f.scratch, f.uniforms = aligned(c.places*tile), aligned(c.program.Before*tile)
}

func (c *portable) setParams(f *frame, params []float64) {
	for v := range c.program.Before {
		in := &c.program.Code[v]
		var value float64
		if in.Op == ir.OpParam {
			value = params[in.Imm]
		} else {
			value = in.Eval(c.value(f, in.Args[0])[0], c.value(f, in.Args[1])[0], c.value(f, in.Args[2])[0])
		}
		for i := range tile {
			f.uniforms[v*tile+i] = value
		}
	}
}

func (c *portable) free() {}

func at(data []float64, index int) *vector { return (*vector)(data[index*tile:]) }

func (c *portable) value(f *frame, v ir.Value) *vector {
	if int(v) < c.program.Before {
		return at(f.uniforms, int(v))
	}
	return at(f.scratch, c.place[v])
}

func (c *portable) run(part codegen.Part, f *frame, rounds, _ int) {
	p := c.program
	first, end := part.Range(p)
	carried := len(p.Carries) * tile
	for pass := range rounds {
		for v := first; v < end; v++ {
			c.execute(f, ir.Value(v), pass)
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

func (c *portable) execute(f *frame, v ir.Value, pass int) {
	in := &c.program.Code[v]
	out, x, y, z := c.value(f, v), c.value(f, in.Args[0]), c.value(f, in.Args[1]), c.value(f, in.Args[2])
	switch in.Op {
	case ir.OpLoad, ir.OpStore:
		b := &f.buffers[in.Binding]
		if row := at(b.data[b.at+pass*b.stride:], int(in.Imm)); in.Op == ir.OpLoad {
			*out = *row
		} else {
			*row = *x
		}
	case ir.OpCarry, ir.OpFinal:
		*out = *at(f.scratch, int(in.Imm))
	case ir.OpSum:
		sum := at(f.sums, int(in.Imm))
		for i := range sum {
			sum[i] += x[i]
		}
	case ir.OpAdd:
		for i := range out {
			out[i] = x[i] + y[i]
		}
	case ir.OpSub:
		for i := range out {
			out[i] = x[i] - y[i]
		}
	case ir.OpMul:
		for i := range out {
			out[i] = x[i] * y[i]
		}
	case ir.OpMulAdd:
		for i := range out {
			out[i] = math.FMA(x[i], y[i], z[i])
		}
	case ir.OpNegMulAdd:
		for i := range out {
			out[i] = math.FMA(-x[i], y[i], z[i])
		}
	default:
		for i := range out {
			out[i] = in.Eval(x[i], y[i], z[i])
		}
	}
}

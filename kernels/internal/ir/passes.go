package ir

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/limit"
)

// compilation is a program on its way through the passes.
type compilation struct {
	name    string
	code    *Builder
	program *Program // from arrange on
}

// passes is the compiler between a Builder, which has folded constants and shared terms, and a back end.
var passes = []func(*compilation) error{
	checkSize,
	fuseAndExpand,
	checkSize,
	arrange,
	verify,
}

// Finish turns what was built into a program for the back ends.
func (b *Builder) Finish(name string) (*Program, error) {
	c := &compilation{name: name, code: b}
	for _, pass := range passes {
		if err := pass(c); err != nil {
			return nil, err
		}
	}
	return c.program, nil
}

// Outline returns a program with b's parameters and sums and no code, to stand in after a failure.
func (b *Builder) Outline() *Program { return &Program{Params: b.params, Sums: b.sums} }

func checkSize(c *compilation) error {
	if c.code.full {
		return limit.ErrInstructions
	}
	return nil
}

func verify(c *compilation) error {
	if err := c.program.verify(); err != nil {
		return fmt.Errorf("kernel %s: %w", c.name, err)
	}
	return nil
}

// uses counts the readers of each value among the code that an output depends
// on. A store or a sum counts as its own reader, so zero means dead.
func (b *Builder) uses() []int32 {
	count := make([]int32, len(b.code))
	carryLive := make([]bool, len(b.carries))
	var pending []Value
	use := func(v Value) {
		count[v]++
		if count[v] == 1 {
			pending = append(pending, v)
		}
	}
	for v := range b.code {
		if b.code[v].Op.hasEffect() {
			use(Value(v))
		}
	}
	for len(pending) > 0 {
		in := &b.code[pending[len(pending)-1]]
		pending = pending[:len(pending)-1]
		for _, arg := range in.Operands() {
			use(arg)
		}
		if (in.Op == OpCarry || in.Op == OpFinal) && !carryLive[in.Imm] {
			carryLive[in.Imm] = true
			use(b.carries[in.Imm].Initial)
			use(b.carries[in.Imm].Next)
		}
	}
	return count
}

// renamed returns the instruction with its operands mapped to new values.
func (in Instr) renamed(to []Value) Instr {
	for i, arg := range in.Operands() {
		in.Args[i] = to[arg]
	}
	return in
}

// arrange drops dead code and sorts the rest into a program's four parts, which
// moves all that it can out of the loop.
func arrange(c *compilation) error {
	b := c.code
	p := &Program{Name: c.name, Bindings: slices.Clone(b.bindings), Params: b.params, Sums: b.sums}
	uses, to := b.uses(), make([]Value, len(b.code))
	dead := 0
	for _, readers := range uses {
		if readers == 0 {
			dead++
		}
	}
	p.Code = make([]Instr, 0, len(b.code)-dead)
	carryIndex := map[uint64]uint64{}
	var ends [phaseAfter + 1]int
	for part := range ends {
		for v, in := range b.code {
			if uses[v] == 0 || b.phases[v] != phase(part) {
				continue
			}
			switch in.Op {
			case OpCarry, OpFinal:
				if _, ok := carryIndex[in.Imm]; !ok {
					carryIndex[in.Imm] = uint64(len(p.Carries))
					p.Carries = append(p.Carries, b.carries[in.Imm])
				}
				in.Imm = carryIndex[in.Imm]
			case OpLoad, OpStore:
				binding := &p.Bindings[in.Binding]
				binding.Rows = max(binding.Rows, int(in.Imm)+1)
				binding.Written = binding.Written || in.Op == OpStore
			}
			to[v] = Value(len(p.Code))
			p.Code = append(p.Code, in.renamed(to))
		}
		ends[part] = len(p.Code)
	}
	for i, carry := range p.Carries {
		p.Carries[i] = Carry{Initial: to[carry.Initial], Next: to[carry.Next]}
	}
	p.Before, p.Body, p.After = ends[phaseUniform], ends[phaseBefore], ends[phaseBody]
	c.program = p
	return nil
}

// verify checks the rules of Program that a Builder's caller can break.
func (p *Program) verify() error {
	if len(p.Bindings) > MaxBindings {
		return fmt.Errorf("%d buffers, but at most %d can be bound", len(p.Bindings), MaxBindings)
	}
	inLoop := func(v Value) bool { return p.Body <= int(v) && int(v) < p.After }
	for v, in := range p.Code {
		switch {
		case v >= p.After && slices.ContainsFunc(in.Operands(), inLoop):
			return fmt.Errorf("value %d mixes a step of the loop with its result", v)
		case in.Op == OpSum && inLoop(Value(v)):
			return fmt.Errorf("sum %d is taken inside the loop", in.Imm)
		case in.Op == OpLoad && p.Bindings[in.Binding].Written:
			return fmt.Errorf("buffer %d is both read and written", in.Binding)
		case in.Op == OpStore && p.Bindings[in.Binding].StepRows > 0 && !inLoop(Value(v)):
			return fmt.Errorf("buffer %d moves with the loop but is written after it", in.Binding)
		}
	}
	for i, c := range p.Carries {
		if int(c.Initial) >= p.Body || int(c.Next) >= p.After {
			return fmt.Errorf("carried value %d depends on its own future", i)
		}
	}
	return nil
}

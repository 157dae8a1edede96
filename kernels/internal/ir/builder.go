package ir

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/limit"
)

// phase is the part of a Program in which a value can first be computed.
type phase uint8

const (
	phaseUniform phase = iota
	phaseBefore
	phaseBody
	phaseAfter
)

// Builder writes a program. It computes operations on constants at once and
// returns the existing value for an operation it has seen, so callers may
// repeat themselves freely. Where an instruction runs, in or out of the loop,
// follows from what it reads. The zero value is ready to use.
type Builder struct {
	code        []Instr
	phases      []phase
	seen        valueTable
	carries     []Carry
	bindings    []Binding
	params      int
	sums        int
	regroupable map[Value]bool // the sums from Accumulate
	full        bool           // the limit was reached or watch said to stop, and what followed is meaningless
	watch       func(instructions int) (goOn bool)
}

// watchInterval is some milliseconds' worth of instructions.
const watchInterval = 1 << 14

// Watched returns a builder that tells of the instructions as they are added, there and in Finish, and can be stopped.
func Watched(watch func(instructions int) (goOn bool)) *Builder { return &Builder{watch: watch} }

// Len returns the number of values so far.
func (b *Builder) Len() int { return len(b.code) }

// Instr returns the instruction that defines v.
func (b *Builder) Instr(v Value) Instr { return b.code[v] }

// Emit adds an instruction as it stands, without algebraic simplification.
func (b *Builder) Emit(op Op, args ...Value) Value {
	in := Instr{Op: op}
	copy(in.Args[:], args)
	return b.emit(in)
}

func (b *Builder) emit(in Instr) Value {
	if in.Op.Commutes() && in.Args[0] > in.Args[1] {
		in.Args[0], in.Args[1] = in.Args[1], in.Args[0]
	}
	if x, ok := b.fold(&in); ok {
		return b.Const(x)
	}
	b.full = b.full || len(b.code) >= limit.Instructions
	if b.full && in.Op != OpCarry {
		return 0
	}
	v, found := b.seen.intern(b.code, in)
	if found {
		return v
	}
	b.code = append(roomy(b.code), in)
	b.phases = append(roomy(b.phases), b.phaseOf(&in))
	if len(b.code)%watchInterval == 0 && b.watch != nil && !b.watch(watchInterval) {
		b.full = true
	}
	return v
}

// Commutes reports whether the first two operands may be exchanged.
func (op Op) Commutes() bool {
	switch op {
	case OpAdd, OpMul, OpEqual, OpAnd, OpOr, OpXor, OpMulAdd, OpMulSub, OpNegMulAdd:
		return true
	}
	return false
}

func (op Op) hasEffect() bool { return op == OpStore || op == OpSum }

func (b *Builder) fold(in *Instr) (float64, bool) {
	if in.Op.Arity() == 0 || in.Op.hasEffect() || in.Op > OpSelect {
		return 0, false
	}
	var x [3]float64
	for i, arg := range in.Operands() {
		constant, known := b.Constant(arg)
		if !known {
			return 0, false
		}
		x[i] = constant
	}
	return in.Eval(x[0], x[1], x[2]), true
}

func (b *Builder) phaseOf(in *Instr) phase {
	p := phaseUniform
	switch in.Op {
	case OpLoad, OpStore:
		p = phaseBefore
		if b.bindings[in.Binding].StepRows > 0 {
			p = phaseBody
		}
	case OpSum:
		p = phaseBefore
	case OpCarry:
		p = phaseBody
	case OpFinal:
		p = phaseAfter
	}
	for _, arg := range in.Operands() {
		p = max(p, b.phases[arg])
	}
	return p
}

// Const returns the constant x.
func (b *Builder) Const(x float64) Value { return b.bits(math.Float64bits(x)) }

func (b *Builder) bits(x uint64) Value { return b.emit(Instr{Op: OpConst, Imm: x}) }

// Constant returns the number that v stands for, if it is known already.
func (b *Builder) Constant(v Value) (x float64, known bool) {
	in := &b.code[v]
	return math.Float64frombits(in.Imm), in.Op == OpConst
}

// Is reports whether v is the constant x.
func (b *Builder) Is(v Value, x float64) bool {
	c, known := b.Constant(v)
	return known && c == x
}

// Param adds a parameter of the candidate.
func (b *Builder) Param() Value {
	b.params++
	return b.emit(Instr{Op: OpParam, Imm: uint64(b.params - 1)})
}

// Params adds n parameters of the candidate.
func (b *Builder) Params(n int) []Value {
	values := make([]Value, n)
	for i := range values {
		values[i] = b.Param()
	}
	return values
}

// Symbol returns a new unknown.
func (b *Builder) Symbol() Value { return b.emit(Instr{Op: OpSymbol, Imm: uint64(len(b.code))}) }

// Port is a position in Launch.Buffers.
type Port uint8

// Bind adds a buffer. Only the binding's strides need be given.
func (b *Builder) Bind(binding Binding) Port {
	b.bindings = append(b.bindings, binding)
	return Port(len(b.bindings) - 1)
}

// Load reads n rows from first on.
func (b *Builder) Load(from Port, first, n int) []Value {
	values := make([]Value, n)
	for i := range values {
		values[i] = b.emit(Instr{Op: OpLoad, Binding: uint8(from), Imm: uint64(first + i)})
	}
	return values
}

// Store writes the values to the rows from first on.
func (b *Builder) Store(to Port, first int, values ...Value) {
	for i, v := range values {
		b.emit(Instr{Op: OpStore, Binding: uint8(to), Args: [3]Value{v}, Imm: uint64(first + i)})
	}
}

// Sum adds an output for each value: its total over all tasks.
func (b *Builder) Sum(values ...Value) {
	for _, v := range values {
		b.emit(Instr{Op: OpSum, Args: [3]Value{v}, Imm: uint64(b.sums)})
		b.sums++
	}
}

// Carry returns a value that is initial in the loop's first step, and in each
// later step what Advance said in the step before.
func (b *Builder) Carry(initial Value) Value {
	v := b.emit(Instr{Op: OpCarry, Imm: uint64(len(b.carries))})
	b.carries = append(b.carries, Carry{Initial: initial, Next: v})
	return v
}

// Advance sets a carried value for the next step, and returns its value after the last.
func (b *Builder) Advance(carried, next Value) (final Value) {
	index := b.code[carried].Imm
	b.carries[index].Next = next
	return b.emit(Instr{Op: OpFinal, Imm: index})
}

// blank returns a builder with b's interface and no code.
func (b *Builder) blank() *Builder {
	return &Builder{bindings: slices.Clone(b.bindings), params: b.params, sums: b.sums, full: b.full, watch: b.watch}
}

// Package codegen turns a program into runs of vector instructions, one for each part.
// It holds what all instruction sets share: it schedules a part, interleaves copies of it for
// several vectors of tasks, and allocates registers. An Assembler selects and encodes the instructions.
package codegen

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

// Tile is the distance, in values, between the rows of a buffer and between sums.
const Tile = 32

// Target describes a vector instruction set.
type Target struct {
	Lanes, Registers int
	// Broadcasts is set if an instruction can read one float64 as a whole vector.
	// Otherwise the table of uniforms holds each value once for each lane.
	Broadcasts   bool
	Core         Core
	NewAssembler func() Assembler
}

// Assembler writes one instruction set's machine code.
type Assembler interface {
	// Compute writes an arithmetic step, and asks the allocator for its registers.
	Compute(*Allocator, *Step)
	Move(to Register, from Operand)
	Store(to Operand, from Register)
	// Prefetch asks for a line of memory that a later pass will read.
	Prefetch(Operand)
	// Return ends a part, and returns its code.
	Return() []byte
}

// Register is the number of a vector register.
type Register int8

// Base names one of the pointers that generated code is called with.
type Base uint8

// The bases. Binding i is at Buffers + i.
const (
	Scratch Base = iota + 1
	Uniforms
	Sums
	Buffers
	BaseCount = Buffers + ir.MaxBindings
)

// Operand is memory at an offset from a base, or a register if it has no base.
type Operand struct {
	Offset   int32 // in bytes
	Base     Base
	Register Register
}

// InMemory reports whether the operand is not a register.
func (o Operand) InMemory() bool { return o.Base != 0 }

// Operand returns the register as an operand.
func (r Register) Operand() Operand { return Operand{Register: r} }

const bytesPerValue = 8

func memory(base Base, index int) Operand {
	return Operand{Base: base, Offset: int32(bytesPerValue * index)}
}

// slot returns a vector of scratch space.
func (t Target) slot(index int) Operand { return memory(Scratch, index*t.Lanes) }

// Virtual names one vector's copy of a program value.
type Virtual int32

// Step is an operation on virtual registers.
type Step struct {
	Op    ir.Op
	Shift uint8
	// MaskCondition is set on a select whose condition has all its bits equal.
	MaskCondition bool
	// OnlyCondition is set if the result is read by selects alone, as their condition.
	OnlyCondition bool
	Result        Virtual
	Args          [3]Virtual
	destination   Operand // of an OpStore or an opLatch
	endsGroup     bool    // of latches
}

// opLatch stores its second operand where its first is set.
const opLatch = ir.OpSymbol + 1

func (s *Step) operands() []Virtual {
	if s.Op == opLatch {
		return s.Args[:2]
	}
	return s.Args[:s.Op.Arity()]
}

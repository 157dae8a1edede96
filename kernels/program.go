package kernels

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

type (
	// Builder writes a program: the work for one task and one candidate. The zero value is ready to use.
	Builder = ir.Builder
	// Value names the result of an instruction.
	Value = ir.Value
	// Op is an operation on float64 values.
	Op = ir.Op
	// Instr is one instruction in single-assignment form.
	Instr = ir.Instr
	// Binding says how a program addresses one buffer.
	Binding = ir.Binding
	// Program is finished code, as a back end gets it.
	Program = ir.Program
)

// The operations.
const (
	OpConst      = ir.OpConst
	OpParam      = ir.OpParam
	OpLoad       = ir.OpLoad
	OpSum        = ir.OpSum
	OpAdd        = ir.OpAdd
	OpSub        = ir.OpSub
	OpMul        = ir.OpMul
	OpDiv        = ir.OpDiv
	OpSqrt       = ir.OpSqrt
	OpMin        = ir.OpMin
	OpMax        = ir.OpMax
	OpLess       = ir.OpLess
	OpLessEqual  = ir.OpLessEqual
	OpEqual      = ir.OpEqual
	OpAnd        = ir.OpAnd
	OpOr         = ir.OpOr
	OpXor        = ir.OpXor
	OpShiftLeft  = ir.OpShiftLeft
	OpShiftRight = ir.OpShiftRight
	OpMulAdd     = ir.OpMulAdd
	OpMulSub     = ir.OpMulSub
	OpNegMulAdd  = ir.OpNegMulAdd
	OpSelect     = ir.OpSelect
	OpNeg        = ir.OpNeg
	OpExp        = ir.OpExp
	OpLog        = ir.OpLog
	OpSin        = ir.OpSin
	OpCos        = ir.OpCos
	OpAtan       = ir.OpAtan
	OpSinh       = ir.OpSinh
	OpCosh       = ir.OpCosh
	OpTanh       = ir.OpTanh
	OpPow        = ir.OpPow
	OpLabel      = ir.OpLabel
)

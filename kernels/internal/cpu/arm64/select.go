package arm64

import (
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

var binaryOpcodes = [...]opcode{
	ir.OpAdd: fadd, ir.OpSub: fsub, ir.OpMul: fmul, ir.OpDiv: fdiv,
	ir.OpAnd: and, ir.OpOr: orr, ir.OpXor: eor,
	ir.OpEqual: fcmeq, ir.OpLess: fcmgt, ir.OpLessEqual: fcmge,
}

func (e *assembler) Compute(a *codegen.Allocator, s *codegen.Step) {
	switch s.Op {
	case ir.OpSqrt:
		source := a.InRegister(s.Args[0])
		e.arithmetic(fsqrt, a.Define(s), source, 0)
	case ir.OpShiftLeft, ir.OpShiftRight:
		e.shift(a, s)
	case ir.OpMin, ir.OpMax:
		e.extreme(a, s)
	case ir.OpSelect:
		e.blend(a, s)
	case ir.OpMulAdd, ir.OpMulSub, ir.OpNegMulAdd:
		e.fused(a, s)
	case ir.OpLess, ir.OpLessEqual: // as y > x and y ≥ x
		x, y := a.InRegister(s.Args[0]), a.InRegister(s.Args[1])
		e.arithmetic(binaryOpcodes[s.Op], a.Define(s), y, x)
	default:
		x, y := a.InRegister(s.Args[0]), a.InRegister(s.Args[1])
		e.arithmetic(binaryOpcodes[s.Op], a.Define(s), x, y)
	}
}

// shift puts the count in the immediate, which is 64 + n to the left and 128 − n to the right.
func (e *assembler) shift(a *codegen.Allocator, s *codegen.Step) {
	const laneBits = 64
	source := a.InRegister(s.Args[0])
	op := shl | opcode(laneBits+s.Shift)<<immhb
	if s.Op == ir.OpShiftRight {
		op = ushr | opcode(2*laneBits-s.Shift)<<immhb
	}
	e.arithmetic(op, a.Define(s), source, 0)
}

// extreme compares and selects, because FMIN and FMAX treat NaN and the zeros otherwise than a program does.
func (e *assembler) extreme(a *codegen.Allocator, s *codegen.Step) {
	x, y := a.InRegister(s.Args[0]), a.InRegister(s.Args[1])
	result := a.Take()
	if s.Op == ir.OpMin {
		e.arithmetic(fcmgt, result, y, x)
	} else {
		e.arithmetic(fcmgt, result, x, y)
	}
	e.arithmetic(bsl, result, x, y)
	a.Assign(s.Result, result)
}

// fused emits a multiply-add, which always overwrites the addend.
func (e *assembler) fused(a *codegen.Allocator, s *codegen.Step) {
	x, y, addend := a.InRegister(s.Args[0]), a.InRegister(s.Args[1]), s.Args[2]
	var result codegen.Register
	if s.Op == ir.OpMulSub { // negating C − A·B instead would give zeros the wrong sign
		source := a.InRegister(addend)
		result = source
		if !a.Dead(addend) || source == x || source == y {
			result = a.Take()
		}
		e.arithmetic(fneg, result, source, 0)
	} else {
		result = a.Overwritable(addend)
	}
	op := fmla
	if s.Op == ir.OpNegMulAdd {
		op = fmls
	}
	e.arithmetic(op, result, x, y)
	a.Assign(s.Result, result)
}

// blend selects bit by bit. Its three forms overwrite any one of the operands.
func (e *assembler) blend(a *codegen.Allocator, s *codegen.Step) {
	condition, yes, no := s.Args[0], s.Args[1], s.Args[2]
	var result codegen.Register
	switch {
	case !s.MaskCondition:
		sign := a.InRegister(condition)
		result = a.Take()
		e.arithmetic(cmltZero, result, sign, 0)
		e.arithmetic(bsl, result, a.InRegister(yes), a.InRegister(no))
	case a.Reusable(condition):
		result = a.Overwritable(condition)
		e.arithmetic(bsl, result, a.InRegister(yes), a.InRegister(no))
	case a.Reusable(yes) || !a.Resident(yes) && !a.Reusable(no):
		result = a.Overwritable(yes)
		e.arithmetic(bif, result, a.InRegister(no), a.InRegister(condition))
	default:
		result = a.Overwritable(no)
		e.arithmetic(bit, result, a.InRegister(yes), a.InRegister(condition))
	}
	a.Assign(s.Result, result)
}

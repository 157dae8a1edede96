package cuda

import (
	"fmt"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// Naming the rounding also forbids the driver to fuse a product with a sum.
var mnemonics = map[ir.Op]string{
	ir.OpAdd: "add.rn.f64", ir.OpSub: "sub.rn.f64", ir.OpMul: "mul.rn.f64", ir.OpDiv: "div.rn.f64",
	ir.OpAnd: "and.b64", ir.OpOr: "or.b64", ir.OpXor: "xor.b64",
	ir.OpShiftLeft: "shl.b64", ir.OpShiftRight: "shr.u64",
	ir.OpMin: "setp.lt.f64", ir.OpMax: "setp.gt.f64",
	ir.OpLess: "setp.lt.f64", ir.OpLessEqual: "setp.le.f64", ir.OpEqual: "setp.eq.f64",
}

func (e *emitter) section(from, to int) {
	for v := from; v < to; v++ {
		e.instruction(ir.Value(v), &e.program.Code[v])
	}
}

func (e *emitter) instruction(v ir.Value, in *ir.Instr) {
	d, mnemonic := e.registers.name(v), mnemonics[in.Op]
	a, b, c := in.Args[0], in.Args[1], in.Args[2]
	switch in.Op {
	case ir.OpConst, ir.OpParam, ir.OpFinal: // these are fetched, or read in place, where they are used
	case ir.OpCarry:
		if !e.registers.inCarry[v] {
			e.line("mov.b64 %s, %s", d, carryName(int(in.Imm)))
		}
	case ir.OpLoad:
		e.line("ld.global.nc.f64 %s, [%s]", d, e.rowAddress(in))
	case ir.OpStore:
		e.line("@%%live st.global.f64 [%s], %s", e.rowAddress(in), e.inRegister(a))
	case ir.OpSum:
		e.sum(e.bits(a))
	case ir.OpSqrt:
		e.line("sqrt.rn.f64 %s, %s", d, e.float(a))
	case ir.OpShiftLeft, ir.OpShiftRight:
		e.line("%s %s, %s, %d", mnemonic, d, e.bits(a), in.Imm)
	case ir.OpAdd, ir.OpSub, ir.OpMul, ir.OpDiv:
		e.line("%s %s, %s, %s", mnemonic, d, e.float(a), e.float(b))
	case ir.OpAnd, ir.OpOr, ir.OpXor:
		e.line("%s %s, %s, %s", mnemonic, d, e.bits(a), e.bits(b))
	case ir.OpMin, ir.OpMax: // PTX's own min and max treat NaN otherwise
		e.line("%s %%test, %s, %s", mnemonic, e.float(a), e.float(b))
		e.line("selp.b64 %s, %s, %s, %%test", d, e.bits(a), e.bits(b))
	case ir.OpLess, ir.OpLessEqual, ir.OpEqual:
		predicate, _ := e.registers.predicate(v)
		e.line("%s %s, %s, %s", mnemonic, predicate, e.float(a), e.float(b))
		if e.registers.readAsBits[v] {
			e.line("selp.b64 %s, -1, 0, %s", d, predicate)
		}
	case ir.OpMulAdd:
		e.line("fma.rn.f64 %s, %s, %s, %s", d, e.float(a), e.float(b), e.float(c))
	case ir.OpMulSub:
		e.line("fma.rn.f64 %s, %s, %s, %s", d, e.float(a), e.float(b), e.negated(c))
	case ir.OpNegMulAdd:
		e.line("fma.rn.f64 %s, %s, %s, %s", d, e.negated(a), e.float(b), e.float(c))
	case ir.OpSelect:
		predicate, kept := e.registers.predicate(a)
		if !kept {
			e.line("setp.lt.s64 %s, %s, 0", predicate, e.inRegister(a))
		}
		e.line("selp.b64 %s, %s, %s, %s", d, e.bits(b), e.bits(c), predicate)
	default:
		panic(fmt.Sprintf("cuda: operation %d is not part of a finished program", in.Op))
	}
}

func (e *emitter) rowAddress(in *ir.Instr) string {
	if in.Imm == 0 {
		return fmt.Sprintf("%%buffer%d", in.Binding)
	}
	e.line("mad.lo.u64 %%at, %%pitch%d, %d, %%buffer%[1]d", in.Binding, in.Imm)
	return "%at"
}

// inRegister names a register that holds v, after fetching a constant or parameter if need be.
func (e *emitter) inRegister(v ir.Value) string {
	switch in := &e.program.Code[v]; in.Op {
	case ir.OpConst:
		e.line("mov.b64 %%t0, %s", e.bits(v))
		return "%t0"
	case ir.OpParam:
		name, present := e.registers.param(v)
		if !present {
			e.line("ld.global.nc.f64 %s, [%%params+%d]", name, in.Imm*valueBytes)
		}
		return name
	}
	return e.registers.name(v)
}

// operand writes a constant in place, in the format given.
func (e *emitter) operand(v ir.Value, format string) string {
	if in := &e.program.Code[v]; in.Op == ir.OpConst {
		return fmt.Sprintf(format, in.Imm)
	}
	return e.inRegister(v)
}

const floatLiteral, bitsLiteral = "0d%016X", "0x%016XU"

func (e *emitter) float(v ir.Value) string { return e.operand(v, floatLiteral) }
func (e *emitter) bits(v ir.Value) string  { return e.operand(v, bitsLiteral) }

func (e *emitter) negated(v ir.Value) string {
	const signBit = 1 << 63
	if in := &e.program.Code[v]; in.Op == ir.OpConst {
		return fmt.Sprintf(floatLiteral, in.Imm^signBit)
	}
	e.line("neg.f64 %%t0, %s", e.inRegister(v))
	return "%t0"
}

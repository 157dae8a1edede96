package ir

import "math"

var allBits = math.Float64frombits(math.MaxUint64)

// Mask returns the result of a comparison that came out as holds.
func Mask(holds bool) float64 {
	if holds {
		return allBits
	}
	return 0
}

// Eval defines the instruction on scalars. It covers every operation that
// computes a value from its operands alone.
func (in *Instr) Eval(a, b, c float64) float64 {
	bits, float := math.Float64bits, math.Float64frombits
	switch in.Op {
	case OpConst:
		return float(in.Imm)
	case OpSqrt:
		return math.Sqrt(a)
	case OpShiftLeft:
		return float(bits(a) << in.Imm)
	case OpShiftRight:
		return float(bits(a) >> in.Imm)
	case OpAdd:
		return a + b
	case OpSub:
		return a - b
	case OpMul:
		return a * b
	case OpDiv:
		return a / b
	case OpMin:
		return choose(a < b, a, b)
	case OpMax:
		return choose(a > b, a, b)
	case OpLess:
		return Mask(a < b)
	case OpLessEqual:
		return Mask(a <= b)
	case OpEqual:
		return Mask(a == b)
	case OpAnd:
		return float(bits(a) & bits(b))
	case OpOr:
		return float(bits(a) | bits(b))
	case OpXor:
		return float(bits(a) ^ bits(b))
	case OpMulAdd:
		return math.FMA(a, b, c)
	case OpMulSub:
		return math.FMA(a, b, -c)
	case OpNegMulAdd:
		return math.FMA(-a, b, c)
	case OpSelect:
		return choose(math.Signbit(a), b, c)
	}
	panic("kernels: Eval of an operation that has no scalar meaning")
}

func choose(first bool, a, b float64) float64 {
	if first {
		return a
	}
	return b
}

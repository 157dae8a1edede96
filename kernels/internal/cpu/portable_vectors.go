package cpu

import (
	"math"
	"unsafe"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// compute is ir.Instr.Eval on whole vectors, with a loop of its own for each operation that is common.
func compute(in *ir.Instr, out, x, y, z *vector) {
	switch in.Op {
	case ir.OpAdd:
		add(out, x, y)
	case ir.OpMul:
		multiply(out, x, y)
	case ir.OpMulAdd:
		multiplyAdd(out, x, y, z)
	case ir.OpSub:
		for i := range out {
			out[i] = x[i] - y[i]
		}
	case ir.OpDiv:
		for i := range out {
			out[i] = x[i] / y[i]
		}
	case ir.OpMulSub:
		for i := range out {
			out[i] = math.FMA(x[i], y[i], -z[i])
		}
	case ir.OpNegMulAdd:
		for i := range out {
			out[i] = math.FMA(-x[i], y[i], z[i])
		}
	case ir.OpLess:
		for i := range out {
			out[i] = ir.Mask(x[i] < y[i])
		}
	case ir.OpAnd, ir.OpOr, ir.OpXor, ir.OpShiftLeft, ir.OpSelect:
		computeBits(in, asBits(out), asBits(x), asBits(y), asBits(z))
	default:
		for i := range out {
			out[i] = in.Eval(x[i], y[i], z[i])
		}
	}
}

func asBits(x *vector) *[tile]uint64 { return (*[tile]uint64)(unsafe.Pointer(x)) }

func computeBits(in *ir.Instr, out, x, y, z *[tile]uint64) {
	switch in.Op {
	case ir.OpAnd:
		for i := range out {
			out[i] = x[i] & y[i]
		}
	case ir.OpOr:
		for i := range out {
			out[i] = x[i] | y[i]
		}
	case ir.OpXor:
		for i := range out {
			out[i] = x[i] ^ y[i]
		}
	case ir.OpShiftLeft:
		for i := range out {
			out[i] = x[i] << in.Imm
		}
	case ir.OpSelect:
		for i := range out {
			mask := uint64(int64(x[i]) >> 63)
			out[i] = y[i]&mask | z[i]&^mask
		}
	}
}

// Most operations are one of these three. Go does not unroll loops, and the loop costs as much as their arithmetic.
const unrolled = 4

func add(out, x, y *vector) {
	for i := 0; i <= tile-unrolled; i += unrolled {
		out[i] = x[i] + y[i]
		out[i+1] = x[i+1] + y[i+1]
		out[i+2] = x[i+2] + y[i+2]
		out[i+3] = x[i+3] + y[i+3]
	}
}

func multiply(out, x, y *vector) {
	for i := 0; i <= tile-unrolled; i += unrolled {
		out[i] = x[i] * y[i]
		out[i+1] = x[i+1] * y[i+1]
		out[i+2] = x[i+2] * y[i+2]
		out[i+3] = x[i+3] * y[i+3]
	}
}

func multiplyAdd(out, x, y, z *vector) {
	for i := 0; i <= tile-unrolled; i += unrolled {
		out[i] = math.FMA(x[i], y[i], z[i])
		out[i+1] = math.FMA(x[i+1], y[i+1], z[i+1])
		out[i+2] = math.FMA(x[i+2], y[i+2], z[i+2])
		out[i+3] = math.FMA(x[i+3], y[i+3], z[i+3])
	}
}

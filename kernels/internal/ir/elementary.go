package ir

import "math"

// exact writes arithmetic that rounds just where it is written, which the
// expansions of elementary functions rely on. Neither vector units nor PTX have
// these functions in float64, so every back end gets the same branch-free code.
type exact struct{ *Builder }

func (e exact) add(x, y Value) Value        { return e.Emit(OpAdd, x, y) }
func (e exact) sub(x, y Value) Value        { return e.Emit(OpSub, x, y) }
func (e exact) mul(x, y Value) Value        { return e.Emit(OpMul, x, y) }
func (e exact) div(x, y Value) Value        { return e.Emit(OpDiv, x, y) }
func (e exact) fma(x, y, z Value) Value     { return e.Emit(OpMulAdd, x, y, z) }
func (e exact) fnma(x, y, z Value) Value    { return e.Emit(OpNegMulAdd, x, y, z) }
func (e exact) is(x Value, c float64) Value { return e.Emit(OpEqual, x, e.Const(c)) }

func (e exact) below(x Value, c float64) Value { return e.Less(x, e.Const(c)) }

// atMost and atLeast pass NaN through.
func (e exact) atMost(x Value, c float64) Value  { return e.Emit(OpMin, e.Const(c), x) }
func (e exact) atLeast(x Value, c float64) Value { return e.Emit(OpMax, e.Const(c), x) }

// flip negates x where sign's sign bit is set.
func (e exact) flip(x, sign Value) Value {
	return e.Emit(OpXor, x, e.Emit(OpAnd, sign, e.bits(signBit)))
}

// rounder, added to a smaller number, rounds it to an integer held in the sum's low bits.
const rounder = 3 << 51

// nearest returns the integer nearest c·x, and the same in the low bits of a value.
func (e exact) nearest(c float64, x Value) (k, lowBits Value) {
	lowBits = e.fma(x, e.Const(c), e.Const(rounder))
	return e.sub(lowBits, e.Const(rounder)), lowBits
}

// polynomial returns Σ coefficient(i)·xⁱ for i < terms, as two interleaved
// Horner chains, which halves the latency.
func (e exact) polynomial(x Value, terms int, coefficient func(i int) float64) Value {
	square := e.mul(x, x)
	var chains [2]Value
	for i := terms - 1; i >= 0; i-- {
		if c := e.Const(coefficient(i)); i >= terms-2 {
			chains[i%2] = c
		} else {
			chains[i%2] = e.fma(chains[i%2], square, c)
		}
	}
	return e.fma(chains[1], x, chains[0])
}

func inverseFactorial(n int) float64 {
	product := 1.0
	for ; n > 1; n-- {
		product *= float64(n)
	}
	return 1 / product
}

// alternating returns (−1)ⁿ.
func alternating(n int) float64 { return float64(1 - 2*(n%2)) }

func (e exact) expand(in Instr) Value {
	x := in.Args[0]
	switch in.Op {
	case OpLabel:
		return in.Args[2]
	case OpNeg:
		return e.Emit(OpXor, x, e.bits(signBit))
	case OpExp:
		return e.exp(x)
	case OpLog:
		return e.log(x)
	case OpSin:
		return e.sin(x)
	case OpCos:
		return e.cos(x)
	case OpAtan:
		return e.atan(x)
	case OpSinh:
		return e.sinh(x)
	case OpCosh:
		return e.cosh(x)
	case OpTanh:
		return e.tanh(x)
	case OpPow:
		return e.pow(x, in.Args[1])
	}
	panic("kernels: no expansion for an operation")
}

var infinity = math.Inf(1)

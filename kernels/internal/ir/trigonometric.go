package ir

import "math"

// π/2 in three parts, together good to 160 bits.
const (
	halfPiHigh   = 0x1.921fb54442d18p0
	halfPiMiddle = 0x1.1a62633145c07p-54
	halfPiLow    = math.Pi/2 - halfPiHigh - halfPiMiddle
)

// Beyond maxAngle, neighbouring floats are an eighth of a radian apart, and sin and cos give NaN.
const maxAngle = 1e15

// quadrant writes |x| as k·π/2 + r, and returns sin r, cos r, and k in a value's low bits.
func (e exact) quadrant(x Value) (sin, cos, lowBits Value) {
	r := e.Abs(x)
	tooLarge := e.Less(e.Const(maxAngle), r) // a set mask is also a NaN
	k, lowBits := e.nearest(2/math.Pi, r)
	r = e.Emit(OpOr, r, tooLarge)
	for _, part := range []float64{halfPiHigh, halfPiMiddle, halfPiLow} {
		r = e.fnma(k, e.Const(part), r)
	}
	square := e.mul(r, r)
	odd := e.polynomial(square, 8, func(i int) float64 { return alternating(i+1) * inverseFactorial(2*i+3) })
	even := e.polynomial(square, 7, func(i int) float64 { return alternating(i) * inverseFactorial(2*i+4) })
	cos = e.fma(square, e.fma(square, even, e.Const(-0.5)), e.Const(1))
	return e.fma(e.mul(square, r), odd, r), cos, lowBits
}

func (e exact) sin(x Value) Value {
	sin, cos, k := e.quadrant(x)
	return e.flip(e.Select(e.Shift(k, 63), cos, sin), e.Emit(OpXor, e.Shift(k, 62), x))
}

func (e exact) cos(x Value) Value {
	sin, cos, k := e.quadrant(x)
	odd := e.Shift(k, 63)
	return e.flip(e.Select(odd, sin, cos), e.Emit(OpXor, e.Shift(k, 62), odd))
}

// atan turns the angle by 0, π/4 or π/2 so that at most π/8 is left for the series.
func (e exact) atan(x Value) Value {
	size, one := e.Abs(x), e.Const(1)
	low, middle := e.below(size, math.Sqrt2-1), e.below(size, math.Sqrt2+1)
	pick := func(a, b, c Value) Value { return e.Select(low, a, e.Select(middle, b, c)) }
	t := e.div(pick(size, e.sub(size, one), e.Const(-1)), pick(one, e.add(size, one), size))
	square := e.mul(t, t)
	tail := e.polynomial(square, 20, func(i int) float64 { return alternating(i+1) / float64(2*i+3) })
	turn := pick(e.Const(0), e.Const(0.5), one)
	rest := e.add(t, e.fma(e.mul(square, t), tail, e.mul(turn, e.Const(halfPiMiddle))))
	return e.flip(e.fma(turn, e.Const(halfPiHigh), rest), x)
}

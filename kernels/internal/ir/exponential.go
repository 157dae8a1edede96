package ir

import "math"

// ln 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
const (
	ln2High = 2977044471.0 / (1 << 32)
	ln2Low  = math.Ln2 - ln2High
)

// Beyond this magnitude, exp is 0 or infinite, and half of it still fits an exponent field.
const expLimit = 750

// reduce writes x as k·ln 2 + r, with |r| ≤ ½ ln 2.
func (e exact) reduce(x Value) (k, r Value) {
	k, _ = e.nearest(math.Log2E, x)
	return k, e.fnma(k, e.Const(ln2Low), e.fnma(k, e.Const(ln2High), x))
}

// expm1 returns exp(r) − 1 for a reduced r.
func (e exact) expm1(r Value) Value {
	tail := e.polynomial(r, 12, func(i int) float64 { return inverseFactorial(i + 2) })
	return e.fma(e.mul(r, r), tail, r)
}

func (e exact) powerOfTwo(k Value) Value { return e.Shift(e.add(k, e.Const(rounder+1023)), 52) }

// scaledExp returns 2ᵏ·exp(r). Scaling in two halves overflows and underflows as it should.
func (e exact) scaledExp(k, r Value) Value {
	half, _ := e.nearest(0.5, k)
	first := e.powerOfTwo(half)
	return e.mul(e.fma(e.expm1(r), first, first), e.powerOfTwo(e.sub(k, half)))
}

func (e exact) clampExponent(x Value) Value { return e.atLeast(e.atMost(x, expLimit), -expLimit) }

func (e exact) exp(x Value) Value { return e.scaledExp(e.reduce(e.clampExponent(x))) }

// halves returns exp(|x|)/2 and exp(−|x|)/2.
func (e exact) halves(x Value) (large, small Value) {
	k, r := e.reduce(e.atMost(e.Abs(x), expLimit))
	large = e.scaledExp(e.sub(k, e.Const(1)), r)
	return large, e.div(e.Const(0.25), large)
}

func (e exact) cosh(x Value) Value { return e.add(e.halves(x)) }

func (e exact) sinh(x Value) Value {
	square := e.mul(x, x)
	tail := e.polynomial(square, 9, func(i int) float64 { return inverseFactorial(2*i + 3) })
	near := e.fma(e.mul(square, x), tail, x) // the difference of halves would cancel here
	return e.Select(e.below(square, 1), near, e.flip(e.sub(e.halves(x)), x))
}

func (e exact) tanh(x Value) Value {
	const saturated = 20 // tanh rounds to 1 from here on
	size := e.atMost(e.Abs(x), saturated)
	k, r := e.reduce(e.add(size, size))
	scale := e.powerOfTwo(k)
	t := e.fma(scale, e.expm1(r), e.sub(scale, e.Const(1)))
	return e.flip(e.div(t, e.add(t, e.Const(2))), x)
}

// split writes a positive finite x as 2ᵏ·(1 + f), with 1 + f between √½ and √2.
func (e exact) split(x Value) (k, f Value) {
	subnormal := e.below(x, 0x1p-1022)
	x = e.Select(subnormal, e.mul(x, e.Const(0x1p54)), x)
	mantissa := e.Emit(OpOr, e.Emit(OpAnd, x, e.bits(1<<52-1)), e.Const(1))
	large := e.Less(e.Const(math.Sqrt2), mantissa)
	biased := e.Emit(OpOr, e.Shift(x, -52), e.Const(1<<52))
	k = e.sub(biased, e.Select(subnormal, e.Const(1<<52+1023+54), e.Const(1<<52+1023)))
	k = e.add(k, e.Emit(OpAnd, large, e.Const(1)))
	return k, e.Emit(OpMulSub, mantissa, e.Select(large, e.Const(0.5), e.Const(1)), e.Const(1))
}

// logTail returns T in log(1 + f) = 2s + s·T, where s = f/(2 + f).
func (e exact) logTail(s Value) Value {
	square := e.mul(s, s)
	return e.mul(square, e.polynomial(square, 11, func(i int) float64 { return 2 / float64(2*i+3) }))
}

// logLimits replaces result where x is not positive and finite.
func (e exact) logLimits(x, result Value) Value {
	result = e.Select(e.below(x, infinity), result, x)
	result = e.Select(e.below(x, 0), e.Const(math.NaN()), result)
	return e.Select(e.is(x, 0), e.Const(-infinity), result)
}

func (e exact) log(x Value) Value {
	k, f := e.split(x)
	s := e.div(f, e.add(f, e.Const(2)))
	reduced := e.fnma(s, e.sub(f, e.logTail(s)), f) // since 2s = f − s·f
	return e.logLimits(x, e.fma(k, e.Const(ln2High), e.fma(k, e.Const(ln2Low), reduced)))
}

// fastSum returns x + y and its rounding error, where x is zero or the larger.
func (e exact) fastSum(x, y Value) (sum, lost Value) {
	sum = e.add(x, y)
	return sum, e.sub(y, e.sub(sum, x))
}

// preciseLog returns log x as an unevaluated sum, since pow multiplies its error by the exponent.
func (e exact) preciseLog(x Value) (high, low Value) {
	k, f := e.split(x)
	two := e.Const(2)
	divisor, divisorLow := e.fastSum(two, f)
	s := e.div(f, divisor)
	sLow := e.div(e.fnma(s, divisorLow, e.fnma(s, divisor, f)), divisor)
	high, low = e.fastSum(e.mul(k, e.Const(ln2High)), e.mul(two, s))
	low = e.fma(e.mul(two, sLow), e.fma(s, s, e.Const(1)), e.fma(k, e.Const(ln2Low), low))
	high, low = e.fastSum(high, e.fma(s, e.logTail(s), low))
	return e.logLimits(x, high), low
}

func (e exact) pow(x, y Value) Value {
	base := e.Abs(x)
	high, low := e.preciseLog(base)
	product := e.mul(y, high)
	lost := e.fma(y, low, e.Emit(OpMulSub, y, high, product))
	k, r := e.reduce(e.clampExponent(product))
	result := e.scaledExp(k, e.add(r, e.Emit(OpAnd, e.below(e.Abs(product), expLimit), lost)))
	result = e.Select(e.Emit(OpOr, e.is(base, 1), e.is(y, 0)), e.Const(1), result)

	// A negative base needs a whole exponent, whose lowest bit gives the sign.
	size := e.atMost(e.Abs(y), 1<<53)
	offset := e.Emit(OpAnd, e.below(size, 1<<52), e.Const(1<<52))
	lowBits := e.add(size, offset)
	whole := e.Emit(OpEqual, e.sub(lowBits, offset), size)
	negative := e.Emit(OpAnd, e.below(x, 0), e.below(base, infinity))
	return e.Select(whole,
		e.flip(result, e.Emit(OpAnd, x, e.Shift(lowBits, 63))),
		e.Select(negative, e.Const(math.NaN()), result))
}

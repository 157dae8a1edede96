package ode

import "math"

// The plain meanings of the functions that the math package lacks, or computes too roughly.

func unary(f func(float64) float64) func(x, y, z float64) float64 {
	return func(x, _, _ float64) float64 { return f(x) }
}

func binary(f func(x, y float64) float64) func(x, y, z float64) float64 {
	return func(x, y, _ float64) float64 { return f(x, y) }
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func choose(condition, yes, no float64) float64 {
	if condition != 0 {
		return yes
	}
	return no
}

// mod has the sign of its divisor.
func mod(x, y float64) float64 {
	remainder := math.Mod(x, y)
	if remainder != 0 && (remainder < 0) != (y < 0) {
		return remainder + y
	}
	return remainder
}

// The math package's asin and acos lose digits near ±1, and its logarithms near 1 or at whole powers.
func asin(x float64) float64 { return math.Atan2(x, math.Sqrt((1-x)*(1+x))) }
func acos(x float64) float64 { return math.Atan2(math.Sqrt((1-x)*(1+x)), x) }

func log10(x float64) float64 { return wholeIfNear(math.Log(x) * math.Log10E) }
func log2(x float64) float64  { return wholeIfNear(math.Log(x) * math.Log2E) }

// atan2 takes no notice of the sign of a zero, which simplifying an expression may change.
// The math package loses the sign of y where y/x underflows.
func atan2(y, x float64) float64 { return math.Copysign(math.Atan2(y+0, x+0), y+0) }

func exprel(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Expm1(x) / x
}

// lastPlace is a little over the relative error of a logarithm at a whole power, as in log10(1000).
const lastPlace = 1.6e-16

func wholeIfNear(x float64) float64 {
	if whole := math.Round(x); math.Abs(x-whole) <= lastPlace*math.Abs(whole) {
		return whole
	}
	return x
}

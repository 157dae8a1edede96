// Package stability finds where an explicit Runge–Kutta method is stable on y' = λy.
package stability

import (
	"math"
	"slices"
)

// noise is the relative error allowed in a sum, for the rounding of the coefficients.
const noise = 1e-12

// Polynomial returns R, with y_new = R(hλ)·y, as its coefficients from the constant up.
func Polynomial(a [][]float64, b []float64) []float64 {
	r := []float64{1}
	power := slices.Repeat([]float64{1}, len(b)) // Aᵏ·1
	for range b {
		r = append(r, dot(b, power))
		for i := len(b) - 1; i >= 0; i-- {
			power[i] = dot(a[i][:i], power)
		}
	}
	return r
}

// WithOrder returns R with the terms that an order fixes made exactly 1/k!. Large coefficients
// leave rounding errors there, which would decide whether |R| starts above 1 or below.
func WithOrder(r []float64, order int) []float64 {
	exact := slices.Clone(r)
	for k := 1; k <= order; k++ {
		exact[k] = exact[k-1] / float64(k)
	}
	return exact
}

func dot(x, y []float64) float64 {
	sum := 0.0
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// RealInterval is the largest x such that |R| ≤ 1 from −x to 0.
func RealInterval(r []float64) float64 {
	above, below := make(polynomial, len(r)), make(polynomial, len(r))
	for k, x := range r {
		above[k] = x * alternate(k)
		below[k] = -above[k]
	}
	above[0], below[0] = 0, -2 // R(−x) − 1 and −R(−x) − 1
	return min(above.firstRise(), below.firstRise())
}

// ImaginaryInterval is the largest y such that |R| ≤ 1 from −iy to iy.
func ImaginaryInterval(r []float64) float64 {
	// |R(iy)|² − 1 is a polynomial in y². The order conditions cancel its first terms,
	// and what rounding leaves of them must not decide the sign near zero.
	growth := make(polynomial, len(r))
	for m := 1; m < len(r); m++ {
		size := 0.0
		for j := max(0, 2*m-len(r)+1); j <= min(2*m, len(r)-1); j++ {
			term := alternate(m+j) * r[j] * r[2*m-j]
			growth[m] += term
			size += math.Abs(term)
		}
		if math.Abs(growth[m]) < noise*size {
			growth[m] = 0
		}
	}
	return math.Sqrt(growth.firstRise())
}

func alternate(k int) float64 { return float64(1 - 2*(k%2)) }

package ode

import (
	"fmt"
	"math"
	"strings"
)

// The parts from which the table's formulas are written.

// literal has every digit of x.
func literal(x float64) string { return fmt.Sprintf("(%v)", x) }

var ln2, log2E, log10E = literal(math.Ln2), literal(math.Log2E), literal(math.Log10E)

// nearWhole is wholeIfNear as a formula.
func nearWhole(formula string) string {
	return where(where(fmt.Sprintf("if(abs(L - W) <= %g*abs(W), W, L)", lastPlace), "W", "floor(L + 0.5)"), "L", formula)
}

// where writes a formula out with a capital letter replaced. Programs share the repeats.
func where(formula, letter, meaning string) string {
	return strings.ReplaceAll(formula, letter, "("+meaning+")")
}

// odd extends a formula in A = |x| to an odd function.
func odd(formula string) string { return where("if(x < 0, -1, 1)*("+formula+")", "A", "abs(x)") }

// horner writes a polynomial, given from its constant term up.
func horner(variable string, coefficients []float64) string {
	if len(coefficients) == 1 {
		return literal(coefficients[0])
	}
	return fmt.Sprintf("(%v + %s*%s)", coefficients[0], variable, horner(variable, coefficients[1:]))
}

// seriesTerms leaves out less than 1e-17 of each series below, within its range.
const seriesTerms = 18

// exponentialSeries returns 1/k! from k = first on.
func exponentialSeries(first int) (coefficients []float64) {
	for k := first; k < first+seriesTerms; k++ {
		coefficients = append(coefficients, 1/math.Gamma(float64(k+1)))
	}
	return coefficients
}

// erfSeries returns that of erf(x)/x in x²: 2/√π·(−1)ᵏ/(k!·(2k + 1)).
func erfSeries() []float64 {
	coefficients := exponentialSeries(0)
	for k := range coefficients {
		coefficients[k] *= float64(1-2*(k%2)) * 2 / math.SqrtPi / float64(2*k+1)
	}
	return coefficients
}

// scaledErfc is a Chebyshev fit to exp(a²)·erfc(a) for 1 ≤ a ≤ 6, in powers of (a − 2.5)/(a + 2.5). From 6 on, erf rounds to 1.
var scaledErfc = []float64{
	0.2108063640611436, -0.37173673394897333, 0.2517131932174493, -0.1250330523788293, 0.03992253907558476,
	-0.003993701165858238, -0.002642365964297403, 0.0008759154501337608, 0.00022838037890860082, -0.0001288771713312957,
	-3.418223813331523e-05, 1.8614457552080007e-05, 7.552594323139502e-06, -2.2981102519735954e-06,
	-1.8020038653448608e-06, 7.773331597404786e-08, 3.441892461295565e-07, 6.961191560229168e-08,
}

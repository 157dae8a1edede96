package stability

import (
	"math"
	"slices"
)

// A polynomial lists its coefficients from the constant up. Its roots are bracketed
// between those of its derivative, which unlike a companion matrix's eigenvalues tells
// a curve that touches zero from one that crosses it.
type polynomial []float64

// farthest is the end of the search; a polynomial that has not risen by then never does.
const farthest = 1e100

func (p polynomial) at(x float64) float64 {
	sum := 0.0
	for _, c := range slices.Backward(p) {
		sum = sum*x + c
	}
	return sum
}

// clearlyPositive reports whether p(x) is above its own rounding error.
func (p polynomial) clearlyPositive(x float64) bool {
	size := 0.0
	for _, c := range slices.Backward(p) {
		size = size*x + math.Abs(c)
	}
	value := p.at(x)
	return value > 1e-14*size || value > math.MaxFloat64
}

// firstRise is the largest x such that p ≤ 0 from 0 to x.
func (p polynomial) firstRise() float64 {
	for len(p) > 0 && p[0] == 0 {
		p = p[1:]
	}
	if len(p) > 0 && p[0] > 0 {
		return 0
	}
	from := 0.0
	for _, to := range p.monotoneUntil() {
		if p.clearlyPositive(to) {
			return p.bisect(from, to)
		}
		from = to
	}
	return math.Inf(1)
}

// monotoneUntil returns the ends of the pieces of [0, farthest] on which p is monotone.
func (p polynomial) monotoneUntil() []float64 {
	var ends []float64
	if len(p) > 2 {
		slope := make(polynomial, len(p)-1)
		for k := range slope {
			slope[k] = float64(k+1) * p[k+1]
		}
		from := 0.0
		for _, to := range slope.monotoneUntil() {
			if (slope.at(from) > 0) != (slope.at(to) > 0) {
				ends = append(ends, slope.bisect(from, to))
			}
			from = to
		}
	}
	return append(ends, farthest)
}

// bisect finds where p, monotone from lo to hi, takes on the sign that it has at hi.
func (p polynomial) bisect(lo, hi float64) float64 {
	positive := p.at(hi) > 0
	// Non-negative floats are ordered like their bits, so 64 halvings cover any range.
	below, above := math.Float64bits(lo), math.Float64bits(hi)
	for above-below > 1 {
		if middle := (below + above) / 2; (p.at(math.Float64frombits(middle)) > 0) == positive {
			above = middle
		} else {
			below = middle
		}
	}
	return math.Float64frombits(below)
}

package report

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/stability"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// region returns the closed curves that bound where a method is stable.
func region(a tableau.Analysis) [][]complex128 {
	if a.StabilityRecurrence == nil {
		return nearOrigin(boundary(a.StabilityPolynomial))
	}
	return outline(stability.Recurrence(a.StabilityRecurrence).Stable, float64(a.RealStability))
}

// outline follows the edge of the region that holds the real axis from −reach to 0. It walks a lattice of
// triangles, always across the side that has one end inside and one outside, until it is back at the first.
func outline(inside func(complex128) bool, reach float64) [][]complex128 {
	const sidesInReach, halvings, mostSides = 48, 12, 5000
	if reach == 0 || math.IsInf(reach, 0) {
		return nil
	}
	side := reach / sidesInReach
	first := complex(side/2-reach, 0)
	in, out, turn := first, first-complex(side, 0), cmplx.Rect(1, math.Pi/3)
	var loop []complex128
	for range mostSides {
		near, far := in, out
		for range halvings {
			if middle := (near + far) / 2; inside(middle) {
				near = middle
			} else {
				far = middle
			}
		}
		loop = append(loop, near)
		if len(loop) > 1 && cmplx.Abs(in-first)+cmplx.Abs(near-loop[0]) < side/100 {
			break
		}
		if third := in + (out-in)*turn; inside(third) {
			in = third
		} else {
			out = third
		}
	}
	return [][]complex128{loop}
}

// growth returns the modulus of the recurrence's largest root at hλ = z, up to 2: the least
// factor that makes it stable when each step is divided by it.
func growth(r stability.Recurrence, z complex128) float64 {
	const halvings = 24
	low, high := 0.0, 2.0
	for range halvings {
		factor, damped := (low+high)/2, make(stability.Recurrence, len(r))
		for l, p := range r {
			damped[l] = floats.ScaleTo(make([]float64, len(p)), math.Pow(factor, -float64(l+1)), p)
		}
		if damped.Stable(z) {
			high = factor
		} else {
			low = factor
		}
	}
	return high
}

// polynomial has its constant term first.
type polynomial []float64

func (p polynomial) at(z complex128) (value complex128) {
	for _, coefficient := range slices.Backward(p) {
		value = value*z + complex(coefficient, 0)
	}
	return value
}

// boundary returns the closed curves on which the polynomial has modulus 1. As θ
// goes once round, each root of R(z) = exp(iθ) moves to where another began.
func boundary(r polynomial) (loops [][]complex128) {
	const angles = 96
	for len(r) > 1 && math.Abs(r[len(r)-1]) < 1e-30 {
		r = r[:len(r)-1]
	}
	roots := make([]complex128, len(r)-1)
	for i := range roots {
		roots[i] = cmplx.Rect(math.Pow(math.Abs(r[len(roots)]), -1/float64(len(roots))), 0.4+2*math.Pi*float64(i)/float64(len(roots)))
	}
	arcs := make([][]complex128, len(roots))
	for k := range angles + 1 {
		// The half step avoids real values of R, at which roots can meet.
		refine(roots, r, cmplx.Rect(1, 2*math.Pi*(float64(k)+0.5)/angles))
		for i, z := range roots {
			arcs[i] = append(arcs[i], z)
		}
	}
	for len(arcs) > 0 {
		loop := arcs[0]
		for arcs = arcs[1:]; ; {
			end := loop[len(loop)-1]
			next := slices.IndexFunc(arcs, func(arc []complex128) bool { return cmplx.Abs(arc[0]-end) < 1e-6*cmplx.Abs(end) })
			if next < 0 {
				break
			}
			loop, arcs = append(loop, arcs[next][1:]...), slices.Delete(arcs, next, next+1)
		}
		loops = append(loops, loop)
	}
	return loops
}

// refine moves guesses to the roots of R(z) = target, by Weierstrass's iteration.
func refine(roots []complex128, r polynomial, target complex128) {
	for range 500 {
		moved := 0.0
		for i, z := range roots {
			others := complex(r[len(roots)], 0)
			for j, other := range roots {
				if j != i {
					others *= z - other
				}
			}
			roots[i] -= (r.at(z) - target) / others
			moved = max(moved, cmplx.Abs(roots[i]-z)/cmplx.Abs(z))
		}
		if moved < 1e-11 {
			return
		}
	}
}

// nearOrigin drops islands so far out that they would shrink the main region to a dot.
func nearOrigin(loops [][]complex128) [][]complex128 {
	reach := func(loop []complex128) (nearest, farthest float64) {
		nearest = math.Inf(1)
		for _, z := range loop {
			nearest, farthest = min(nearest, cmplx.Abs(z)), max(farthest, cmplx.Abs(z))
		}
		return nearest, farthest
	}
	closest, size := math.Inf(1), 0.0
	for _, loop := range loops {
		if nearest, farthest := reach(loop); nearest < closest {
			closest, size = nearest, farthest
		}
	}
	return slices.DeleteFunc(loops, func(loop []complex128) bool {
		nearest, _ := reach(loop)
		return !(nearest < 1.5*size)
	})
}

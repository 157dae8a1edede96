package stability

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// Recurrence is what a method with memory does on y' = λy: yₙ₊₁ = Σₗ Pₗ(hλ)·yₙ₋ₗ, for l from 0 to m.
// It holds each Pₗ from its constant term up.
type Recurrence [][]float64

// RecurrenceOf follows each point of a step as a combination of yₙ, …, yₙ₋ₘ.
func RecurrenceOf(p scheme.Packed[float64]) Recurrence {
	points := make([]Recurrence, p.Stages+1)
	for row := range points {
		point := make(Recurrence, p.Memory+1)
		for l := range point {
			point[l] = make([]float64, p.Stages+1)
		}
		point[0][0] = 1
		for l := 0; row > 0 && l < p.Memory; l++ {
			point[0][0] -= p.States(row)[l]
			point[l+1][0], point[l+1][1] = p.States(row)[l], p.Slopes(row)[l]
		}
		for j, a := range p.A(row) {
			for l := range point {
				floats.AddScaled(point[l][1:], a, points[j][l][:p.Stages])
			}
		}
		points[row] = point
	}
	return points[p.Stages]
}

// ParasiticRoots returns the roots at h = 0 other than the root 1, the largest first.
func (r Recurrence) ParasiticRoots() []complex128 {
	// Dividing out the root 1 leaves zᵐ + Σⱼ (Pⱼ + … + Pₘ)·zᵐ⁻ʲ.
	m := len(r) - 1
	if m == 0 {
		return nil
	}
	companion, tail := mat.NewDense(m, m, nil), 0.0
	for j := m; j > 0; j-- {
		tail += r[j][0]
		companion.Set(0, j-1, -tail)
		if j < m {
			companion.Set(j, j-1, 1)
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(companion, mat.EigenNone) {
		return nil
	}
	roots := eigen.Values(nil)
	slices.SortStableFunc(roots, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(b), cmplx.Abs(a)) })
	return roots
}

// slack is the growth in a step that still counts as none. The test below loses digits where
// a root is near 1, and has only a few left at finestSlack.
const slack, finestSlack = 1e-9, 1e-11

// Stable reports whether no solution grows at hλ = z.
func (r Recurrence) Stable(z complex128) bool { return r.growsAtMost(slack, z) }

// growsAtMost is the Schur–Cohn test of whether all roots at z lie within 1 + growth.
func (r Recurrence) growsAtMost(growth float64, z complex128) bool {
	c, scale := []complex128{1}, complex(1, 0)
	for _, p := range r {
		value := complex(0, 0)
		for _, x := range slices.Backward(p) {
			value = value*z + complex(x, 0)
		}
		scale /= complex(1+growth, 0)
		c = append(c, -value*scale)
	}
	// Each pass lowers the degree by one, and keeps all roots inside the circle if and only if |k| < 1.
	for n := len(c) - 1; n > 0; n-- {
		k, upper := c[n], slices.Clone(c)
		if !(cmplx.Abs(k) < 1) {
			return false
		}
		for j := range n {
			c[j] = (upper[j] - k*cmplx.Conj(upper[n-j])) / (1 - k*cmplx.Conj(k))
		}
	}
	return true
}

const (
	// A ray is walked in steps of this part of the distance so far, plus one.
	rayStep = 2e-3
	// No explicit method of 32 stages is stable beyond 2·32².
	rayLength = 2100
	// So many halvings of a step reach the digits that slack leaves.
	rayHalvings = 30
)

// Reach returns how far the method stays stable from a point along a direction of length 1.
func (r Recurrence) Reach(from, direction complex128) float64 {
	stable := func(x float64) bool { return r.Stable(from + complex(x, 0)*direction) }
	if !stable(0) {
		return 0
	}
	inside, outside := 0.0, rayStep
	for stable(outside) {
		if outside > rayLength {
			return math.Inf(1)
		}
		inside, outside = outside, outside+rayStep*(1+outside)
	}
	for range rayHalvings {
		if middle := (inside + outside) / 2; stable(middle) {
			inside = middle
		} else {
			outside = middle
		}
	}
	return inside
}

// Interval is the Reach from the origin, or 0 if solutions grow all the way, only too slowly for slack to show.
func (r Recurrence) Interval(direction complex128) float64 {
	// Growth like |z|¹² is still above finestSlack at this part of where it reaches slack.
	const inside = 0.75
	reach := r.Reach(0, direction)
	if !math.IsInf(reach, 1) && !r.growsAtMost(finestSlack, complex(inside*reach, 0)*direction) {
		return 0
	}
	return reach
}

// Outline returns where rays from the middle of the real interval leave the region, turning from the
// origin through its upper half. The lower half is the mirror image. It is nil unless the interval is finite and has a length.
func (r Recurrence) Outline(rays int) (points []complex128) {
	interval := r.Interval(-1)
	if interval == 0 || math.IsInf(interval, 1) {
		return nil
	}
	middle := complex(-interval/2, 0)
	for i := range rays {
		direction := cmplx.Rect(1, math.Pi*float64(i)/float64(rays-1))
		points = append(points, middle+complex(min(rayLength, r.Reach(middle, direction)), 0)*direction)
	}
	return points
}

package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// point is one method θ on its way downhill, with the Gauss–Newton model of the loss there:
//
//	loss(θ + Bᵀx) ≈ loss + gradient·x + ½·xᵀ·hessian·x
//
// At small steps the error is 1e10 times more sensitive to a low-order condition than to
// anything else, and normal equations would square that. So kernels differentiate along the
// rows of a basis B in which the last hessian was the identity, and the next is well conditioned.
type point struct {
	scheme.Packed[float64] // always consistent: the last weight follows from the others
	loss                   float64
	damping                float64
	stalled                int // iterations in a row with next to no progress
	slot                   int // where the device keeps its Jacobian

	basis                   []float64   // B: one row for each of the len(θ)−1 free directions
	gradient, hessian, bend []float64   // in that basis
	stiffness               [][]float64 // penalties add Σ u·uᵀ of these vectors to the hessian in θ
	factor                  []float64   // L, where L·Lᵀ is the damped hessian

	modelled []float64 // −hessian·x, the model's own part of the bend

	velocity []float64                  // Bᵀx
	curve    [corrections][]float64     // a step of length α is α·velocity + α²·curve[0] + α³·curve[1]
	trial    []float64                  // where the bend is measured
	reached  [len(lineSearch)][]float64 // by the line search
}

// A valley's second and third order each cost about a tenth of a Jacobian, and let steps be several times as long.
const corrections = 2

func newPoint(shape scheme.Shape, theta []float64) *point {
	n, m := len(theta), len(theta)-1
	store := make([]float64, m*n+2*m*m+3*m+(2+corrections+len(lineSearch))*n)
	take := func(size int) []float64 {
		part := store[:size:size]
		store = store[size:]
		return part
	}
	p := &point{Packed: scheme.Of(shape, slices.Clone(theta)), damping: firstDamping, loss: math.Inf(1),
		basis: take(m * n), gradient: take(m), hessian: take(m * m), bend: take(m),
		velocity: take(n), trial: take(n), modelled: take(m), factor: take(m * m)}
	for i := range p.reached {
		p.reached[i] = take(n)
	}
	for i := range p.curve {
		p.curve[i] = take(n)
	}
	p.resetBasis()
	return p
}

func newPoints(shape scheme.Shape, thetas [][]float64) (points []*point) {
	for _, theta := range thetas {
		points = append(points, newPoint(shape, theta))
	}
	return points
}

func thetasOf(points []*point) (thetas [][]float64) {
	for _, p := range points {
		thetas = append(thetas, slices.Clone(p.Theta))
	}
	return thetas
}

func (p *point) direction(i int) []float64 { return p.basis[i*len(p.Theta):][:len(p.Theta)] }

// resetBasis gives each coefficient a direction, in which the last weight keeps the method consistent.
func (p *point) resetBasis() {
	clear(p.basis)
	for i := range p.gradient {
		p.direction(i)[i] = 1
		closeWeights(p.Shape, p.direction(i), 0)
	}
}

// closeWeights sets the last weight so that the last node is 1 for a method, or 0 for a direction.
func closeWeights(shape scheme.Shape, theta []float64, node float64) {
	last := len(theta) - 1
	theta[last] = 0
	theta[last] = node - scheme.Node(scheme.Of(shape, theta), shape.Stages)
}

// A hessian that rounding has left indefinite gets this part of its diagonal added, and then ever more.
const (
	firstJitter  = 1e-13
	jitterGrowth = 1e3
)

// factorise sets L·Lᵀ = hessian + B·(damping·I + stiffness)·Bᵀ, and fails if that is not finite.
func (p *point) factorise(damping float64) bool {
	m := len(p.gradient)
	for jitter := firstJitter; jitter < 1; jitter *= jitterGrowth {
		for i := range m {
			for j := range i + 1 {
				p.factor[i*m+j] = p.hessian[i*m+j] + damping*floats.Dot(p.direction(i), p.direction(j))
			}
		}
		for _, u := range p.stiffness {
			for i := range m {
				p.bend[i] = floats.Dot(p.direction(i), u)
				floats.AddScaled(p.factor[i*m:][:i+1], p.bend[i], p.bend[:i+1])
			}
		}
		for i := range m {
			p.factor[i*m+i] *= 1 + jitter
			if p.factor[i*m+i] == 0 {
				p.factor[i*m+i] = 1 // constraints have taken this direction
			}
		}
		if (lapack.Implementation{}).Dpotf2(blas.Lower, m, p.factor, m) {
			return true
		}
	}
	return false
}

// solve sets the velocity to the Levenberg–Marquardt step x = −(L·Lᵀ)⁻¹·gradient, and changes to the
// basis L⁻¹·B. It leaves the model's own part of the bend, −hessian·x, for the objective to add to.
// It fails if the model is not finite, or if there is no direction to move in.
func (p *point) solve(damping float64) bool {
	n, m := len(p.Theta), len(p.gradient)
	if m == 0 || !p.factorise(damping) {
		return false
	}
	b := blas64.Implementation()
	b.Dtrsm(blas.Left, blas.Lower, blas.NoTrans, blas.NonUnit, m, n, 1, p.factor, m, p.basis, n)
	for i := range m {
		closeWeights(p.Shape, p.direction(i), 0)
	}
	b.Dtrsv(blas.Lower, blas.NoTrans, blas.NonUnit, m, p.factor, m, p.gradient, 1)
	p.descendAlong(p.velocity, p.gradient)
	b.Dtrsv(blas.Lower, blas.Trans, blas.NonUnit, m, p.factor, m, p.gradient, 1)
	for i := range m {
		p.bend[i] = floats.Dot(p.hessian[i*m:][:m], p.gradient)
	}
	copy(p.modelled, p.bend)
	return finite(floats.Sum(p.velocity))
}

// descendAlong sets step to minus the combination of the basis.
func (p *point) descendAlong(step, combination []float64) {
	clear(step)
	for i, x := range combination {
		floats.AddScaled(step, -x, p.direction(i))
	}
}

// stepTo sets theta to where a step of that length leads, with its first so many corrections.
func (p *point) stepTo(theta []float64, length float64, corrected int) []float64 {
	floats.AddScaledTo(theta, p.Theta, length, p.velocity)
	for order, term := range p.curve[:corrected] {
		floats.AddScaled(theta, power(length, order+2), term)
	}
	return theta
}

// A correction beyond this many velocities means that the expansion has broken down.
const maxCorrection = 2

// correct sets a term of the step's curve to −(L·Lᵀ)⁻¹·Jᵀ·(r(trial) − r(θ) − J·x). That cancels what
// the residuals did at the trial beyond the linear model, which lets steps follow a curved valley.
func (p *point) correct(order int) {
	m, term := len(p.bend), p.curve[order]
	blas64.Implementation().Dtrsv(blas.Lower, blas.NoTrans, blas.NonUnit, m, p.factor, m, p.bend, 1)
	p.descendAlong(term, p.bend)
	copy(p.bend, p.modelled)
	if !(floats.Norm(term, 2) < maxCorrection*floats.Norm(p.velocity, 2)) {
		clear(term)
	}
}

func power(x float64, k int) float64 {
	product := 1.0
	for range k {
		product *= x
	}
	return product
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

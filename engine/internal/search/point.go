package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// point is one method on its way downhill.
//
// At small steps, the error is 1e10 times more sensitive to a low-order condition
// than to anything else, and normal equations would square that. So kernels
// differentiate along a basis in which the last hessian was the identity, and
// the next is well conditioned.
type point struct {
	stages  int
	theta   []float64 // in the order of graph.Method; the weights sum to 1
	loss    float64
	damping float64
	stalled int // iterations in a row with next to no progress

	basis                   []float64 // one row for each of the len(theta)−1 free directions
	gradient, hessian, bend []float64 // in that basis

	velocity, acceleration []float64               // the step is α·velocity + α²·acceleration
	trial                  []float64               // where the velocity alone leads
	reached                [len(reaches)][]float64 // by the line search
	factor                 []float64
}

func newPoint(stages int, theta []float64) *point {
	n, m := len(theta), len(theta)-1
	store := make([]float64, m*n+2*m*m+2*m+(3+len(reaches))*n)
	take := func(size int) (part []float64) {
		part, store = store[:size:size], store[size:]
		return part
	}
	p := &point{stages: stages, theta: slices.Clone(theta), damping: 1, loss: math.Inf(1),
		basis: take(m * n), gradient: take(m), hessian: take(m * m), bend: take(m),
		velocity: take(n), acceleration: take(n), trial: take(n), factor: take(m * m)}
	for i := range p.reached {
		p.reached[i] = take(n)
	}
	p.resetBasis()
	return p
}

func newPoints(stages int, thetas [][]float64) (points []*point) {
	for _, theta := range thetas {
		points = append(points, newPoint(stages, theta))
	}
	return points
}

func thetasOf(points []*point) (thetas [][]float64) {
	for _, p := range points {
		thetas = append(thetas, slices.Clone(p.theta))
	}
	return thetas
}

func (p *point) direction(i int) []float64 { return p.basis[i*len(p.theta):][:len(p.theta)] }

// resetBasis gives each coefficient a direction, in which the last weight makes up the sum.
func (p *point) resetBasis() {
	clear(p.basis)
	for i := range p.gradient {
		p.direction(i)[i] = 1
		closeWeights(p.direction(i), p.stages, 0)
	}
}

// closeWeights sets the last weight so that all sum to total.
func closeWeights(theta []float64, stages int, total float64) {
	last := len(theta) - 1
	for _, b := range theta[last+1-stages : last] {
		total -= b
	}
	theta[last] = total
}

// addRidge adds ridge·|theta|² to the model.
func (p *point) addRidge(ridge float64) {
	p.loss += ridge * floats.Dot(p.theta, p.theta)
	for i := range p.gradient {
		p.gradient[i] += 2 * ridge * floats.Dot(p.direction(i), p.theta)
	}
}

// solve sets the velocity to the Levenberg–Marquardt step, and changes to the
// basis in which the damped hessian is the identity. It fails if the
// model is not finite, or if there is no direction to move in.
func (p *point) solve(damping float64) bool {
	n, m := len(p.theta), len(p.gradient)
	for jitter := 1e-13; ; jitter *= 1e3 { // covers the hessian's rounding error
		if jitter > 1 || m == 0 {
			return false
		}
		for i := range m {
			for j := range i + 1 {
				p.factor[i*m+j] = p.hessian[i*m+j] + damping*floats.Dot(p.direction(i), p.direction(j))
			}
			if p.factor[i*m+i] *= 1 + jitter; p.factor[i*m+i] == 0 {
				p.factor[i*m+i] = 1 // constraints have taken this direction
			}
		}
		if (lapack.Implementation{}).Dpotf2(blas.Lower, m, p.factor, m) {
			break
		}
	}
	b := blas64.Implementation()
	b.Dtrsm(blas.Left, blas.Lower, blas.NoTrans, blas.NonUnit, m, n, 1, p.factor, m, p.basis, n)
	b.Dtrsv(blas.Lower, blas.NoTrans, blas.NonUnit, m, p.factor, m, p.gradient, 1)
	for i := range m {
		closeWeights(p.direction(i), p.stages, 0)
	}
	p.descendAlong(p.velocity, p.gradient)
	return finite(floats.Sum(p.velocity))
}

// descendAlong sets step to minus the combination of the basis.
func (p *point) descendAlong(step, combination []float64) {
	clear(step)
	for i, x := range combination {
		floats.AddScaled(step, -x, p.direction(i))
	}
}

// accelerate sets the step's second-order part, which cancels what the residuals
// did at the trial beyond the linear model. This lets steps follow a curved valley.
func (p *point) accelerate(damping float64) {
	for i := range p.bend {
		// The model's own part is hessian·step, and (hessian + damping)·step is −gradient.
		p.bend[i] += p.gradient[i] + damping*floats.Dot(p.direction(i), p.velocity)
	}
	p.descendAlong(p.acceleration, p.bend)
	if !(floats.Norm(p.acceleration, 2) < 2*floats.Norm(p.velocity, 2)) {
		clear(p.acceleration)
	}
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func thetasOfTableaux(tableaux []*tableau.Tableau) (thetas [][]float64) {
	for _, m := range testbed.PackAll(tableaux) {
		thetas = append(thetas, m.Theta)
	}
	return thetas
}

func (s *Search) methods(thetas [][]float64) (methods []scheme.Method) {
	for _, theta := range thetas {
		methods = append(methods, scheme.Method{Packed: scheme.Of(scheme.Plain(s.Stages), theta)})
	}
	return methods
}

// Package estimator learns a second set of weights for a method, whose distance
// from the first tracks the size of the true local error on a family.
package estimator

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const (
	samples = 2048
	starts  = 12
	// largestWeight keeps a fit from magnifying the rounding error of slopes that are equal.
	largestWeight = 1e3
	// orderWorth is the factor by which an estimate of higher order may scatter more, and still be preferred.
	orderWorth = 4
)

// Learn returns stages+1 weights; the last is for the slope at the new point,
// which the next step needs anyway. They sum to what the method's own do.
//
// A controller sees only the estimate's size, and no combination of a method's
// own slopes can follow the direction of its error. So this fits the logarithm of the size.
//
// A free fit leaves small terms of low order in the estimate. Below the step range
// they take over, and the steps collapse. So the estimate cancels those terms exactly,
// to the highest order at which it still sees the family's errors.
func Learn(p *testbed.Testbed, method scheme.Packed[float64]) []float64 {
	stages, weights := method.Stages, append(slices.Clone(method.B()), 0)
	design := sample(p, method)
	if p.Session.Err() != nil {
		return weights
	}
	difference, least := fitWithin(design, cancelling(method, 1), p.Dimension(), p.Seed)
	for order := stages; order > 1; order-- {
		found, scatter := fitWithin(design, cancelling(method, order), p.Dimension(), p.Seed)
		if found != nil && scatter <= orderWorth*least {
			difference = found
			break
		}
	}
	if !(floats.Norm(difference, 2) > 1e-12) {
		// The method is exact here, or nothing fits. Compare the slopes at the step's two ends instead.
		difference = append(make([]float64, stages-1), 1e-3)
	}
	floats.Add(weights[1:], difference)
	weights[0] -= floats.Sum(difference)
	return weights
}

// cancelling returns a basis of the changes to the weights that leave every order condition
// up to that order as it is, or nil if there is none. It omits the first weight, which balances the rest.
func cancelling(method scheme.Packed[float64], order int) mat.Matrix {
	stages := method.Stages
	extended, conditions := scheme.Extend(method).Theta, trees.New(stages+1, order)
	rows, n := conditions.Len(), len(extended)
	jacobian := mat.NewDense(rows, n, nil)
	conditions.Evaluate(extended, make([]float64, rows), jacobian.RawMatrix().Data)
	var svd mat.SVD
	if !svd.Factorize(jacobian.Slice(0, rows, n-stages-1, n), mat.SVDFullV) {
		return nil
	}
	rank := svd.Rank(1e-12)
	if rank > stages {
		return nil
	}
	var v mat.Dense
	svd.VTo(&v)
	return v.Slice(1, stages+1, rank, stages+1)
}

// fitWithin returns the best combination of allowed's columns, or nil if none sees the error.
func fitWithin(design, allowed mat.Matrix, d int, seed uint64) (difference []float64, scatter float64) {
	if allowed == nil {
		return nil, 0
	}
	// The useful combinations cancel to many digits, so fit in an orthonormal basis.
	var svd mat.SVD
	var seen, u, v, directions mat.Dense
	seen.Mul(design, allowed)
	if !svd.Factorize(&seen, mat.SVDThin) {
		return nil, 0
	}
	rows, stages := design.Dims()
	scale := math.Sqrt(float64(rows / d))
	strengths := slices.DeleteFunc(svd.Values(nil)[:svd.Rank(1e-15)], func(s float64) bool { return s*largestWeight < scale })
	if len(strengths) == 0 {
		return nil, 0
	}
	svd.UTo(&u)
	svd.VTo(&v)
	u.Scale(scale, &u)
	directions.Mul(allowed, &v)
	best, loss := fit(u.Slice(0, rows, 0, len(strengths)), d, seed)
	difference = make([]float64, stages)
	for k, x := range best {
		floats.AddScaled(difference, x*scale/strengths[k], mat.Col(nil, k, &directions))
	}
	return difference, math.Exp(math.Sqrt(loss))
}

// sample takes one step of a random size from points along the trajectories. The
// matrix has a row for each component of each: h·(kⱼ − k₁) over the true error's size.
func sample(p *testbed.Testbed, method scheme.Packed[float64]) *mat.Dense {
	d, stages := p.Dimension(), method.Stages
	drawn := p.Draw(familyfile.Training, 0, min(samples, max(128, 32*samples/d)))
	defer drawn.Free()
	_, largest := p.Family.Steps()
	batch := drawn.Early(p.Family.Horizon() - largest)
	n, steps, s := batch.N, batch.RandomSteps(), batch.Scope
	truth := batch.StatesAt(floats.AddTo(make([]float64, n), batch.Times, steps))

	routine := p.Routine(fmt.Sprint("estimator_slopes_", stages), func(b *kernels.Builder) {
		f, y := graph.LoadTask(b, p.System)
		when := b.Load(b.Bind(kernels.Binding{}), 0, 2)
		t, h := when[0], when[1]
		slopes, change := f.Stages(testbed.Params(b, method.Shape), t, h, graph.State{Y: y}, nil)
		next, out := graph.Zipped(y, change, b.Add), b.Bind(kernels.Binding{})
		b.Store(out, 0, next...)
		for j, k := range append(slopes[1:], f.Slope(b.Add(t, h), next)) {
			b.Store(out, (1+j)*d, graph.Scaled(b, h, f.InScale(graph.Zipped(k, slopes[0], b.Sub)))...)
		}
	})
	out := s.Alloc((1+stages)*d, n)
	routine.Run(n, 1, 0, method.Theta, batch.Buffer, s.Upload(slices.Concat(batch.Times, steps), n), out)
	rows := s.Read(out, 0, make([]float64, (1+stages)*d*n))

	sizes, errors := batch.Norms(truth), batch.Norms(floats.SubTo(make([]float64, d*n), rows[:d*n], truth))
	usual, design := testbed.Usual(steps, errors), mat.NewDense(n*d, stages, nil)
	for task := range n {
		// An error that is nearly zero by chance is nothing to track.
		err := max(errors[task], 0.03*usual[task], testbed.ErrorFloor*sizes[task])
		for i := range d * stages {
			if x := rows[(d+i)*n+task] / err; math.Abs(x) < 1e100 {
				design.Set(task*d+i%d, i/d, x)
			}
		}
	}
	return design
}

// fit finds x for which each block of d rows of basis·x has a norm near 1, and the mean square of those norms' logarithms.
func fit(basis mat.Matrix, d int, seed uint64) (best []float64, lowest float64) {
	rows, rank := basis.Dims()
	estimates, pulls := mat.NewVecDense(rows, nil), mat.NewVecDense(rows, nil)
	measure := func(x []float64) (loss float64) {
		estimates.MulVec(basis, mat.NewVecDense(rank, x))
		for first := 0; first < rows; first += d {
			block := estimates.RawVector().Data[first:][:d]
			square := floats.Dot(block, block) + 1e-4
			miss, weight := 0.5*math.Log(square), float64(d)/float64(rows)
			if miss < 0 {
				weight *= 2 // too low an estimate lets a bad step pass
			}
			loss += weight * miss * miss
			floats.ScaleTo(pulls.RawVector().Data[first:][:d], 2*weight*miss/square, block)
		}
		return loss
	}
	objective := optimize.Problem{Func: measure, Grad: func(gradient, x []float64) {
		measure(x)
		mat.NewVecDense(rank, gradient).MulVec(basis.T(), pulls)
	}}
	rng, lowest := rand.New(rand.NewPCG(seed, 3)), math.Inf(1)
	for range starts {
		x := make([]float64, rank)
		for i := range x {
			x[i] = rng.NormFloat64()
		}
		// A line search that fails has still found a point, which is judged like any other.
		result, _ := optimize.Minimize(objective, x, &optimize.Settings{MajorIterations: 60, GradientThreshold: 1e-5}, &optimize.BFGS{})
		if result != nil && result.F < lowest {
			best, lowest = result.X, result.F
		}
	}
	return best, lowest
}

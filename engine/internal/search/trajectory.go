package search

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// trajectories is the logarithm of the error ratio, up to a constant: the mean
// over tasks and step sizes of the log of the largest error along the way. The
// largest error has corners just where the optimum tends to lie, so a p-norm over
// time stands in for it.
type trajectories struct{ launcher }

// The p of the norm: smooth for exploring, and close to the maximum for the finish.
const (
	smoothNorm = 8
	sharpNorm  = 64
)

// newTrajectories weights the paths as given.
func newTrajectories(paths []*testbed.Path, weights []float64, stages, norm int) *trajectories {
	p, o := paths[0].Testbed, &trajectories{}
	o.session = p.Session
	o.routine = func(k kind) *kernels.Routine { return trajectoryRoutine(p, k, stages, norm) }
	for i, path := range paths {
		floors := make([]float64, path.N)
		for task, size := range path.Size {
			floors[task] = max(1e-280, testbed.ErrorFloor*size*testbed.ErrorFloor*size)
		}
		buffers := []kernels.Buffer{path.Buffer, path.Truth, path.Scope.Upload(floors, path.N)}
		o.terms = append(o.terms, term{path.N, path.Steps, []int{0, path.FirstRow, 0}, path.H, weights[i], buffers})
	}
	return o
}

func (o *trajectories) values(thetas [][]float64) []float64 { return o.runValues(thetas) }

func (o *trajectories) linearise(points []*point) {
	for i, sums := range o.runPoints(kindModel, points) {
		points[i].loss = sums[0]
		points[i].setModel(sums[1:])
	}
}

func (o *trajectories) bend(points []*point) {
	for i, sums := range o.runPoints(kindBend, points) {
		copy(points[i].bend, sums[1:])
	}
}

func trajectoryRoutine(p *testbed.Testbed, k kind, stages, norm int) *kernels.Routine {
	return p.Routine(fmt.Sprintf("trajectory_%s_%d_%d", k, stages, norm), func(b *kernels.Builder) {
		f, initial := graph.LoadTask(b, p.System)
		d, in := len(initial), declareInputs(b, k, stages)
		truth := b.Load(b.Bind(kernels.Binding{StepRows: d}), 0, d)
		floor := b.Load(b.Bind(kernels.Binding{}), 0, 1)[0]

		t, y := f.Clock(b.Const(0), in.h), graph.Carried(b, initial)
		next := f.Step(in.theta, t, in.h, graph.State{Y: y}).Y
		miss := graph.Zipped(next, truth, b.Sub)
		n := newTimeNorm(b, miss, floor, norm)
		b.Sum(n.log)

		var changes []change
		if k == kindBend {
			other := graph.Carried(b, initial)
			otherNext := f.Step(in.trial, t, in.h, graph.State{Y: other}).Y
			graph.Zipped(other, otherNext, b.Advance)
			changes = append(changes, n.change(graph.Zipped(otherNext, next, b.Sub)))
		}
		var hessian []graph.Value
		for _, direction := range in.basis {
			rate := graph.Carried(b, slices.Repeat([]graph.Value{b.Const(0)}, d))
			nextRate := graph.NewTangent(b).Seed(in.theta.Theta, direction).Seed(y, rate).Of(next)
			graph.Zipped(rate, nextRate, b.Advance)
			c := n.change(nextRate)
			if k == kindBend {
				b.Sum(n.curvature(changes[0], c))
				continue
			}
			changes = append(changes, c)
			b.Sum(c.slope)
		}
		if k == kindModel {
			for i := range changes {
				for j := range i + 1 {
					hessian = append(hessian, n.curvature(changes[i], changes[j]))
				}
			}
		}
		b.Sum(hessian...)
		graph.Zipped(y, next, b.Advance)
	})
}

// timeNorm is the p-norm over the loop's steps of a miss. As in an online softmax,
// totals are kept relative to the largest step so far, so no power overflows.
type timeNorm struct {
	*kernels.Builder
	p             int
	miss          []graph.Value
	inverse       graph.Value // of this step's squared miss
	fade, weight  graph.Value // of the totals so far, and of this step
	log, perTotal graph.Value // after the loop
}

func newTimeNorm(b *kernels.Builder, miss []graph.Value, floor graph.Value, p int) *timeNorm {
	one := b.Const(1)
	square, peak := b.Add(b.Dot(miss, miss), floor), b.Carry(floor)
	higher := b.Emit(kernels.OpMax, peak, square)
	ratio := b.Div(b.Emit(kernels.OpMin, peak, square), higher)
	ratio = b.Emit(kernels.OpMax, b.Const(1e-4), ratio) // keeps the power clear of subnormal numbers, which are slow
	for power := 2; power < p; power *= 2 {
		ratio = b.Mul(ratio, ratio)
	}
	rising := b.Less(peak, square)
	n := &timeNorm{Builder: b, p: p, miss: miss, inverse: b.Div(one, square),
		fade: b.Select(rising, ratio, one), weight: b.Select(rising, one, ratio)}
	total := n.total(n.weight)
	n.perTotal = b.Div(one, total)
	n.log = b.Add(b.Scale(0.5, b.Emit(kernels.OpLog, b.Advance(peak, higher))), b.Scale(1/float64(p), b.Emit(kernels.OpLog, total)))
	return n
}

// total returns the sum over the steps of x[i]·y[i] plus a term, each weighted already.
func (n *timeNorm) total(term graph.Value, products ...[2]graph.Value) graph.Value {
	sum := n.Carry(n.Const(0))
	next := n.Add(n.Mul(n.fade, sum), term)
	for _, pair := range products {
		next = n.Add(next, n.Mul(pair[0], pair[1]))
	}
	return n.Advance(sum, next)
}

// change is a first-order change of the miss, and what it does to the norm.
type change struct {
	rate     []graph.Value
	relative graph.Value // the change of the log of this step's miss
	slope    graph.Value // the change of the log of the norm
}

func (n *timeNorm) change(rate []graph.Value) change {
	relative := n.Mul(n.Dot(n.miss, rate), n.inverse)
	return change{rate, relative, n.Mul(n.total(n.Mul(n.weight, relative)), n.perTotal)}
}

// curvature is the entry of JᵀWJ for two changes: the weighted mean of their
// product, plus p−2 times their covariance over time. It leaves out the logarithm's
// own negative curvature, so that the model stays convex and lies above the loss.
func (n *timeNorm) curvature(x, y change) graph.Value {
	excess := n.Const(float64(n.p - 2))
	products := [][2]graph.Value{{n.Mul(n.Mul(excess, n.weight), x.relative), y.relative}}
	for i, weighted := range graph.Scaled(n.Builder, n.Mul(n.weight, n.inverse), x.rate) {
		products = append(products, [2]graph.Value{weighted, y.rate[i]})
	}
	mean := n.Mul(n.total(n.Const(0), products...), n.perTotal)
	return n.Sub(mean, n.Mul(n.Mul(excess, x.slope), y.slope))
}

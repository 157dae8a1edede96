package search

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// The trajectory loss is the logarithm of the error ratio, up to a constant. Each trajectory is cut
// into a few windows of time, and eₖ is its largest miss in window k. The loss is the mean, over
// tasks and step sizes, of log E, where
//
//	E = (Σₖ |eₖ|ᵖ)^(1/p)
//
// E stands in for the largest miss of all, which has corners just where the optimum tends to lie.

// The p of the norm. Exploring needs the smoothest, which has far fewer local minima; the finish needs nearly the maximum.
const (
	smoothNorm = 2
	middleNorm = 8
	sharpNorm  = 64
)

// weighted is paths from one call of PathsOn, and each one's share of the loss.
type weighted struct {
	paths   []*testbed.Path
	weights []float64
	// With a level, the loss is the mean of a tail's ρ.
	level, power float64
}

// windows returns how many windows a trajectory has. Each costs a selection for every state and
// direction in every step, and with many states the model has rows enough from two. Parasitic
// roots make errors oscillate, so methods with memory get more.
func windows(shape scheme.Shape, states int) int {
	const fewest, plainMost, plainRows = 2, 4, 8
	if shape.Memory > 0 {
		return min(2*plainMost, max(fewest, 4*plainRows/states))
	}
	return min(plainMost, max(fewest, plainRows/states))
}

// trajectoryRows returns the residuals of one trajectory.
func trajectoryRows(p *testbed.Testbed, shape scheme.Shape) int {
	return windows(shape, p.Dimension()) * (p.Dimension() + 1)
}

// jacobianValues bounds one method's Jacobian to 384 MB. A tile of trajectories of the largest family and shape takes half.
const jacobianValues = 48 << 20

// heldTiles returns how many tiles of trajectories, over tasks and step sizes, a loss may have.
func heldTiles(p *testbed.Testbed, shape scheme.Shape) int {
	return max(1, jacobianValues/(tile*trajectoryRows(p, shape)*shape.Len()))
}

// newTrajectories returns the loss for methods with the given one's shape and starter. Free the scope when done.
func newTrajectories(scope *kernels.Session, like scheme.Method, norm float64, sets ...weighted) *residuals {
	p := sets[0].paths[0].Testbed
	r := &residuals{testbed: p, shape: like.Shape, rows: trajectoryRows(p, like.Shape)}
	r.routine = func(k kind, width int) *kernels.Routine { return trajectoryRoutine(p, k, like.Shape, width) }
	r.width = groupWidth(p, like.Shape, tangentOperations(p, like.Shape))
	for _, set := range sets {
		batch, opening := set.paths[0].Batch, testbed.NewOpening(scope, set.paths, like)
		b := &block{scope: scope.Scope(), tasks: batch.N}
		scope.Adopt(b.scope)
		var sizes []float64
		for i, path := range set.paths {
			for task := range batch.N {
				sizes = append(sizes, path.Extent(task))
			}
			openingRow, truthRow, steps := opening.Rest(i)
			b.terms = append(b.terms, term{steps: steps, firstRows: []int{0, openingRow, truthRow, i},
				params: []float64{path.H, float64(steps), set.weights[i] / float64(b.tasks), norm, set.level, cmp.Or(set.power, smoothPower)}})
		}
		b.buffers = []kernels.Buffer{batch.Buffer, opening.Buffer, set.paths[0].Truth, scope.Upload(sizes, batch.N)}
		r.blocks = append(r.blocks, b)
	}
	return r
}

// tangentOperations estimates one direction's work in a step: each coefficient
// acts twice on each state, and the derivative of f costs about twice its own operations.
func tangentOperations(p *testbed.Testbed, shape scheme.Shape) int {
	return (2*shape.Len()+windows(shape, p.Dimension()))*p.Dimension() + 2*shape.Stages*len(p.System.Nodes)
}

func trajectoryRoutine(p *testbed.Testbed, k kind, shape scheme.Shape, width int) *kernels.Routine {
	return p.Routine(fmt.Sprintf("trajectory_%s_%d_%d", k, shape.Stages, shape.Memory), func(b *kernels.Builder) {
		f, initial := graph.LoadTask(b, p.System)
		start, openingMiss := testbed.LoadOpening(b, initial, shape.Memory)
		d := len(initial)
		truth := b.Load(b.Bind(kernels.Binding{StepRows: d}), 0, d)
		size := b.Load(b.Bind(kernels.Binding{}), 0, 1)[0]
		h, steps := b.Param(), b.Param()
		form := lossForm{weight: b.Param(), norm: b.Param(), level: b.Param(), power: b.Param()}
		in := declareInputs(b, k, shape, width)

		count := f.Clock(b.Const(0), b.Const(1))
		t := b.Mul(b.Add(count, b.Const(float64(shape.Memory))), h)
		march := func(method graph.Method) (state, next, last []graph.Value) {
			state = graph.Carried(b, start.Values())
			next = f.Step(method, t, h, graph.StateOf(state, shape.Memory)).Values()
			return state, next, graph.Zipped(state, next, b.Advance)
		}
		state, next, last := march(in.theta)
		peaks := newPeaks(b, f.InScale(graph.Zipped(next[:d], truth, b.Sub)), count, steps, windows(shape, d))
		loss := peaks.loss(openingMiss, b.Dot(last[:d], last[:d]), size, form)

		var columns [][]graph.Value
		if k == kindBend {
			_, other, _ := march(in.trial)
			rows, _ := loss.change(peaks.keep(f.InScale(graph.Zipped(other[:d], next[:d], b.Sub))))
			storeColumns(b, [][]graph.Value{rows})
			return
		}
		b.Sum(loss.value)
		for _, direction := range in.directions {
			rate := graph.Carried(b, slices.Repeat([]graph.Value{b.Const(0)}, len(state)))
			nextRate := graph.NewTangent(b).Seed(in.theta.Theta, direction).Seed(state, rate).Of(next)
			graph.Zipped(rate, nextRate, b.Advance)
			rows, slope := loss.change(peaks.keep(f.InScale(nextRate[:d])))
			columns = append(columns, rows)
			b.Sum(slope)
		}
		if k == kindTangent {
			storeColumns(b, columns)
		}
	})
}

// peaks follows the largest miss in each window of a program's loop.
type peaks struct {
	b       *kernels.Builder
	rising  []graph.Value   // set where this step's miss is the window's largest so far
	squares []graph.Value   // |eₖ|², after the loop
	misses  [][]graph.Value // eₖ, after the loop
}

func newPeaks(b *kernels.Builder, miss []graph.Value, count, steps graph.Value, n int) *peaks {
	p := &peaks{b: b}
	before := func(window int) graph.Value { return b.Less(count, b.Scale(float64(window)/float64(n), steps)) }
	for window := range n {
		square := b.Dot(miss, miss)
		if window > 0 {
			square = b.Select(before(window), b.Const(0), square)
		}
		if window < n-1 {
			square = b.Select(before(window+1), square, b.Const(0))
		}
		peak := b.Carry(b.Const(0))
		p.rising = append(p.rising, b.Less(peak, square))
		p.squares = append(p.squares, b.Advance(peak, b.Emit(kernels.OpMax, square, peak)))
	}
	p.misses = p.keep(miss)
	return p
}

// keep returns what x was at each window's peak.
func (p *peaks) keep(x []graph.Value) [][]graph.Value {
	kept := make([][]graph.Value, len(p.rising))
	for window, rising := range p.rising {
		for _, v := range x {
			old := p.b.Carry(p.b.Const(0))
			kept[window] = append(kept[window], p.b.Advance(old, p.b.Select(rising, v, old)))
		}
	}
	return kept
}

// trajectoryLoss is one trajectory's weighted loss, and what its Gauss–Newton model needs.
type trajectoryLoss struct {
	*peaks
	value    graph.Value
	pull     graph.Value   // the derivative of value by log E
	alive    graph.Value   // set unless the trajectory blew up
	excess   graph.Value   // √(p − 2)
	radial   graph.Value   // √κ
	shares   []graph.Value // ωₖ = |eₖ|ᵖ/Eᵖ
	inverses []graph.Value // 1/|eₖ|²
}

// A squared miss counts as at least this, so that its inverse stays finite on a solution that is zero.
const leastSquare = 1e-280

// Shares below e to this power are nothing, and smaller ones would become subnormal numbers, which are slow.
const leastLogShare = -200

// A trajectory whose squared miss passes this has blown up. It adds this much to the loss and
// nothing to the model, so that a method can still learn from the other tasks.
const blownSquare = 1e100

// lossForm is a term's weight, its p, and its level and q.
type lossForm struct{ weight, norm, level, power graph.Value }

func (p *peaks) loss(openingMiss, lastSquare, size graph.Value, form lossForm) *trajectoryLoss {
	weight, norm := form.weight, form.norm
	b, l := p.b, &trajectoryLoss{peaks: p}
	squared := func(x graph.Value) graph.Value { return b.Mul(x, x) }
	floor := b.Emit(kernels.OpMax, b.Const(leastSquare), squared(b.Scale(testbed.ErrorFloor, size)))
	var squares []graph.Value
	for _, square := range p.squares {
		squares = append(squares, b.Add(square, floor))
		l.inverses = append(l.inverses, b.Div(b.Const(1), b.Add(square, floor)))
	}
	if !b.Is(openingMiss, 0) {
		squares = append(squares, b.Add(openingMiss, floor)) // one more window, which no coefficient moves
	}

	// Powers are taken relative to the largest window, so that none overflows.
	largest := floor
	for _, square := range squares {
		largest = b.Emit(kernels.OpMax, largest, square)
	}
	half, total := b.Scale(0.5, norm), b.Const(0)
	for _, square := range squares {
		exponent := b.Mul(half, b.Emit(kernels.OpLog, b.Div(square, largest)))
		l.shares = append(l.shares, b.Emit(kernels.OpExp, b.Emit(kernels.OpMax, b.Const(leastLogShare), exponent)))
		total = b.Add(total, l.shares[len(l.shares)-1])
	}
	l.shares = graph.Scaled(b, b.Div(b.Const(1), total), l.shares)

	logError := b.Add(b.Scale(0.5, b.Emit(kernels.OpLog, largest)), b.Div(b.Emit(kernels.OpLog, total), norm))

	// With x = (level·size/E)ᵠ, ρ is log E − log(level·size) + log(1 + x)/q. The floor on E keeps x finite.
	levelled := b.Less(b.Const(0), form.level)
	excess := b.Sub(logError, b.Emit(kernels.OpLog, b.Emit(kernels.OpMax, b.Const(math.Sqrt(leastSquare)), b.Mul(form.level, size))))
	softening := b.Select(levelled, b.Add(b.Const(1), b.Emit(kernels.OpExp, b.Neg(b.Mul(form.power, excess)))), b.Const(1))
	value := b.Select(levelled, b.Add(excess, b.Div(b.Emit(kernels.OpLog, softening), form.power)), logError)
	share := b.Div(b.Const(1), softening)

	// No comparison holds for NaN, so the windows do not see one. But it lasts to the last step.
	l.alive = b.Less(b.Add(largest, b.Select(b.Finite(lastSquare), b.Const(0), lastSquare)), b.Add(b.Const(blownSquare), squared(size)))
	l.value = b.Mul(weight, b.Select(l.alive, value, b.Const(math.Log(blownSquare))))
	l.pull = b.Mul(weight, share)
	l.radial = b.Emit(kernels.OpSqrt, b.Emit(kernels.OpMax, b.Const(0), b.Sub(b.Mul(form.power, b.Sub(b.Const(1), share)), b.Const(2))))
	l.excess = b.Emit(kernels.OpSqrt, b.Sub(norm, b.Const(2)))
	return l
}

// change turns first-order changes δₖ of the misses into a column of J, and the change of the loss.
// With ρₖ = eₖ·δₖ/|eₖ|² and ρ = Σ ωₖρₖ, the loss changes by pull·ρ, and the column's square is
//
//	pull·Σₖ ωₖ·(|δₖ|²/|eₖ|² + (p − 2)·(ρₖ − ρ)² + κ·ρ²)
//
// The true κ is q·(1 − pull/weight) − 2. It counts only where positive, so the model stays convex and lies above the loss.
func (l *trajectoryLoss) change(deltas [][]graph.Value) (column []graph.Value, slope graph.Value) {
	b := l.b
	relative := make([]graph.Value, len(deltas))
	for k, delta := range deltas {
		relative[k] = b.Mul(b.Dot(l.misses[k], delta), l.inverses[k])
	}
	mean := b.Dot(relative, l.shares)
	for k, delta := range deltas {
		weight := b.Emit(kernels.OpSqrt, b.Mul(l.pull, l.shares[k]))
		column = append(column, graph.Scaled(b, b.Mul(weight, b.Emit(kernels.OpSqrt, l.inverses[k])), delta)...)
		column = append(column, b.Mul(weight, b.Add(b.Mul(l.excess, b.Sub(relative[k], mean)), b.Mul(l.radial, mean))))
	}
	for row, v := range column {
		column[row] = b.Select(l.alive, v, b.Const(0))
	}
	return column, b.Select(l.alive, b.Mul(l.pull, mean), b.Const(0))
}

package solve

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// The step controller is that of Hairer, Nørsett and Wanner (Solving Ordinary
// Differential Equations I, II.4), with the constants that SciPy uses.
const (
	safety               = 0.9
	minFactor, maxFactor = 0.2, 10
)

func largestStep(t *tableau.Tableau) float64 {
	if t.Training == nil || !(t.Training.Step[1] > 0) {
		return math.Inf(1)
	}
	return trees.Reach * t.Training.Step[1]
}

// A task's progress is its time, state and slope, and then these rows.
const (
	rowStep   = iota // the next to try; 0 once the task has failed
	rowGrowth        // the most by which it may then grow
	rowAccepted
	rowAttempts
	controlRows
)

// controller writes the parts that starting and stepping share.
type controller struct {
	*kernels.Builder
	field              graph.Field
	initial            []graph.Value
	relative, absolute graph.Value
	order              int
}

func newController(p *testbed.Testbed, t *tableau.Tableau) controller {
	c := controller{Builder: &kernels.Builder{}, order: trees.ControlOrder(t.A, t.B, t.BEmbedded)}
	c.field, c.initial = graph.LoadTask(c.Builder, p.System)
	c.relative, c.absolute = c.Param(), c.Param()
	return c
}

func (c controller) min(x, y graph.Value) graph.Value { return c.Emit(kernels.OpMin, x, y) }
func (c controller) max(x, y graph.Value) graph.Value { return c.Emit(kernels.OpMax, x, y) }

// norm is the root mean square of x, in units of the tolerance on a step from one state to another.
func (c controller) norm(x, from, to []graph.Value) graph.Value {
	scaled := make([]graph.Value, len(x))
	for i := range x {
		scaled[i] = c.Div(x[i], c.Add(c.absolute, c.Mul(c.relative, c.max(c.Abs(from[i]), c.Abs(to[i])))))
	}
	return c.Emit(kernels.OpSqrt, c.Scale(1/float64(len(x)), c.Dot(scaled, scaled)))
}

// stepFactor is the change of step that would bring this error to 1.
func (c controller) stepFactor(err graph.Value) graph.Value {
	return c.Emit(kernels.OpExp, c.Scale(-1/float64(c.order+1), c.Emit(kernels.OpLog, err)))
}

func (c controller) buildStart() *kernels.Builder {
	zero, y, given := c.Const(0), c.initial, c.Param()
	slope := c.field.Slope(zero, y)
	length, speed := c.norm(y, y, y), c.norm(slope, y, y)
	probe := c.Select(c.Less(c.min(length, speed), c.Const(1e-5)), c.Const(1e-6), c.Scale(0.01, c.Div(length, speed)))
	probed := c.field.Slope(probe, graph.Zipped(y, graph.Scaled(c.Builder, probe, slope), c.Add))
	rate := c.max(c.Div(c.norm(graph.Zipped(probed, slope, c.Sub), y, y), probe), speed)
	h := c.Select(c.Less(c.Const(1e-15), rate), c.stepFactor(c.Scale(100, rate)), c.max(c.Const(1e-6), c.Scale(1e-3, probe)))
	h = c.Select(c.Less(zero, given), given, c.min(c.Scale(100, probe), h))
	c.Store(c.Bind(kernels.Binding{}), 0, slices.Concat([]graph.Value{zero}, y, slope, []graph.Value{h, c.Const(maxFactor), zero, zero})...)
	return c.Builder
}

// buildAttempt tries a step in each turn of the loop, and sums the tasks that are still under way.
func (c controller) buildAttempt(t *tableau.Tableau, horizon float64, trajectory bool) *kernels.Builder {
	d, zero, one := len(c.initial), c.Const(0), c.Const(1)
	rows := graph.Carried(c.Builder, c.Load(c.Bind(kernels.Binding{}), 0, 1+2*d+controlRows))
	now, y, slope, control := rows[0], rows[1:1+d], rows[1+d:1+2*d], rows[1+2*d:]
	underWay := func(now, step graph.Value) graph.Value {
		return c.Emit(kernels.OpAnd, c.Less(now, c.Const(horizon)), c.Less(zero, step))
	}
	active := underWay(now, control[rowStep])

	end := c.min(c.Add(now, c.min(control[rowStep], c.Const(largestStep(t)))), c.Const(horizon))
	h := c.Sub(end, now)
	slopes, change := c.field.Stages(testbed.Constants(c.Builder, scheme.Pack(t.A, t.B)), now, h, graph.State{Y: y}, slope)
	next := graph.Zipped(y, change, c.Add)
	slopes = append(slopes, c.field.Slope(end, next))
	difference := slices.Clone(t.BEmbedded)
	for i, b := range t.B {
		difference[i] -= b
	}
	weights := make([]graph.Value, len(difference))
	for i, x := range difference {
		weights[i] = c.Const(x)
	}
	err := c.norm(c.field.Combine(nil, h, weights, slopes), y, next)

	good := c.Emit(kernels.OpAnd, c.Less(err, one), c.Finite(size(c.Builder, next)))
	accepted := c.Emit(kernels.OpAnd, active, good)
	factor := c.Scale(safety, c.stepFactor(err))
	shrink := c.Select(c.Less(err, one), c.Const(minFactor), c.max(factor, c.Const(minFactor))) // NaN shrinks most
	step := c.Mul(h, c.Select(good, c.min(factor, control[rowGrowth]), shrink))
	step = c.Select(c.Less(c.Add(c.Scale(2e-15, now), c.Const(1e-30*horizon)), step), step, zero)

	updated := graph.Zipped(slices.Concat([]graph.Value{end}, next, slopes[t.Stages()]), rows,
		func(next, old graph.Value) graph.Value { return c.Select(accepted, next, old) })
	updated = append(updated, c.Select(active, step, control[rowStep]), c.Select(good, c.Const(maxFactor), one),
		c.Add(control[rowAccepted], c.Select(accepted, one, zero)), c.Add(control[rowAttempts], c.Select(active, one, zero)))
	final := graph.Zipped(rows, updated, c.Advance)
	c.Store(c.Bind(kernels.Binding{}), 0, final...)
	c.Sum(c.Select(underWay(final[0], final[1+2*d+rowStep]), one, zero))
	if trajectory {
		log := c.Bind(kernels.Binding{StepRows: 1 + d})
		c.Store(log, 0, c.Select(accepted, end, c.Const(math.NaN())))
		c.Store(log, 1, next...)
	}
	return c.Builder
}

package solve

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// The step controller is that of Hairer, Nørsett and Wanner (Solving Ordinary
// Differential Equations I, II.4), with the constants that SciPy uses.
const (
	safety               = 0.9
	minFactor, maxFactor = 0.2, 10
)

// A task fails at a step below these parts of its time and of the horizon: time would no longer advance.
const leastStepOfTime, leastStepOfHorizon = 2e-15, 1e-30

// A task's progress is its time, state and slope, and then these rows.
const (
	rowStep   = iota // the next to try; 0 once the task has failed, and negated once it slides
	rowGrowth        // the most by which it may then grow
	rowAccepted
	rowEvaluations
	rowCapped // accepted steps that were as long as Control.MaxStep allows
	rowLogged // rows of the timetable
	controlRows
)

// controller writes the parts that starting and stepping share.
type controller struct {
	writer
	*Pair
	field              graph.Field
	initial            []graph.Value
	relative, absolute graph.Value
	order              int
}

func (p *Pair) newController(b *kernels.Builder) controller {
	c := controller{writer: writer{b}, Pair: p, order: trees.ControlOrder(p.method.A, p.method.B, p.method.BEmbedded)}
	c.field, c.initial = graph.LoadTask(c.Builder, p.system)
	c.relative, c.absolute = c.Param(), c.Param()
	return c
}

// norm is the root mean square of x, in units of the tolerance on a step from one state to another.
func (c controller) norm(x, from, to []graph.Value) graph.Value {
	scaled := make([]graph.Value, len(x))
	for i := range x {
		size := c.max(c.Abs(from[i]), c.Abs(to[i]))
		scaled[i] = c.Div(x[i], c.Add(c.Scale(c.system.Scale(i), c.absolute), c.Mul(c.relative, size)))
	}
	return c.Emit(kernels.OpSqrt, c.Scale(1/float64(len(x)), c.Dot(scaled, scaled)))
}

// stepFactor is the change of step that would bring this error to 1.
func (c controller) stepFactor(err graph.Value) graph.Value {
	return c.Emit(kernels.OpExp, c.Scale(-1/float64(c.order+1), c.Emit(kernels.OpLog, err)))
}

func (c controller) euler(y []graph.Value, h graph.Value, slope []graph.Value) []graph.Value {
	return graph.Zipped(y, graph.Scaled(c.Builder, h, slope), c.Add)
}

// buildStart chooses the first step by the rule, and with the constants, of the same section of the book.
func (c controller) buildStart() *kernels.Builder {
	zero, y, given := c.Const(0), c.initial, c.Param()
	field := c.field.Piece(zero, c.Const(c.horizon), c.horizon).Field
	slope := field.Slope(zero, y)
	length, speed := c.norm(y, y, y), c.norm(slope, y, y)
	probe := c.Select(c.Less(c.min(length, speed), c.Const(1e-5)), c.Const(1e-6), c.Scale(0.01, c.Div(length, speed)))
	probed := field.Slope(probe, c.euler(y, probe, slope))
	rate := c.max(c.Div(c.norm(graph.Zipped(probed, slope, c.Sub), y, y), probe), speed)
	h := c.Select(c.Less(c.Const(1e-15), rate), c.stepFactor(c.Scale(100, rate)), c.max(c.Const(1e-6), c.Scale(1e-3, probe)))

	control, isGiven := slices.Repeat([]graph.Value{zero}, controlRows), c.Less(zero, given)
	control[rowStep] = c.Select(isGiven, given, c.min(c.Scale(100, probe), h))
	control[rowGrowth] = c.Const(maxFactor)
	control[rowEvaluations] = c.Select(isGiven, c.Const(1), c.Const(2))
	c.store(slices.Concat([]graph.Value{zero}, y, slope, control)...)
	return c.Builder
}

// try takes a step, and returns where it ends and the norm of its error.
//
// Stages can leave the domain of f although the solution does not, and at any step size: with c = 0 and
// c^1.5, one negative coefficient is enough. Euler's step then stands in, under the same control.
func (c controller) try(field graph.Field, now, end graph.Value, from point) (to point, err graph.Value) {
	t, h := c.method, c.Sub(end, now)
	slopes, change := field.Stages(testbed.Constants(c.Builder, scheme.Pack(t.A, t.B)), now, h, graph.State{Y: from.y}, from.slope)
	defined := c.Finite(c.Add(c.size(change), c.size(slopes[len(slopes)-1])))
	to.y = c.choose(defined, graph.Zipped(from.y, change, c.Add), c.euler(from.y, h, from.slope))
	to.slope = field.Slope(end, to.y)

	weights := make([]graph.Value, len(t.BEmbedded))
	for i, b := range append(slices.Clone(t.B), 0)[:len(weights)] {
		weights[i] = c.Const(t.BEmbedded[i] - b)
	}
	estimate := field.Combine(nil, h, weights, append(slopes, to.slope))
	ofEuler := graph.Scaled(c.Builder, c.Scale(0.5, h), graph.Zipped(to.slope, from.slope, c.Sub))
	return to, c.norm(c.choose(defined, estimate, ofEuler), from.y, to.y)
}

// nextStep returns the step to try after one of size h, or 0 if there is none.
func (c controller) nextStep(now, h, wanted, growth, err, good graph.Value) graph.Value {
	factor := c.Scale(safety, c.stepFactor(err))
	shrink := c.Select(c.Less(err, c.Const(1)), c.Const(minFactor), c.max(factor, c.Const(minFactor))) // NaN shrinks most
	step := c.Mul(h, c.Select(good, c.min(factor, growth), shrink))
	// A step that a switch or a row cut far short says little of the next.
	step = c.Select(c.and(good, c.Less(c.Scale(2, h), wanted)), wanted, step)
	least := c.Add(c.Scale(leastStepOfTime, now), c.Const(leastStepOfHorizon*c.horizon))
	return c.and(c.Less(least, step), step)
}

// buildAttempt tries a step in each turn of the loop. It sums the tasks that are still under way, and their times.
func (c controller) buildAttempt() *kernels.Builder {
	d, zero, one, horizon, maxStep := len(c.initial), c.Const(0), c.Const(1), c.Const(c.horizon), c.Param()
	rows := graph.Carried(c.Builder, c.load(1+2*d+controlRows))
	now, from, control := rows[0], point{y: rows[1 : 1+d], slope: rows[1+d : 1+2*d]}, rows[1+2*d:]
	underWay := func(now, step graph.Value) graph.Value { return c.and(c.Less(now, horizon), c.Less(zero, step)) }
	active := underWay(now, control[rowStep])

	row := c.timetable.next(c.writer, control[rowLogged])
	wanted, goal := c.min(control[rowStep], c.min(maxStep, c.Const(c.trustedStep()))), c.min(row, horizon)
	reaches := c.atMost(goal, c.Add(now, c.Scale(1+sliver, wanted)))
	piece := c.field.Piece(now, c.Select(reaches, goal, c.Add(now, wanted)), c.horizon)
	if len(c.switches.InTime) > 0 {
		from.slope = piece.Field.Slope(now, from.y)
	}
	to, err := c.try(piece.Field, now, piece.End, from)
	h, good := c.Sub(piece.End, now), c.and(c.Less(err, one), c.Finite(c.size(to.y)))
	accepted := c.and(active, good)
	atRow := c.and(accepted, c.atMost(row, piece.End))
	// Each attempt ends with the slope that starts the next, unless a switch lies between them.
	evaluations := c.Add(c.Const(float64(c.method.Stages())), c.count(c.and(piece.AtStart, c.Less(zero, now))))

	updated := slices.Clone(control)
	updated[rowStep] = c.Select(active, c.nextStep(now, h, wanted, control[rowGrowth], err, good), control[rowStep])
	updated[rowGrowth] = c.Select(good, c.Const(maxFactor), one)
	updated[rowAccepted] = c.Add(control[rowAccepted], c.count(accepted))
	updated[rowEvaluations] = c.Add(control[rowEvaluations], c.and(active, evaluations))
	updated[rowCapped] = c.Add(control[rowCapped], c.count(c.and(accepted, c.Less(maxStep, c.Scale(1+sliver, h)))))
	updated[rowLogged] = c.Add(control[rowLogged], c.count(atRow))
	moved := c.choose(accepted, slices.Concat([]graph.Value{piece.End}, to.y, to.slope), rows)
	final := graph.Zipped(rows, slices.Concat(moved, updated), c.Advance)
	c.store(final...)
	going := underWay(final[0], final[1+2*d+rowStep])
	c.Sum(c.count(going), c.and(going, final[0]))

	switch nothing := c.Const(math.NaN()); {
	case c.rows.eachStep():
		c.log(c.Select(accepted, piece.End, nothing), to.y)
	case c.rows.Every > 0:
		c.log(c.Select(atRow, row, nothing), to.y)
	}
	return c.Builder
}

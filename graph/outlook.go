package graph

import "github.com/rknn-gpu/rknn-gpu/kernels"

// Outlook is the solution through a point as a series in the time since, and what limits
// how far the series can be followed, beside its own convergence.
type Outlook struct {
	Terms [][]Value // the coefficients of each power, from 0
	Sight Value     // a time within which no pulse can pass unseen

	held    Field
	onState []int32
	series  *powerSeries
	margins []margin // as symbols of the series
	slacks  []Value
}

// Outlook expands the solution through (t, y), with every switch on the branch that f gives it there.
func (f Field) Outlook(t Value, y []Value, order int) Outlook {
	f.clamp = nil // which would stop the series' time
	o := Outlook{onState: FindSwitches(f.system).OnState}
	o.held = f.holding(o.onState, f.Nodes(t, y))
	series, state, values := o.held.expand(t, y)
	o.series, o.Terms = series, series.upTo(state, order)
	o.Sight = f.sight(series, f.everyNode(), values)
	o.margins = o.held.margins(o.onState, values)
	errors := o.held.rounding(append([]Value{t}, y...)...)
	for _, m := range o.margins {
		o.slacks = append(o.slacks, errors.slack(series.at(m.value, 0)))
	}
	return o
}

// Clear returns how far, up to span, the series can be followed before a switch on a state, and
// that switch's node or −1. Repeated steps of that length close in on the switch, and
// pass it by one rounding error, so that f then takes the new branch by itself.
func (o Outlook) Clear(span Value) (h, node Value) {
	b := o.held.b
	node = b.Const(-1)
	for i, m := range o.margins {
		h = clearance(b, o.series.coefficients(m.value, len(o.Terms)-2), o.slacks[i], span)
		node = b.Select(b.Less(h, span), b.Const(float64(m.node)), node)
		span = h
	}
	return span, node
}

// Slope returns f(t, y) on the branches that the series follows, and bounds on its rounding errors.
func (o Outlook) Slope(t Value, y []Value) (slope, noise []Value) {
	slope = o.held.Slope(t, y)
	return slope, mapped(slope, o.held.rounding(append([]Value{t}, y...)...).slack)
}

// overshoot is how many rounding errors past a switch a step may end.
const overshoot = 16

// Overshot returns a mask that is set where (t, y) lies well past a switch that the series did not foresee.
func (o Outlook) Overshot(t Value, y []Value) Value {
	b, errors := o.held.b, o.held.rounding(append([]Value{t}, y...)...)
	mask := b.Const(0)
	for i, m := range o.held.margins(o.onState, o.held.Nodes(t, y)) {
		depth := b.Scale(-overshoot, b.Add(o.slacks[i], errors.slack(m.value)))
		mask = b.Emit(kernels.OpOr, mask, b.Less(m.value, depth))
	}
	return mask
}

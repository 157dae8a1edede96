package graph

import "github.com/rknn-gpu/rknn-gpu/kernels"

// Piece is a stretch of time in which no switch in time lies.
type Piece struct {
	// Field is f with those switches held, so it has its one-sided limits at both ends.
	Field Field
	End   Value
	// AtStart and AtEnd are masks that are set where a switch lies at that end.
	AtStart, AtEnd Value
}

const (
	// resolution, as a part of t, is how near two times must be to count as one. It is some
	// thousand roundings, so that a switch on which a step has landed is surely behind it.
	resolution = 0x1p-42
	// earliest, as a part of the horizon, stands in for a smaller t.
	earliest = 0x1p-10

	// A curved switch is approached this often, by a series of this order. That finds
	// it to rounding error from a distance of some radians of its own oscillation.
	approaches, approachOrder = 6, 5
)

// Piece returns the piece from t to the next switch in time, or to limit if that comes first.
// Rarely it ends short of both, where a curved switch is hard to tell from a near miss.
func (f Field) Piece(t, limit Value, horizon float64) Piece {
	b, s := f.b, FindSwitches(f.system)
	if len(s.InTime) == 0 {
		return Piece{Field: f, End: limit, AtStart: b.Const(0), AtEnd: b.Const(0)}
	}
	hair := func(t Value) Value { return b.Scale(resolution, greatest(b, t, b.Const(earliest*horizon))) }
	at := func(t Value) []Value { return f.evaluate(s.clockwork, t, nil) }
	inside := b.Add(t, hair(t))
	held := f.holding(s.InTime, at(inside))

	end := held.firstLinear(s, s.linear, inside, limit)
	if len(s.curved) > 0 {
		near := held.firstCurved(s, inside, end)
		// An approach that stops within a hair would count as having arrived, so Newton's method ends it.
		beyond := b.Add(near, b.Scale(2, hair(near)))
		root := held.firstLinear(s, s.curved, near, beyond)
		end = least(b, b.Select(b.Less(root, beyond), root, near), end)
	}
	end = b.Select(b.Less(b.Add(end, hair(end)), limit), end, limit)

	p := Piece{Field: held, End: end}
	p.AtStart = held.differs(s.InTime, at(b.Sub(t, hair(t))))
	p.AtEnd = held.differs(s.InTime, at(b.Add(end, hair(end))))
	// At the switch itself a branch may have no value, as x/abs(x) or sin(x)/x has none.
	p.Field.clamp = func(t Value) Value {
		t = b.Select(p.AtStart, greatest(b, t, inside), t)
		return b.Select(p.AtEnd, least(b, t, b.Sub(end, hair(end))), t)
	}
	return p
}

// firstLinear returns the first time from t on at which the tangent to a margin of the nodes reaches zero, or limit.
func (f Field) firstLinear(s Switches, nodes []int32, t, limit Value) Value {
	b, series := f.b, newPowerSeries(f.b)
	for _, m := range f.margins(nodes, f.evaluate(s.clockwork, series.Line(t), nil)) {
		height, fall := series.at(m.value, 0), b.Neg(series.at(m.value, 1))
		root := b.Add(t, b.Div(b.Emit(kernels.OpMax, b.Const(0), height), fall))
		limit = least(b, b.Select(b.Less(b.Const(0), fall), root, limit), limit)
	}
	return limit
}

// firstCurved approaches, from t, the first time at which a curved margin reaches zero, or limit.
func (f Field) firstCurved(s Switches, t, limit Value) Value {
	b := f.b
	for range approaches {
		series, errors := newPowerSeries(b), f.rounding()
		errors.known[t] = b.Const(0)
		values, left := f.evaluate(s.clockwork, series.Line(t), nil), greatest(b, b.Sub(limit, t), b.Const(0))
		span := least(b, f.sight(series, s.clockwork, values), left)
		for _, m := range f.margins(s.curved, values) {
			g := series.coefficients(m.value, approachOrder)
			span = clearance(b, g, errors.slack(g[0]), span)
		}
		t = b.Select(b.Less(span, left), b.Add(t, span), limit)
	}
	return t
}

// coefficients returns those of one value, from power 0 to order.
func (s *powerSeries) coefficients(v Value, order int) []Value {
	s.at(v, order)
	return (*s.known.at(v))[:order+1]
}

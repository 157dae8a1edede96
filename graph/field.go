package graph

import (
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Field is one task's right-hand side, inside a program being built.
type Field struct {
	b      *kernels.Builder
	system *ode.System
	params []Value

	held  map[int32]Value     // the branches of switches that are held, by node
	clamp func(t Value) Value // if not nil, keeps t inside a Piece
}

// LoadTask binds a batch of tasks, and returns each task's field and initial state.
func LoadTask(b *kernels.Builder, system *ode.System) (f Field, initial []Value) {
	rows := b.Load(b.Bind(kernels.Binding{}), 0, system.Rows())
	return Field{b: b, system: system, params: rows[:len(system.Parameters)]}, rows[len(system.Parameters):]
}

// InScale divides each component of a state, or of a difference of states, by its scale.
func (f Field) InScale(x []Value) []Value {
	scaled := make([]Value, len(x))
	for i, v := range x {
		scaled[i] = f.b.Scale(1/f.system.Scale(i), v)
	}
	return scaled
}

// Slope returns f(t, y).
func (f Field) Slope(t Value, y []Value) []Value { return f.slopeAmong(f.Nodes(t, y)) }

func (f Field) slopeAmong(values []Value) []Value {
	slope := make([]Value, len(f.system.Slopes))
	for i, n := range f.system.Slopes {
		slope[i] = values[n]
	}
	return slope
}

// Outputs returns the family's extra columns at (t, y).
func (f Field) Outputs(t Value, y []Value) []Value {
	if f.system.Observer == nil {
		return nil
	}
	return Field{b: f.b, system: f.system.Observer, params: f.params}.Slope(t, y)
}

// Nodes returns the value of each of the system's nodes at (t, y).
func (f Field) Nodes(t Value, y []Value) []Value {
	if f.clamp != nil {
		t = f.clamp(t)
	}
	return f.evaluate(f.everyNode(), t, y)
}

func (f Field) everyNode() []int32 {
	nodes := make([]int32, len(f.system.Nodes))
	for i := range nodes {
		nodes[i] = int32(i)
	}
	return nodes
}

// evaluate is Nodes for only some nodes, which include all that they read.
func (f Field) evaluate(nodes []int32, t Value, y []Value) []Value {
	values := make([]Value, len(f.system.Nodes))
	for _, i := range nodes {
		n := f.system.Nodes[i]
		_, held := f.held[i]
		switch {
		case held:
			values[i] = f.onBranch(i, values)
		case n.Op == ode.Const:
			values[i] = f.b.Const(n.Value)
		case n.Op == ode.Time:
			values[i] = t
		case n.Op == ode.State:
			values[i] = y[n.A]
		case n.Op == ode.Parameter:
			values[i] = f.params[n.A]
		default:
			values[i] = apply(f.b, n.Op, []Value{values[n.A], values[n.B], values[n.C]}[:n.Op.Operands()]...)
		}
	}
	return values
}

// Taylor returns the solution through (t, y) as a series in the time since t:
// the coefficients of each power from 0 to order.
func (f Field) Taylor(t Value, y []Value, order int) [][]Value {
	s, state, _ := f.expand(t, y)
	return s.upTo(state, order)
}

// SlopeSeries returns f(t + rate·x, y) as a series in x, with as many terms as y has.
func (f Field) SlopeSeries(t, rate Value, y [][]Value) [][]Value {
	s := newPowerSeries(f.b)
	state := make([]Value, len(y[0]))
	for i := range state {
		state[i] = s.Symbol(func(k int) Value { return y[k][i] })
	}
	return s.upTo(f.Slope(f.b.Add(t, f.b.Mul(rate, s.Line(f.b.Const(0)))), state), len(y)-1)
}

// expand returns the states and the nodes along the solution through (t, y), as symbols of a series.
func (f Field) expand(t Value, y []Value) (s *powerSeries, state, nodes []Value) {
	s = newPowerSeries(f.b)
	var slope []Value
	state = make([]Value, len(y))
	for i := range y {
		state[i] = s.Symbol(func(k int) Value {
			if k == 0 {
				return y[i]
			}
			return f.b.Scale(1/float64(k), s.at(slope[i], k-1))
		})
	}
	nodes = f.Nodes(s.Line(t), state)
	slope = f.slopeAmong(nodes)
	return s, state, nodes
}

func (s *powerSeries) upTo(values []Value, order int) [][]Value {
	terms := make([][]Value, order+1)
	for k := range terms {
		terms[k] = s.Terms(values, k)
	}
	return terms
}

// Polynomial returns Σ terms[k]·xᵏ for each component.
func Polynomial(b *kernels.Builder, terms [][]Value, x Value) []Value {
	total := terms[len(terms)-1]
	for k := len(terms) - 2; k >= 0; k-- {
		total = Zipped(terms[k], Scaled(b, x, total), b.Add)
	}
	return total
}

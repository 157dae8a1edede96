package graph

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Field is one task's right-hand side, inside a program being built.
type Field struct {
	b      *kernels.Builder
	system *ode.System
	params []Value
}

// LoadTask binds a batch of tasks, and returns each task's field and initial state.
func LoadTask(b *kernels.Builder, system *ode.System) (f Field, initial []Value) {
	rows := b.Load(b.Bind(kernels.Binding{}), 0, system.Rows())
	return Field{b, system, rows[:len(system.Parameters)]}, rows[len(system.Parameters):]
}

// InScale divides each component of a state, or of a difference of states, by its scale.
func (f Field) InScale(x []Value) []Value {
	scaled := make([]Value, len(x))
	for i, v := range x {
		scaled[i] = f.b.Scale(1/f.system.Scale(i), v)
	}
	return scaled
}

var direct = map[ode.Op]kernels.Op{
	ode.Add: kernels.OpAdd, ode.Sub: kernels.OpSub, ode.Mul: kernels.OpMul, ode.Div: kernels.OpDiv,
	ode.Neg: kernels.OpNeg, ode.Sqrt: kernels.OpSqrt, ode.Exp: kernels.OpExp, ode.Log: kernels.OpLog,
	ode.Sin: kernels.OpSin, ode.Cos: kernels.OpCos, ode.Atan: kernels.OpAtan,
	ode.Sinh: kernels.OpSinh, ode.Cosh: kernels.OpCosh, ode.Tanh: kernels.OpTanh,
}

// Slope returns f(t, y).
func (f Field) Slope(t Value, y []Value) []Value {
	values := make([]Value, len(f.system.Nodes))
	for i, n := range f.system.Nodes {
		switch n.Op {
		case ode.Const:
			values[i] = f.b.Const(n.Value)
		case ode.Time:
			values[i] = t
		case ode.State:
			values[i] = y[n.A]
		case ode.Parameter:
			values[i] = f.params[n.A]
		default:
			values[i] = apply(f.b, n.Op, values[n.A], values[n.B])
		}
	}
	slope := make([]Value, len(y))
	for i, n := range f.system.Slopes {
		slope[i] = values[n]
	}
	return slope
}

func apply(b *kernels.Builder, op ode.Op, x, y Value) Value {
	switch op {
	case ode.Pow:
		return power(b, x, y)
	case ode.Min:
		return extreme(b, b.Less(y, x), x, y)
	case ode.Max:
		return extreme(b, b.Less(x, y), x, y)
	case ode.Abs:
		return b.Select(x, b.Neg(x), x)
	case ode.Tan:
		return b.Div(b.Emit(kernels.OpSin, x), b.Emit(kernels.OpCos, x))
	case ode.Cot:
		return b.Div(b.Emit(kernels.OpCos, x), b.Emit(kernels.OpSin, x))
	}
	return b.Apply(direct[op], []Value{x, y}[:op.Operands()]...)
}

// extreme returns y if it wins and otherwise x, but never hides a NaN in either.
func extreme(b *kernels.Builder, yWins, x, y Value) Value {
	return b.Select(b.Emit(kernels.OpEqual, y, y), b.Select(yWins, y, x), y)
}

// maxProduct is the largest exponent that is multiplied out. That is many times
// faster than a general power, but each product rounds.
const maxProduct = 6

func power(b *kernels.Builder, x, exponent Value) Value {
	n, known := b.Constant(exponent)
	switch {
	case !known || math.Abs(n) > maxProduct || 2*n != math.Trunc(2*n):
		return b.Emit(kernels.OpPow, x, exponent)
	case n < 0:
		return b.Div(b.Const(1), power(b, x, b.Const(-n)))
	case n != math.Trunc(n):
		return b.Mul(power(b, x, b.Const(n-0.5)), b.Emit(kernels.OpSqrt, x))
	case n == 0:
		return b.Const(1)
	case int(n)%2 == 1:
		return b.Mul(x, power(b, x, b.Const(n-1)))
	}
	root := power(b, x, b.Const(n/2))
	return b.Mul(root, root)
}

// Taylor returns the solution through (t, y) as a series in the time since t:
// the coefficients of each power from 0 to order.
func (f Field) Taylor(t Value, y []Value, order int) [][]Value {
	s := NewSeries(f.b)
	var slope []Value
	state := make([]Value, len(y))
	for i := range y {
		state[i] = s.Symbol(func(k int) Value {
			if k == 0 {
				return y[i]
			}
			return f.b.Scale(1/float64(k), s.at(slope[i], k-1))
		})
	}
	slope = f.Slope(s.Line(t), state)
	return s.upTo(state, order)
}

func (s *Series) upTo(values []Value, order int) [][]Value {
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

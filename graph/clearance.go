package graph

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// unitRoundoff is the largest relative error of one operation.
const unitRoundoff = 0x1p-53

// least returns the smaller value, or bound if x is NaN.
func least(b *kernels.Builder, x, bound Value) Value { return b.Emit(kernels.OpMin, x, bound) }

// greatest returns the larger value, or bound if x is NaN.
func greatest(b *kernels.Builder, x, bound Value) Value { return b.Emit(kernels.OpMax, x, bound) }

// clearance returns a time, up to span, for which a margin with the series g stays above −slack.
// It never passes a root, however close the next one lies, and repeating it converges on a
// simple root faster than Newton's method. A margin that is NaN clears the whole span.
//
// On [0, H] the series is at least g₀ + g₁s + c·s², where c = L₂ and Lₖ = gₖ + H·min(0, Lₖ₊₁).
// The last two terms count as negative, to stand for those left out. A long H makes that bound
// weak, so it is taken again over the geometric mean of H and the first answer.
func clearance(b *kernels.Builder, g []Value, slack, span Value) Value {
	zero := b.Const(0)
	height := b.Emit(kernels.OpMax, zero, b.Add(g[0], slack))
	within := func(span Value) Value {
		c := zero
		for k := len(g) - 1; k >= 2; k-- {
			term := g[k]
			if k >= len(g)-2 {
				term = b.Neg(b.Abs(term))
			}
			c = b.Add(term, b.Mul(span, b.Emit(kernels.OpMin, zero, c)))
		}
		return least(b, firstRoot(b, height, g[1], c), span)
	}
	first := within(span)
	return greatest(b, within(b.Emit(kernels.OpSqrt, b.Mul(first, span))), first)
}

// firstRoot returns the first s ≥ 0 at which height + slope·s + c·s² turns negative, or NaN if
// it never does. Each sign of the slope has the form of the root that does not cancel.
func firstRoot(b *kernels.Builder, height, slope, c Value) Value {
	zero := b.Const(0)
	falling := b.Less(slope, zero)
	sum := b.Add(b.Abs(slope), b.Emit(kernels.OpSqrt, b.Sub(b.Mul(slope, slope), b.Scale(4, b.Mul(height, c)))))
	root := b.Div(b.Select(falling, b.Scale(2, height), sum), b.Select(falling, sum, b.Scale(-2, c)))
	return b.Select(b.Emit(kernels.OpOr, falling, b.Less(c, zero)), root, b.Const(math.NaN()))
}

// rounding bounds the rounding errors of values, to first order and in units of unitRoundoff:
// e(z) = |z| + Σ |∂z/∂x|·e(x). This is the running error bound.
type rounding struct {
	b     *kernels.Builder
	known map[Value]Value
}

// rounding returns the bound in which the given values are themselves rounded, and held branches are exact.
func (f Field) rounding(rounded ...Value) rounding {
	r := rounding{b: f.b, known: map[Value]Value{}}
	for _, taken := range f.held {
		r.known[taken] = f.b.Const(0)
	}
	for _, v := range rounded {
		r.known[v] = f.b.Abs(v)
	}
	return r
}

// leastSlack lets a value leave zero in one step, however slowly it does. Its square is still far from underflow.
const leastSlack = 1e-100

// slack returns the bound for v as an absolute error.
func (r rounding) slack(v Value) Value {
	bound := r.b.Scale(unitRoundoff, r.of(v))
	return r.b.Add(r.b.Select(r.b.Finite(bound), bound, r.b.Const(0)), r.b.Const(leastSlack))
}

func (r rounding) of(v Value) Value {
	if bound, known := r.known[v]; known {
		return bound
	}
	b := r.b
	in, bound := b.Instr(v), b.Const(0)
	switch {
	case in.Op == kernels.OpSelect:
		bound = b.Select(in.Args[0], r.of(in.Args[1]), r.of(in.Args[2]))
	case in.Op == kernels.OpNeg:
		bound = r.of(in.Args[0])
	case in.Op.Arity() > 0:
		bound = b.Abs(v)
		for i, arg := range arguments(in) {
			if inherited := r.of(arg); !b.Is(inherited, 0) {
				bound = b.Add(bound, b.Mul(b.Abs(partial(b, v, i)), inherited))
			}
		}
	}
	r.known[v] = bound
	return bound
}

// Far from a narrow pulse or a steep front, such as exp(−(t/w)²) or tanh(t/w), a series has
// underflowed or rounded to a constant, and gives no warning. The function's argument does. So
// in one step an argument may cover only a part of its way to zero, and near zero only a stride.
const (
	approach          = 1.0 / 3
	exponentialStride = 2
	powerStride       = 0.25 // of the base of a high power, as in sin(t)^100
)

// stride returns how far a node's first operand may move near zero, or 0 if the node hides nothing.
func (f Field) stride(n ode.Node) float64 {
	switch n.Op.Function().Name {
	case "exp", "expm1", "exprel", "sinh", "cosh", "tanh", "erf":
		return exponentialStride
	case "^":
		if exponent := f.system.Nodes[n.B]; exponent.Op != ode.Const || math.Abs(exponent.Value) > maxProduct {
			return powerStride
		}
	}
	return 0
}

// sight returns a time within which none of the nodes can turn into a pulse unseen. Their values are symbols of the series.
func (f Field) sight(s *powerSeries, nodes []int32, values []Value) Value {
	b := f.b
	rate, squared := b.Const(0), b.Const(0)
	watch := func(u Value, stride float64) {
		if b.Is(s.at(u, 1), 0) {
			return
		}
		perRoom := b.Div(b.Const(1), greatest(b, b.Scale(approach, b.Abs(s.at(u, 0))), b.Const(stride)))
		rate = greatest(b, b.Mul(b.Abs(s.at(u, 1)), perRoom), rate)
		squared = greatest(b, b.Mul(b.Abs(s.at(u, 2)), perRoom), squared)
	}
	for _, node := range nodes {
		n := f.system.Nodes[node]
		if stride := f.stride(n); stride > 0 {
			watch(values[n.A], stride)
		}
		if n.Op == ode.Pow { // as in 10^(−(t/w)²)
			watch(values[n.B], exponentialStride)
		}
	}
	rate = greatest(b, b.Emit(kernels.OpSqrt, squared), rate)
	return b.Select(b.Finite(rate), b.Div(b.Const(1), rate), b.Const(math.Inf(1)))
}

package graph

import "github.com/rknn-gpu/rknn-gpu/kernels"

// Tangent differentiates in one direction, in forward mode.
type Tangent struct {
	b     *kernels.Builder
	known byValue[derived]
}

// NewTangent returns the direction in which nothing moves.
func NewTangent(b *kernels.Builder) *Tangent { return &Tangent{b: b} }

// Seed moves each of the inputs at the matching rate.
func (t *Tangent) Seed(inputs, rates []Value) *Tangent {
	for i, v := range inputs {
		*t.known.at(v) = derived{value: rates[i], known: true}
	}
	return t
}

// Of returns the rates at which the values move.
func (t *Tangent) Of(values []Value) []Value { return mapped(values, t.of) }

func (t *Tangent) of(v Value) Value {
	if rate := t.known.at(v); rate.known {
		return rate.value
	}
	b := t.b
	in, rate := b.Instr(v), b.Const(0)
	if in.Op == kernels.OpSelect {
		rate = b.Select(in.Args[0], t.of(in.Args[1]), t.of(in.Args[2]))
	} else if isSquare(in) {
		p := partial(b, v, 0)
		rate = b.Mul(b.Add(p, p), t.of(in.Args[0]))
	} else {
		for i, arg := range arguments(in) {
			if moved := t.of(arg); !b.Is(moved, 0) {
				rate = b.Accumulate(rate, b.Mul(partial(b, v, i), moved))
			}
		}
	}
	if mayOverflow(b, v) {
		rate = flatBeyondOverflow(b, rate, in.Args[1])
	}
	*t.known.at(v) = derived{value: rate, known: true}
	return rate
}

// isSquare spots x·x, whose two equal terms are cheaper as one.
func isSquare(in kernels.Instr) bool { return in.Op == kernels.OpMul && in.Args[0] == in.Args[1] }

// Gradient returns the derivatives of output by the inputs, in reverse mode.
func Gradient(b *kernels.Builder, output Value, inputs []Value) []Value {
	zero, n := b.Const(0), b.Len()
	depends, adjoint := make([]bool, n), make([]Value, n)
	for _, v := range inputs {
		depends[v] = true
	}
	for v := range adjoint {
		in := b.Instr(Value(v))
		for _, arg := range in.Operands() {
			depends[v] = depends[v] || depends[arg]
		}
		adjoint[v] = zero
	}
	adjoint[output] = b.Const(1)
	// Behind a branch not taken, or an overflow, an adjoint is 0 and a partial derivative may be anything.
	guarded := make([]bool, n)
	for v := output; v >= 0; v-- {
		in := b.Instr(v)
		for i, arg := range arguments(in) {
			var share Value
			switch {
			case adjoint[v] == zero || !depends[arg] || i == 0 && (in.Op == kernels.OpSelect || isSquare(in)):
				continue
			case isSquare(in):
				share = b.Mul(partial(b, v, i), b.Add(adjoint[v], adjoint[v]))
			case in.Op != kernels.OpSelect:
				share = b.Mul(partial(b, v, i), adjoint[v])
			case i == 1:
				share = b.Select(in.Args[0], adjoint[v], zero)
			default:
				share = b.Select(in.Args[0], zero, adjoint[v])
			}
			if guarded[v] && in.Op != kernels.OpSelect && in.Op != kernels.OpAdd && in.Op != kernels.OpSub {
				share = b.Select(b.Emit(kernels.OpEqual, adjoint[v], zero), zero, share)
			}
			guarded[arg] = guarded[arg] || guarded[v] || in.Op == kernels.OpSelect || mayOverflow(b, v)
			adjoint[arg] = b.Add(adjoint[arg], share)
		}
	}
	return mapped(inputs, func(v Value) Value { return adjoint[v] })
}

func mapped(values []Value, f func(Value) Value) []Value {
	out := make([]Value, len(values))
	for i, v := range values {
		out[i] = f(v)
	}
	return out
}

// Zipped applies f to matching pairs.
func Zipped(x, y []Value, f func(x, y Value) Value) []Value {
	out := make([]Value, len(x))
	for i := range x {
		out[i] = f(x[i], y[i])
	}
	return out
}

// Scaled multiplies each value by c.
func Scaled(b *kernels.Builder, c Value, x []Value) []Value {
	return mapped(x, func(v Value) Value { return b.Mul(c, v) })
}

// Carried starts a carried value from each of the initial ones.
func Carried(b *kernels.Builder, initial []Value) []Value { return mapped(initial, b.Carry) }

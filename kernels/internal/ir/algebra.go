package ir

import "math"

// The methods here simplify as algebra does: 0·x is 0 whatever x may be. That
// is what removes the terms of a derivative that vanish. Negations float outward
// until an addition absorbs them.

const signBit = 1 << 63

// negated returns x if v is −x.
func (b *Builder) negated(v Value) (x Value, ok bool) {
	in := &b.code[v]
	return in.Args[0], in.Op == OpNeg
}

// Neg returns −x.
func (b *Builder) Neg(x Value) Value {
	if c, ok := b.Constant(x); ok {
		return b.Const(0 - c)
	}
	if inner, ok := b.negated(x); ok {
		return inner
	}
	return b.Emit(OpNeg, x)
}

// Add returns x + y.
func (b *Builder) Add(x, y Value) Value {
	nx, xNegated := b.negated(x)
	ny, yNegated := b.negated(y)
	switch {
	case b.Is(x, 0):
		return y
	case b.Is(y, 0):
		return x
	case xNegated && yNegated:
		return b.Neg(b.Add(nx, ny))
	case xNegated:
		return b.Emit(OpSub, y, nx)
	case yNegated:
		return b.Emit(OpSub, x, ny)
	}
	return b.Emit(OpAdd, x, y)
}

// Accumulate is Add for sums in which the order of rounding does not matter, such as a derivative's.
// Products within x and y may then be added one at a time, which takes fewer operations.
func (b *Builder) Accumulate(x, y Value) Value {
	total := b.Add(x, y)
	if b.Is(x, 0) || b.Is(y, 0) {
		return total
	}
	sum := total
	if inner, ok := b.negated(total); ok {
		sum = inner
	}
	if b.regroupable == nil {
		b.regroupable = map[Value]bool{}
	}
	b.regroupable[sum] = true
	return total
}

// Sub returns x − y.
func (b *Builder) Sub(x, y Value) Value { return b.Add(x, b.Neg(y)) }

// Mul returns x·y.
func (b *Builder) Mul(x, y Value) Value {
	if _, ok := b.Constant(y); ok {
		x, y = y, x
	}
	nx, xNegated := b.negated(x)
	ny, yNegated := b.negated(y)
	switch {
	case b.Is(x, 0):
		return x
	case b.Is(x, 1):
		return y
	case b.Is(x, -1):
		return b.Neg(y)
	case xNegated:
		return b.Neg(b.Mul(nx, y))
	case yNegated:
		return b.Neg(b.Mul(x, ny))
	}
	return b.Emit(OpMul, x, y)
}

// Scale returns c·x.
func (b *Builder) Scale(c float64, x Value) Value { return b.Mul(b.Const(c), x) }

// Div returns x/y.
func (b *Builder) Div(x, y Value) Value {
	if b.Is(x, 0) {
		return x
	}
	if c, ok := b.Constant(y); ok {
		if fraction, _ := math.Frexp(c); math.Abs(fraction) == 0.5 && !math.IsInf(1/c, 0) {
			return b.Scale(1/c, x) // exact for a power of two
		}
	}
	if nx, ok := b.negated(x); ok {
		return b.Neg(b.Div(nx, y))
	}
	return b.Emit(OpDiv, x, y)
}

// Apply returns the operation's result, simplified where a rule exists.
func (b *Builder) Apply(op Op, args ...Value) Value {
	switch op {
	case OpNeg:
		return b.Neg(args[0])
	case OpAdd:
		return b.Add(args[0], args[1])
	case OpSub:
		return b.Sub(args[0], args[1])
	case OpMul:
		return b.Mul(args[0], args[1])
	case OpDiv:
		return b.Div(args[0], args[1])
	case OpSelect:
		return b.Select(args[0], args[1], args[2])
	}
	return b.Emit(op, args...)
}

// Dot returns Σ x[i]·y[i].
func (b *Builder) Dot(x, y []Value) Value {
	total := b.Const(0)
	for i := range x {
		total = b.Add(total, b.Mul(x[i], y[i]))
	}
	return total
}

// Abs returns |x|.
func (b *Builder) Abs(x Value) Value { return b.Emit(OpAnd, x, b.bits(signBit-1)) }

// Less returns a mask that is set where x < y.
func (b *Builder) Less(x, y Value) Value { return b.Emit(OpLess, x, y) }

// Finite returns a mask that is set where x is neither infinite nor NaN.
func (b *Builder) Finite(x Value) Value { return b.Less(b.Abs(x), b.Const(math.Inf(1))) }

// Select returns yes where the mask is set, and no elsewhere.
func (b *Builder) Select(mask, yes, no Value) Value {
	c, known := b.Constant(mask)
	switch {
	case known && !math.Signbit(c):
		return no
	case known || yes == no:
		return yes
	}
	return b.Emit(OpSelect, mask, yes, no)
}

// Shift returns x's bits moved left by n places, or right if n is negative.
func (b *Builder) Shift(x Value, n int) Value {
	if n < 0 {
		return b.emit(Instr{Op: OpShiftRight, Args: [3]Value{x}, Imm: uint64(-n)})
	}
	return b.emit(Instr{Op: OpShiftLeft, Args: [3]Value{x}, Imm: uint64(n)})
}

// Label returns value, marked as a numbered function of x and y. The mark lets a caller
// differentiate the function and not the code that computes it, and no back end sees it.
func (b *Builder) Label(function uint64, value, x, y Value) Value {
	if _, known := b.Constant(value); known {
		return value
	}
	return b.emit(Instr{Op: OpLabel, Args: [3]Value{x, y, value}, Imm: function})
}

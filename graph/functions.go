package graph

import (
	"fmt"
	"math"
	"sync"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// apply writes an operation of the family language into a program.
func apply(b *kernels.Builder, op ode.Op, x ...Value) Value {
	holds := func(mask Value) Value { return b.Select(mask, b.Const(1), b.Const(0)) }
	switch op {
	case ode.Pow:
		return power(b, x[0], x[1])
	case ode.Min:
		return extreme(b, b.Less(x[1], x[0]), x[0], x[1])
	case ode.Max:
		return extreme(b, b.Less(x[0], x[1]), x[0], x[1])
	case ode.Abs:
		return b.Select(x[0], b.Neg(x[0]), x[0])
	case ode.Less:
		return holds(b.Less(x[0], x[1]))
	case ode.LessEqual:
		return holds(b.Emit(kernels.OpLessEqual, x[0], x[1]))
	case ode.Equal:
		return holds(b.Emit(kernels.OpEqual, x[0], x[1]))
	case ode.If:
		return branch(b, x[0], x[1], x[2])
	}
	f := op.Function()
	if f.Kernel != kernels.OpConst {
		return b.Apply(f.Kernel, x...)
	}
	if f.Expansion == "" {
		panic(fmt.Sprintf("graph: the table gives %q no kernel and no expansion", f.Name))
	}
	value := expr.Formula(f.Expansion, expr.Algebra[Value]{
		Number: b.Const,
		Apply:  func(op ode.Op, x ...Value) Value { return apply(b, op, x...) },
	}, x...)
	if f.Derivatives == nil {
		return value
	}
	return b.Label(uint64(op), value, x[0], x[len(x)-1])
}

// byKernel finds the function that a program's operation computes.
var byKernel = sync.OnceValue(func() map[kernels.Op]ode.Op {
	ops := map[kernels.Op]ode.Op{}
	for op := range ode.Operations() {
		if kernel := op.Function().Kernel; kernel != kernels.OpConst {
			ops[kernel] = op
		}
	}
	return ops
})

// functionOf returns the function that an instruction computes, which must be one that can be differentiated.
func functionOf(in kernels.Instr) ode.Op {
	if in.Op == kernels.OpLabel {
		return ode.Op(in.Imm)
	}
	op, known := byKernel()[in.Op]
	if !known {
		panic(fmt.Sprintf("graph: operation %d has no derivative", in.Op))
	}
	return op
}

// arguments returns what an instruction is a function of. A label hides the expansion behind it.
func arguments(in kernels.Instr) []Value {
	if in.Op == kernels.OpLabel {
		return in.Args[:ode.Op(in.Imm).Operands()]
	}
	return in.Operands()
}

// branch returns yes unless the condition is 0. A comparison's own mask serves where there is one.
func branch(b *kernels.Builder, condition, yes, no Value) Value {
	if in := b.Instr(condition); in.Op == kernels.OpSelect && b.Is(in.Args[1], 1) && b.Is(in.Args[2], 0) {
		return b.Select(in.Args[0], yes, no)
	}
	return b.Select(b.Emit(kernels.OpEqual, condition, b.Const(0)), no, yes)
}

// A divisor beyond hugeDivisor is taken to be an exponential on its way to overflow, as in a steep
// logistic curve. The quotient is flat there, but its derivatives come out as 0·∞.
const hugeDivisor = 1e100

// exponentialDepth is how many operations may lie between a divisor and the exponential in it.
const exponentialDepth = 4

// mayOverflow reports whether v is a quotient whose divisor is built from an exponential.
func mayOverflow(b *kernels.Builder, v Value) bool {
	var grows func(v Value, depth int) bool
	grows = func(v Value, depth int) bool {
		switch in := b.Instr(v); in.Op {
		case kernels.OpExp, kernels.OpSinh, kernels.OpCosh:
			return true
		case kernels.OpLabel:
			return depth > 0 && grows(in.Args[2], depth-1)
		case kernels.OpDiv:
			return depth > 0 && grows(in.Args[0], depth-1)
		case kernels.OpSelect:
			return depth > 0 && (grows(in.Args[1], depth-1) || grows(in.Args[2], depth-1))
		case kernels.OpAdd, kernels.OpSub, kernels.OpMul, kernels.OpPow, kernels.OpNeg, kernels.OpSqrt:
			return depth > 0 && (grows(in.Args[0], depth-1) || in.Op.Arity() > 1 && grows(in.Args[1], depth-1))
		}
		return false
	}
	in := b.Instr(v)
	return in.Op == kernels.OpDiv && grows(in.Args[1], exponentialDepth)
}

// flatBeyondOverflow returns a quotient's derivative, or 0 where a huge divisor has spoilt it.
func flatBeyondOverflow(b *kernels.Builder, derivative, divisor Value) Value {
	kept := b.Emit(kernels.OpOr, b.Finite(derivative), b.Less(b.Abs(divisor), b.Const(hugeDivisor)))
	return b.Select(kept, derivative, b.Const(0))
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

package expr

import (
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// Algebra says what numbers and operations are, for values of some kind.
type Algebra[T any] struct {
	Number func(float64) T
	Apply  func(op ode.Op, operands ...T) T
}

// Formula evaluates a formula from the table of functions, whose x, y and z are the operands.
// The table is part of the program, so a formula that does not parse is a bug and panics.
func Formula[T any](text string, a Algebra[T], operands ...T) T {
	tree, parsed := formulas.Load(text)
	if !parsed {
		node, err := Parse(text)
		if err != nil {
			panic(err)
		}
		tree, _ = formulas.LoadOrStore(text, node)
	}
	value, ok := evaluate(tree.(*Node), a, operands)
	if !ok {
		panic("expr: an unknown name in " + text)
	}
	return value
}

var (
	formulas     sync.Map // parsed, by their text
	operandNames = []string{"x", "y", "z"}
)

// Constant returns the value of an expression of numbers alone, if it is one and is finite.
func Constant(text string) (float64, bool) {
	tree, err := Parse(text)
	if err != nil {
		return 0, false
	}
	x, ok := evaluate(tree, Algebra[float64]{
		Number: func(x float64) float64 { return x },
		Apply: func(op ode.Op, operands ...float64) float64 {
			var x [3]float64
			copy(x[:], operands)
			return op.Function().Eval(x[0], x[1], x[2])
		},
	}, nil)
	return x, ok && math.Abs(x) <= math.MaxFloat64
}

func evaluate[T any](n *Node, a Algebra[T], operands []T) (value T, ok bool) {
	args := make([]T, len(n.Args))
	for i, arg := range n.Args {
		args[i], ok = evaluate(arg, a, operands)
		if !ok {
			return value, false
		}
	}
	switch n.Kind {
	case Number:
		return a.Number(n.Value), true
	case Name:
		if i := slices.Index(operandNames[:len(operands)], n.Name); i >= 0 && n.Args == nil {
			return operands[i], true
		}
		return a.Number(math.Pi), n.Args == nil && IsPi(n.Name)
	case Call:
		if op, known := ode.Named(strings.ToLower(n.Name)); known && len(args) == op.Operands() {
			return a.Apply(op, args...), true
		}
	case Operation:
		return a.Apply(n.Ops[0], args...), true
	case Comparison:
		return Compare(n, a, args), true
	case Chain:
		value = args[0]
		for i, op := range n.Ops {
			value = a.Apply(op, value, args[i+1])
		}
		return value, true
	}
	return value, false
}

// IsPi reports whether a name that nothing declares means π.
func IsPi(name string) bool { return name == "π" || strings.EqualFold(name, "pi") }

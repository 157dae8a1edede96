// Package graph writes the mathematics of Runge-Kutta methods into flat programs.
//
// The stages, and the derivative of every operation, are Gorgonia graphs. Each
// is built once, for one scalar, and then copied into a program wherever it is
// needed. Gorgonia takes quadratic time on large graphs and starts to confuse
// their nodes, while copies cost the same at any dimension. The chain rule joins
// the copied derivatives in three ways: forward (Tangent), in reverse
// (Gradient), and as power series (powerSeries).
package graph

import (
	"fmt"
	"sync"

	G "gorgonia.org/gorgonia"

	"github.com/rknn-gpu/rknn-gpu/graph/internal/symbolic"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Value is a scalar of the program being built.
type Value = kernels.Value

// formula is a Gorgonia graph with one output, read out in the order of evaluation.
type formula struct {
	terms  []term // numbered after the inputs
	output int
}

type term struct {
	op       ode.Op
	args     [2]int
	constant float64
}

func lower(output *G.Node, inputs []*G.Node) *formula {
	f, number := &formula{}, map[*G.Node]int{}
	for i, n := range inputs {
		number[n] = i
	}
	var visit func(n *G.Node) int
	visit = func(n *G.Node) int {
		if i, ok := number[n]; ok {
			return i
		}
		t := term{op: ode.Const}
		if operands := symbolic.Operands(n); operands == nil {
			t.constant = n.Value().Data().(float64)
		} else {
			t.op = symbolic.Operation(n)
			for i, operand := range operands {
				t.args[i] = visit(operand)
			}
		}
		number[n] = len(inputs) + len(f.terms)
		f.terms = append(f.terms, t)
		return number[n]
	}
	f.output = visit(output)
	return f
}

// instantiate copies the formula into b. It multiplies by reciprocals, so that
// the derivatives of a quotient, of any order and in any direction, share one division.
func (f *formula) instantiate(b *kernels.Builder, inputs ...Value) Value {
	values := append(make([]Value, 0, len(inputs)+len(f.terms)), inputs...)
	for _, t := range f.terms {
		args := [2]Value{values[t.args[0]], values[t.args[1]]}
		switch t.op {
		case ode.Const:
			values = append(values, b.Const(t.constant))
		case ode.Div:
			values = append(values, b.Mul(args[0], b.Div(b.Const(1), args[1])))
		default:
			values = append(values, apply(b, t.op, args[:t.op.Operands()]...))
		}
	}
	return values[f.output]
}

func scalars(n int) []*G.Node {
	g, nodes := G.NewGraph(), make([]*G.Node, n)
	for i := range nodes {
		nodes[i] = G.NewScalar(g, G.Float64, G.WithName(fmt.Sprint("x", i)))
	}
	return nodes
}

// library holds the formulas built so far. Its lock also covers Gorgonia's global state.
var library = struct {
	sync.Mutex
	stages map[int]*formula
	rules  map[ode.Op][]*formula
}{stages: map[int]*formula{}, rules: map[ode.Op][]*formula{}}

// stageFormula has the inputs y, h, n weights and n slopes.
func stageFormula(n int) *formula {
	library.Lock()
	defer library.Unlock()
	if library.stages[n] == nil {
		x := scalars(2 + 2*n)
		library.stages[n] = lower(symbolic.Stage(x[0], x[1], x[2:2+n], x[2+n:]), x)
	}
	return library.stages[n]
}

// ruleFormula has the inputs seed, two operands, and the operation's result.
func ruleFormula(op ode.Op, operand int) *formula {
	library.Lock()
	defer library.Unlock()
	if library.rules[op] == nil {
		x := scalars(3)
		result := symbolic.Apply(op, x[1:1+op.Operands()]...)
		for _, rule := range symbolic.Rule(result, x[0]) {
			library.rules[op] = append(library.rules[op], lower(rule, []*G.Node{x[0], x[1], x[2], result}))
		}
	}
	return library.rules[op][operand]
}

// partial returns the derivative of v by one of its operands.
func partial(b *kernels.Builder, v Value, operand int) Value {
	in := b.Instr(v)
	op := functionOf(in)
	p := ruleFormula(op, operand).instantiate(b, b.Const(1), in.Args[0], in.Args[1], v)
	if op.Function().Steep {
		// ∞·0 would spoil sqrt(max(0, x)) for all x < 0.
		return b.Select(b.Finite(p), p, b.Const(0))
	}
	return p
}

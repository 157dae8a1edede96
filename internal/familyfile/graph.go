package familyfile

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// Operations that occur only in the drawing of a task.
const (
	opColumn  ode.Op = 128 + iota // column A of the CSV file
	opUniform                     // these take A and B, and their stream from Value
	opLogUniform
	opNormal
)

func operands(op ode.Op) int {
	switch {
	case op == opColumn:
		return 0
	case op > opColumn:
		return 2
	}
	return op.Operands()
}

func operandsOf(n ode.Node) []int32 { return []int32{n.A, n.B, n.C}[:operands(n.Op)] }

// term is a node of a graph, or a constant that needs none yet.
type term struct {
	node  int32 // negative for a constant
	value float64
	// undefined is set if a constant part, such as 1/0, leaves the term no value.
	// That is an error only if no if stands between it and the equations.
	undefined error
}

func constant(value float64) term    { return term{node: -1, value: value} }
func (t term) isConstant() bool      { return t.node < 0 }
func (t term) is(value float64) bool { return t.isConstant() && t.value == value }

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// graph is a list of operations, operands first, in which no operation appears twice.
type graph struct {
	nodes   []ode.Node
	origins []*symbol // whose expression first needed each node
	index   map[ode.Node]int32
}

func (g *graph) add(node ode.Node, origin *symbol) term {
	position, found := g.index[node]
	if !found {
		if g.index == nil {
			g.index = map[ode.Node]int32{}
		}
		position = int32(len(g.nodes))
		g.index[node] = position
		g.nodes, g.origins = append(g.nodes, node), append(g.origins, origin)
	}
	return term{node: position}
}

// position returns a term's node, adding one for a constant.
func (g *graph) position(t term, origin *symbol) int32 {
	if t.isConstant() {
		return g.add(ode.Node{Op: ode.Const, Value: t.value}, origin).node
	}
	return t.node
}

// apply folds constants and identities, but never reorders arithmetic.
func (g *graph) apply(op ode.Op, origin *symbol, terms ...term) term {
	deciding := terms
	if op == ode.If {
		deciding = terms[:1]
	}
	t := g.simplified(op, origin, terms)
	if i := slices.IndexFunc(deciding, func(t term) bool { return t.undefined != nil }); i >= 0 {
		t.undefined = deciding[i].undefined
	}
	return t
}

func (g *graph) algebra(origin *symbol) expr.Algebra[term] {
	return expr.Algebra[term]{Number: constant, Apply: func(op ode.Op, terms ...term) term { return g.apply(op, origin, terms...) }}
}

func (g *graph) simplified(op ode.Op, origin *symbol, terms []term) term {
	a, b, c := terms[0], terms[min(1, len(terms)-1)], terms[len(terms)-1]
	switch f := op.Function(); {
	case op == ode.If && a.is(0):
		return c
	case op == ode.If && (a.isConstant() || b == c):
		return b
	case a.isConstant() && b.isConstant():
		return constant(f.Eval(a.value, b.value, 0))
	case op == ode.Add && a.is(0), op == ode.Mul && a.is(1):
		return b
	case (op == ode.Add || op == ode.Sub) && b.is(0), (op == ode.Mul || op == ode.Div || op == ode.Pow) && b.is(1):
		return a
	case op == ode.Mul && (a.is(0) || b.is(0)):
		return constant(0)
	case op == ode.Pow && b.is(0):
		return constant(1)
	case f.Jumps:
		return expr.Formula(f.Expansion, g.algebra(origin), terms...)
	}
	var at [3]int32
	for i, t := range terms {
		at[i] = g.position(t, origin)
	}
	if op == ode.Add || op == ode.Mul {
		slices.Sort(at[:2])
	}
	return g.add(ode.Node{Op: op, A: at[0], B: at[1], C: at[2]}, origin)
}

// reachable returns, in order, the nodes that the outputs depend on.
func (g *graph) reachable(outputs []int32) []int32 {
	needed := make([]bool, len(g.nodes))
	for _, output := range outputs {
		needed[output] = true
	}
	for i := len(g.nodes) - 1; i >= 0; i-- {
		for _, operand := range operandsOf(g.nodes[i]) {
			needed[operand] = needed[operand] || needed[i]
		}
	}
	var positions []int32
	for i := range needed {
		if needed[i] {
			positions = append(positions, int32(i))
		}
	}
	return positions
}

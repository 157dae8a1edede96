// Package symbolic is the only place that builds Gorgonia nodes. It names their
// operations as package ode does, and guards against two silent faults of
// Gorgonia: Grad of a Grad is wrong, so derivatives come from each operation's
// own SymDiff rule; and nodes whose 32-bit hashes collide are merged, so every
// new node's operands are checked.
//
// Graphs here have shapes fixed by the program, not by its input, so an error
// from Gorgonia is a bug and panics.
package symbolic

import (
	"fmt"
	"math"
	"slices"
	"strings"

	G "gorgonia.org/gorgonia"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(fmt.Errorf("gorgonia: %w", err))
	}
	return value
}

// builtin is an operation that Gorgonia has, and how it prints itself.
type builtin struct {
	name   string
	unary  func(x *G.Node) (*G.Node, error)
	binary func(x, y *G.Node) (*G.Node, error)
}

var builtins = map[ode.Op]builtin{
	ode.Add:  {name: "+", binary: G.Add},
	ode.Sub:  {name: "-", binary: G.Sub},
	ode.Mul:  {name: "⊙", binary: G.HadamardProd},
	ode.Div:  {name: "÷", binary: G.HadamardDiv},
	ode.Pow:  {name: "^", binary: G.Pow},
	ode.Neg:  {name: "neg", unary: G.Neg},
	ode.Sqrt: {name: "sqrt", unary: G.Sqrt},
	ode.Exp:  {name: "exp", unary: G.Exp},
	ode.Log:  {name: "ln", unary: G.Log},
	ode.Sin:  {name: "sin", unary: G.Sin},
	ode.Cos:  {name: "cos", unary: G.Cos},
	ode.Tanh: {name: "tanh", unary: G.Tanh},
}

// Apply returns the node for an operation that Gorgonia has, or whose derivatives the table of functions gives.
func Apply(op ode.Op, args ...*G.Node) (n *G.Node) {
	switch b := builtins[op]; {
	case b.unary != nil:
		n = must(b.unary(args[0]))
	case b.binary != nil:
		n = must(b.binary(args[0], args[1]))
	default:
		n = must(G.ApplyOp(extension(op), args...))
	}
	if !slices.Equal(Operands(n), args) {
		panic(fmt.Errorf("gorgonia merged %v of %v with a different node", n.Op(), args))
	}
	return n
}

// Operation is the inverse of Apply.
func Operation(n *G.Node) ode.Op {
	if e, ok := n.Op().(extension); ok {
		return ode.Op(e)
	}
	name, _, _ := strings.Cut(n.Op().String(), " ")
	for op, b := range builtins {
		if b.name == name {
			return op
		}
	}
	panic(fmt.Errorf("gorgonia: no operation for %v", n.Op()))
}

// Operands returns a node's children in order.
func Operands(n *G.Node) (operands []*G.Node) {
	if n.Op() == nil || n.Op().Arity() == 0 {
		return nil
	}
	for children := n.Graph().From(n.ID()); children.Next(); {
		operands = append(operands, children.Node().(*G.Node))
	}
	return operands
}

// Constant returns the node for x. Gorgonia shares constants by name, so the name holds every bit.
func Constant(g *G.ExprGraph, x float64) *G.Node {
	return g.AddNode(G.NewConstant(x, G.WithName(fmt.Sprintf("const%x", math.Float64bits(x)))))
}

// Rule returns, for each operand of n, seed times the derivative of n by that operand.
func Rule(n, seed *G.Node) []*G.Node {
	return must(n.Op().(G.SDOp).SymDiff(Operands(n), n, seed))
}

// Stage returns y + Σ h·weights[j]·slopes[j]: one component of a layer of the
// RK-NN. Every stage's argument has this form, and so does the step's result.
func Stage(y, h *G.Node, weights, slopes []*G.Node) *G.Node {
	for j, k := range slopes {
		y = Apply(ode.Add, y, Apply(ode.Mul, Apply(ode.Mul, h, weights[j]), k))
	}
	return y
}

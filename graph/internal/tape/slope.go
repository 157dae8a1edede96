package tape

import (
	"math"

	G "gorgonia.org/gorgonia"

	"github.com/rknn-gpu/rknn-gpu/graph/internal/symbolic"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

func (b *batch) slope(t *G.Node, y []*G.Node) (slope []*G.Node) {
	nodes := make([]*G.Node, len(b.system.Nodes))
	for i, n := range b.system.Nodes {
		switch {
		case n.Op == ode.Const:
			nodes[i] = b.constant(n.Value)
		case n.Op == ode.Time:
			nodes[i] = t
		case n.Op == ode.State:
			nodes[i] = y[n.A]
		case n.Op == ode.Parameter:
			nodes[i] = b.params[n.A]
		case n.Op == ode.Pow && isCount(b.system.Nodes[n.B]): // the rule for a power fails at a base of 0
			nodes[i] = nodes[n.A]
			for range int(b.system.Nodes[n.B].Value) - 1 {
				nodes[i] = mul(nodes[i], nodes[n.A])
			}
		default:
			nodes[i] = b.apply(n.Op, nodes[n.A], nodes[n.B])
		}
	}
	for _, n := range b.system.Slopes {
		slope = append(slope, nodes[n])
	}
	return slope
}

func isCount(n ode.Node) bool {
	return n.Op == ode.Const && n.Value >= 1 && n.Value <= 16 && n.Value == math.Trunc(n.Value)
}

func (b *batch) apply(op ode.Op, x, y *G.Node) *G.Node {
	switch op {
	case ode.Abs:
		return G.Must(G.Abs(x))
	case ode.Min:
		return mul(b.constant(0.5), sub(add(x, y), G.Must(G.Abs(sub(x, y)))))
	case ode.Max:
		return mul(b.constant(0.5), add(add(x, y), G.Must(G.Abs(sub(x, y)))))
	case ode.Tan:
		return b.apply(ode.Div, b.apply(ode.Sin, x, nil), b.apply(ode.Cos, x, nil))
	case ode.Cot:
		return b.apply(ode.Div, b.apply(ode.Cos, x, nil), b.apply(ode.Sin, x, nil))
	}
	return symbolic.Apply(op, []*G.Node{x, y}[:op.Operands()]...)
}

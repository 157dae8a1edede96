package graph

import (
	"maps"
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// A switch's branch is a number: a floor's value, or else 1 if its first side is below its second.
// A field that holds a switch keeps to one branch, and so continues smoothly past the switch.

// sides returns the two values that a switch other than a floor compares.
func (f Field) sides(n ode.Node, values []Value) (first, second Value) {
	switch n.Op {
	case ode.Less, ode.LessEqual, ode.Max:
		return values[n.A], values[n.B]
	case ode.Min:
		return values[n.B], values[n.A]
	}
	return values[n.A], f.b.Const(0) // abs, and the cut of atan2
}

// branchAt returns the branch that a switch would take by itself, given the values of the nodes.
func (f Field) branchAt(node int32, values []Value) Value {
	n := f.system.Nodes[node]
	if !n.Op.Function().Kinks {
		return apply(f.b, n.Op, []Value{values[n.A], values[n.B]}[:n.Op.Operands()]...)
	}
	first, second := f.sides(n, values)
	return apply(f.b, ode.Less, first, second)
}

// holding returns f with these switches held on the branches that they take at the values.
func (f Field) holding(nodes []int32, values []Value) Field {
	held := map[int32]Value{}
	maps.Copy(held, f.held)
	for _, node := range nodes {
		held[node] = f.branchAt(node, values)
	}
	f.held = held
	return f
}

// onBranch returns the value of a switch that is held.
func (f Field) onBranch(node int32, values []Value) Value {
	b, n, taken := f.b, f.system.Nodes[node], f.held[node]
	x, y, zero := values[n.A], values[n.B], b.Const(0)
	switch {
	case !n.Op.Function().Kinks:
		return taken
	case n.Op == ode.Abs:
		return branch(b, taken, b.Neg(x), x)
	case n.Op == ode.Min || n.Op == ode.Max:
		return extreme(b, b.Less(zero, taken), x, y)
	}
	turns := b.Select(b.Less(y, zero), b.Sub(f.branchAt(node, values), taken), zero)
	return b.Add(apply(b, n.Op, x, y), b.Scale(2*math.Pi, turns))
}

// margin is a value that stays at or above zero while a held switch would keep its branch by itself.
type margin struct {
	node  int32
	value Value
}

func (f Field) margins(nodes []int32, values []Value) (margins []margin) {
	b := f.b
	for _, node := range nodes {
		n, taken := f.system.Nodes[node], f.held[node]
		if n.Op == ode.Floor {
			margins = append(margins, margin{node, b.Sub(values[n.A], taken)}, margin{node, b.Sub(b.Add(taken, b.Const(1)), values[n.A])})
			continue
		}
		first, second := f.sides(n, values)
		gap := b.Sub(second, first)
		margins = append(margins, margin{node, branch(b, taken, gap, b.Neg(gap))})
	}
	return margins
}

// differs returns a mask that is set where some of the held switches would take another branch at the values.
func (f Field) differs(nodes []int32, values []Value) Value {
	b := f.b
	mask := b.Const(0)
	for _, node := range nodes {
		change := b.Abs(b.Sub(f.branchAt(node, values), f.held[node]))
		mask = b.Emit(kernels.OpOr, mask, b.Less(b.Const(0), change))
	}
	return mask
}

package graph

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// Switches are the nodes at which a system's f jumps or has a corner. A test of equality is none,
// since it holds only at isolated points. Nor is a node that changes only when another switch does.
type Switches struct {
	InTime    []int32 // those that read only t and parameters
	OnState   []int32
	ReadsTime bool // whether f depends on t at all

	linear, curved []int32 // InTime, by how their operands vary between switches
	clockwork      []int32 // InTime, and all that they read
}

// How a node varies between switches: the degree of a polynomial, up to curved.
const (
	steady = iota
	linear
	curved
)

// reading is what a node depends on.
type reading struct {
	time, state bool
	degree      int
}

// FindSwitches lists a system's switches, operands first.
func FindSwitches(system *ode.System) (s Switches) {
	readings := make([]reading, len(system.Nodes))
	for i, n := range system.Nodes {
		r := reading{time: n.Op == ode.Time, state: n.Op == ode.State}
		for _, operand := range n.Operands() {
			o := readings[operand]
			r = reading{time: r.time || o.time, state: r.state || o.state, degree: max(r.degree, o.degree)}
		}
		s.ReadsTime = s.ReadsTime || r.time
		if switches(n.Op) && r.degree > steady {
			s.add(int32(i), r)
		}
		r.degree = degreeOf(n, r.degree, readings)
		readings[i] = r
	}
	s.clockwork = ancestry(system, s.InTime)
	return s
}

func switches(op ode.Op) bool {
	return op == ode.Less || op == ode.LessEqual || op == ode.Floor || op.Function().Kinks
}

func (s *Switches) add(node int32, r reading) {
	if r.state {
		s.OnState = append(s.OnState, node)
		return
	}
	s.InTime = append(s.InTime, node)
	if r.degree == linear {
		s.linear = append(s.linear, node)
	} else {
		s.curved = append(s.curved, node)
	}
}

// degreeOf returns how a node varies, given the highest degree among its operands.
func degreeOf(n ode.Node, highest int, readings []reading) int {
	switch n.Op {
	case ode.Time:
		return linear
	case ode.State:
		return curved
	case ode.Less, ode.LessEqual, ode.Equal, ode.Floor:
		return steady
	case ode.Add, ode.Sub, ode.Neg, ode.Min, ode.Max, ode.Abs:
		return highest
	case ode.If:
		return max(readings[n.B].degree, readings[n.C].degree)
	case ode.Mul:
		return min(curved, readings[n.A].degree+readings[n.B].degree)
	}
	if highest == steady || n.Op == ode.Div && readings[n.B].degree == steady {
		return highest
	}
	return curved
}

// ancestry returns, in order, the nodes and all that they read.
func ancestry(system *ode.System, nodes []int32) (all []int32) {
	needed := make([]bool, len(system.Nodes))
	for _, node := range nodes {
		needed[node] = true
	}
	for i, n := range slices.Backward(system.Nodes) {
		if !needed[i] {
			continue
		}
		all = append(all, int32(i))
		for _, operand := range n.Operands() {
			needed[operand] = true
		}
	}
	slices.Reverse(all)
	return all
}

package familyfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// Undefined says why f has no value at a point: the file's line, the expression, its values and the remedy.
// It returns "" if f has one, or if the trouble is only that the solution overflowed.
func (m *Family) Undefined(t float64, params, y []float64) string {
	values, nodes := m.system.Values(nil, t, params, y), m.system.Nodes
	spoilt := func(i int32) bool { return !finite(values[i]) }
	slope := slices.IndexFunc(m.system.Slopes, spoilt)
	if slope < 0 {
		return ""
	}
	at, bothOverflow := m.system.Slopes[slope], false
	for {
		read := nodes[at].Operands()
		if nodes[at].Op == ode.If { // only the branch taken
			read = read[1:2]
			if values[nodes[at].A] == 0 {
				read = []int32{nodes[at].C}
			}
		}
		earlier := slices.IndexFunc(read, spoilt)
		if earlier < 0 {
			break
		}
		bothOverflow = bothOverflow || nodes[at].Op == ode.Div && math.IsInf(values[read[0]], 0) && math.IsInf(values[read[1]], 0)
		at = read[earlier]
	}
	node := nodes[at]
	remedy := m.remedyFor(at, values)
	if bothOverflow && (node.Op == ode.Exp || node.Op == ode.Sinh || node.Op == ode.Cosh) {
		remedy = "it overflows on both sides of a quotient, so divide it out, as 1/(1 + exp(-x)) does for exp(x)/(1 + exp(x))"
	}
	if remedy == "" {
		return ""
	}
	origin := m.origins[at]
	if node.Op == ode.Const {
		return fmt.Sprintf("%s: %s has no value at t = %.6g; %s", origin.entry.place, origin.name, t, remedy)
	}
	numbers := spell(node.Op, node.Operands(), func(i int32) string { return fmt.Sprintf("%.4g", values[i]) })
	return fmt.Sprintf("%s: in %s, %s is %s at t = %.6g; %s", origin.entry.place, origin.name, m.describe(at, describedDepth), numbers, t, remedy)
}

func (m *Family) remedyFor(at int32, values []float64) string {
	node, result := m.system.Nodes[at], values[at]
	if node.Op == ode.Const {
		return "correct the constants in the branch taken, or put the points of interp in increasing order"
	}
	if node.Op.Operands() == 0 {
		return ""
	}
	x, y := values[node.A], values[node.B]
	switch {
	case node.Op == ode.Div && x == 0 && y == 0:
		return m.limitRemedy(node.B)
	case node.Op == ode.Div && y == 0:
		return "keep the divisor from 0, or give that case a value with if"
	case (node.Op == ode.Pow || node.Op == ode.Sqrt) && x < 0 && math.IsNaN(result):
		return "if only a step's error makes it negative, write max(0, …) around it"
	case math.IsNaN(result) || math.Abs(x) <= 1:
		return "keep the argument where the function is defined, with max or if"
	}
	return ""
}

// limitRemedy is the remedy for 0/0, by what the divisor is made of.
func (m *Family) limitRemedy(divisor int32) string {
	const general = "give the limit with if(divisor == 0, limit, quotient)"
	switch {
	case m.contains(divisor, describedDepth, func(n ode.Node) bool { return n.Op == ode.Sub && n.A == n.B }):
		return "leave that term out of the sum, as in if(i == j, 0, term)"
	case m.contains(divisor, describedDepth, func(n ode.Node) bool { return n.Op == ode.Exp }):
		return "write x/(exp(x) - 1) as 1/exprel(x) and x/(1 - exp(-x)) as 1/exprel(-x), or " + general
	case m.system.Nodes[divisor].Op == ode.Abs:
		return "write x/abs(x) as sign(x), or " + general
	}
	return general
}

// contains reports whether a node, or one that it reads down to some depth, is of a kind.
func (m *Family) contains(at int32, depth int, kind func(ode.Node) bool) bool {
	node := m.system.Nodes[at]
	return kind(node) || depth > 0 && slices.ContainsFunc(node.Operands(), func(i int32) bool { return m.contains(i, depth-1, kind) })
}

// describedDepth is enough operations to recognise an expression by.
const describedDepth = 6

// describe writes a node out as an expression, down to some depth.
func (m *Family) describe(at int32, depth int) string {
	node := m.system.Nodes[at]
	switch {
	case node.Op == ode.Const:
		return fmt.Sprintf("%.6g", node.Value)
	case node.Op == ode.Time:
		return "t"
	case node.Op == ode.State:
		return m.system.States[node.A]
	case node.Op == ode.Parameter:
		return m.system.Parameters[node.A]
	case depth == 0:
		return "…"
	}
	return spell(node.Op, node.Operands(), func(i int32) string {
		text := m.describe(i, depth-1)
		if inner := m.system.Nodes[i].Op; node.Op < ode.If && inner >= ode.Add && inner < ode.If && depth > 1 {
			return "(" + text + ")"
		}
		return text
	})
}

// spell writes an operation around its operands.
func spell(op ode.Op, operands []int32, operand func(int32) string) string {
	texts, name := make([]string, len(operands)), op.Function().Name
	for i, at := range operands {
		texts[i] = operand(at)
		if op < ode.If && strings.HasPrefix(texts[i], "-") {
			texts[i] = "(" + texts[i] + ")"
		}
	}
	switch op {
	case ode.Neg:
		return name + texts[0]
	case ode.Mul, ode.Div, ode.Pow:
		return strings.Join(texts, name)
	case ode.Add, ode.Sub, ode.Less, ode.LessEqual, ode.Equal:
		return strings.Join(texts, " "+name+" ")
	}
	return name + "(" + strings.Join(texts, ", ") + ")"
}

// Package ode holds a right-hand side as a flat list of scalar operations: what is left of a
// family file once names, vectors and definitions are resolved. It also has the table of those operations.
package ode

import "iter"

// Op is a scalar operation of the family language.
type Op uint8

// The leaves, and the operations that other code names. The table of functions has more.
const (
	Const     Op = iota // Node.Value
	Time                // t
	State               // state number A
	Parameter           // parameter number A
	Add
	Sub
	Mul
	Div
	Pow
	Neg
	Less // 1 or 0, like the next two
	LessEqual
	Equal
	If // B if A is not 0, and else C
	Floor
	Min
	Max
	Abs
	Sqrt
	Exp
	Log
	Sin
	Cos
	Tan
	Cot
	Atan
	Sinh
	Cosh
	Tanh
	Atan2
	Mod
)

// Function returns the operation's entry in the table, which for a leaf is empty.
func (op Op) Function() *Function { return &functions[op] }

// Operands returns how many earlier nodes the operation reads.
func (op Op) Operands() int { return functions[op].Operands }

// Operations lists all but the leaves.
func Operations() iter.Seq[Op] {
	return func(yield func(Op) bool) {
		for op := Add; int(op) < len(functions); op++ {
			if !yield(op) {
				return
			}
		}
	}
}

// Named returns the function that a call with this name, in lower case, means.
func Named(name string) (Op, bool) {
	if name == "ln" {
		return Log, true
	}
	for op := range Operations() {
		if op >= If && functions[op].Name == name {
			return op, true
		}
	}
	return 0, false
}

// Node is one operation. Except in leaves, A, B and C are positions of earlier nodes.
type Node struct {
	Op      Op
	A, B, C int32
	Value   float64
}

// Operands returns the positions of the nodes that it reads.
func (n Node) Operands() []int32 { return []int32{n.A, n.B, n.C}[:n.Op.Operands()] }

// System is y' = f(t, y; p). A batch of its tasks is a float64 tensor with one
// column per task, and a row for each parameter followed by a row for each initial state.
type System struct {
	Nodes      []Node   // operands first; constant subexpressions are folded, unused nodes dropped
	Slopes     []int32  // the node that gives each state's derivative
	Parameters []string // only those that vary between tasks
	States     []string
	Scales     []float64 // by which every norm divides each state; nil if all are 1

	// Outputs names the extra columns. Observer reads the same parameters and
	// states, and has the outputs for its Slopes. Both are nil if there are none.
	Outputs  []string
	Observer *System
}

// Rows returns the height of a batch of tasks.
func (s *System) Rows() int { return len(s.Parameters) + len(s.States) }

// Scale returns the size by which every norm divides a state.
func (s *System) Scale(state int) float64 {
	if s.Scales == nil {
		return 1
	}
	return s.Scales[state]
}

// Package ode holds a right-hand side as a flat list of scalar operations: what
// is left of a family file once names, vectors and definitions are resolved.
package ode

// Op is a scalar operation of the family language.
type Op uint8

// The operations. Const to Parameter are leaves, Add to Max take A and B, and the rest take A.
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
	Min
	Max
	Neg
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
)

// Operands returns how many earlier nodes the operation reads.
func (op Op) Operands() int {
	switch {
	case op <= Parameter:
		return 0
	case op <= Max:
		return 2
	}
	return 1
}

// Node is one operation. Except in leaves, A and B are positions of earlier nodes.
type Node struct {
	Op    Op
	A, B  int32
	Value float64
}

// System is y' = f(t, y; p). A batch of its tasks is a float64 tensor with one
// column per task, and a row for each parameter followed by a row for each initial state.
type System struct {
	Nodes      []Node   // operands first; constant subexpressions are folded, unused nodes dropped
	Slopes     []int32  // the node that gives each state's derivative
	Parameters []string // only those that vary between tasks
	States     []string
	Scales     []float64 // by which every norm divides each state; nil if all are 1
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

// Package expr parses the expressions and keys of a family file. It gives names no meaning.
package expr

import "github.com/rknn-gpu/rknn-gpu/internal/ode"

// MaxNesting is how deep brackets, calls, signs and powers may nest.
const MaxNesting = 200

// Kind tells which fields of a Node are in use.
type Kind int

// The kinds of node.
const (
	Number     Kind = iota // Value
	Name                   // Name, with its indices in Args
	Call                   // Name(Args...)
	Operation              // Ops[0] of the Args: a sign, a root or a choice
	Comparison             // Args[0] Relations[0] Args[1] Relations[1] ..., which Compare evaluates
	List                   // [Args...], as the argument of a call
	Chain                  // Args[0] Ops[0] Args[1] Ops[1] ..., from left to right
	Sum                    // Args[0], added up Over a range
)

// Node is a syntax tree.
type Node struct {
	Kind      Kind
	Value     float64
	Name      string
	Args      []*Node
	Ops       []ode.Op
	Relations []string
	Over      *Range
}

// Range is "Variable = From:To", with both ends included. Variable may be empty,
// and To is nil for a single index.
type Range struct {
	Variable string
	From, To *Node
}

// Key is what a line of a family file defines: a name, some elements of an array, or a function.
type Key struct {
	Name      string
	Indices   []Range
	Arguments []string // of a function; nil unless it is one
}

// Names calls visit with every name that the expression reads.
func (n *Node) Names(visit func(string)) {
	if n.Kind == Name {
		visit(n.Name)
	}
	for _, arg := range n.Args {
		arg.Names(visit)
	}
}

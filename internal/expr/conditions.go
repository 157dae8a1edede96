package expr

import (
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// A condition is a number: 1 if it holds and 0 if not, and any number but 0 counts as true. The words
// and, or and not are operators only where a name could not stand, so families may use them as names.

func operation(op ode.Op, args ...*Node) *Node {
	return &Node{Kind: Operation, Ops: []ode.Op{op}, Args: args}
}

func literal(x float64) *Node { return &Node{Kind: Number, Value: x} }

// isCondition reports whether the expression is plainly 1 or 0.
func (n *Node) isCondition() bool {
	return n.Kind == Comparison || n.Kind == Operation && n.Ops[0] == ode.If
}

func asCondition(n *Node) *Node {
	if n.isCondition() {
		return n
	}
	return operation(ode.If, n, literal(1), literal(0))
}

func negation(n *Node) *Node       { return operation(ode.If, n, literal(0), literal(1)) }
func conjunction(a, b *Node) *Node { return operation(ode.If, a, asCondition(b), literal(0)) }
func disjunction(a, b *Node) *Node { return operation(ode.If, a, literal(1), asCondition(b)) }

func (p *parser) atWord(word string) bool {
	return p.next.kind == nameToken && strings.EqualFold(p.next.text, word)
}

func (p *parser) expression() *Node  { return p.joined("or", disjunction, p.conjunction) }
func (p *parser) conjunction() *Node { return p.joined("and", conjunction, p.negation) }

func (p *parser) joined(word string, join func(a, b *Node) *Node, operand func() *Node) *Node {
	defer p.restoreDepth(p.depth)
	node := operand()
	for p.atWord(word) {
		p.advance()
		p.descend()
		node = join(node, operand())
	}
	return node
}

func (p *parser) negation() *Node {
	after, _ := scan(p.rest)
	if !p.atWord("not") || after.kind != nameToken && after.kind != numberToken && after.text != "(" && after.text != "√" {
		return p.comparison()
	}
	defer p.restoreDepth(p.depth)
	p.advance()
	p.descend()
	return negation(p.negation())
}

// A relation is a comparison in terms of the three that programs have.
type relation struct {
	op               ode.Op
	swapped, negated bool
}

var relations = map[string]relation{
	"<":  {op: ode.Less},
	">":  {op: ode.Less, swapped: true},
	"<=": {op: ode.LessEqual},
	">=": {op: ode.LessEqual, swapped: true},
	"==": {op: ode.Equal},
	"!=": {op: ode.Equal, negated: true},
}

func (p *parser) comparison() *Node {
	node := &Node{Kind: Comparison, Args: []*Node{p.sum()}}
	for {
		if _, compares := relations[p.next.text]; !compares {
			break
		}
		node.Relations = append(node.Relations, p.advance().text)
		node.Args = append(node.Args, p.sum())
	}
	if node.Relations == nil {
		return node.Args[0]
	}
	return node
}

// Compare evaluates a Comparison from the values of its Args. As in mathematics, a < b < c means a < b and b < c.
func Compare[T any](n *Node, a Algebra[T], values []T) (all T) {
	for i, symbol := range n.Relations {
		r, left, right := relations[symbol], values[i], values[i+1]
		if r.swapped {
			left, right = right, left
		}
		holds := a.Apply(r.op, left, right)
		if r.negated {
			holds = a.Apply(ode.If, holds, a.Number(0), a.Number(1))
		}
		if i > 0 {
			holds = a.Apply(ode.If, all, holds, a.Number(0))
		}
		all = holds
	}
	return all
}

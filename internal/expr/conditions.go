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
func (n *Node) isCondition() bool { return n.Kind == Operation && n.Ops[0] != ode.Neg }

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
	if !p.atWord("not") || after.kind != nameToken && after.kind != numberToken && after.text != "(" {
		return p.comparison()
	}
	defer p.restoreDepth(p.depth)
	p.advance()
	p.descend()
	return negation(p.negation())
}

var comparisons = map[string]func(a, b *Node) *Node{
	"<":  func(a, b *Node) *Node { return operation(ode.Less, a, b) },
	">":  func(a, b *Node) *Node { return operation(ode.Less, b, a) },
	"<=": func(a, b *Node) *Node { return operation(ode.LessEqual, a, b) },
	">=": func(a, b *Node) *Node { return operation(ode.LessEqual, b, a) },
	"==": func(a, b *Node) *Node { return operation(ode.Equal, a, b) },
	"!=": func(a, b *Node) *Node { return negation(operation(ode.Equal, a, b)) },
}

// comparison reads a < b < c as mathematics does.
func (p *parser) comparison() *Node {
	defer p.restoreDepth(p.depth)
	left := p.sum()
	node := left
	for first := true; p.next.kind == symbolToken && comparisons[p.next.text] != nil; first = false {
		compare := comparisons[p.advance().text]
		p.descend()
		right := p.sum()
		if first {
			node = compare(left, right)
		} else {
			node = conjunction(node, compare(left, right))
		}
		left = right
	}
	return node
}

package expr

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// Parse reads an expression. Its errors leave the file and line to the caller.
func Parse(text string) (*Node, error) {
	p := newParser(text)
	if p.next.kind == endToken {
		return nil, errors.New("the value is empty; give a number or an expression")
	}
	node := p.expression()
	if p.next.kind != endToken {
		p.unexpected("an operator")
	}
	return node, p.err
}

// ParseKey reads a key such as "a", "y[1]", "A[i = 1:d, 1:d]" or "rate(v, k)".
func ParseKey(text string) (Key, error) {
	p := newParser(text)
	first := p.advance()
	key := Key{Name: first.text}
	if first.kind == nameToken && p.accept("[") {
		for more := true; more; more = p.accept(",") {
			key.Indices = append(key.Indices, p.indexRange())
		}
		p.expect("]")
	} else if first.kind == nameToken && p.accept("(") {
		key.Arguments = p.argumentNames()
	}
	if first.kind != nameToken || p.next.kind != endToken {
		p.failf("%q is not a name; use letters, digits and _, starting with a letter", textio.Shorten(text))
	}
	return key, p.err
}

func (p *parser) argumentNames() []string {
	names := []string{}
	for more := p.next.text != ")"; more; more = p.accept(",") {
		name := p.advance()
		if name.kind != nameToken || slices.Contains(names, name.text) {
			p.failf("a function's arguments must be different names, as in rate(v, k)")
		}
		names = append(names, name.text)
	}
	p.expect(")")
	return names
}

// parser descends recursively. After the first error it sees only the end of the text.
type parser struct {
	last, next token
	rest       string
	depth      int
	err        error
}

func newParser(text string) *parser {
	p := &parser{rest: typesetOperators.Replace(Normalize(text))}
	p.advance()
	return p
}

func (p *parser) advance() token {
	p.last = p.next
	p.next, p.rest = scan(p.rest)
	return p.last
}

func (p *parser) accept(symbol string) bool {
	found := p.next == token{symbolToken, symbol}
	if found {
		p.advance()
	}
	return found
}

func (p *parser) expect(symbol string) {
	if !p.accept(symbol) {
		p.unexpected(fmt.Sprintf("%q", symbol))
	}
}

func (p *parser) failf(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.next, p.rest = token{}, ""
}

func (p *parser) unexpected(wanted string) {
	last, next := textio.Shorten(p.last.text), textio.Shorten(p.next.text)
	switch {
	case p.next.kind == endToken:
		p.failf("the expression ends after %q; add %s", last, wanted)
	case p.next.kind == numberToken && p.last.kind == numberToken:
		p.failf("%s follows %s; put an operator between them, or write one number without separators", next, last)
	case p.next.kind == numberToken, p.next.kind == nameToken, next == "(", next == "√":
		p.failf("an operator is missing between %q and %q; for a product write %s*%s", last, next, last, next)
	case next == "," && p.last.kind == numberToken && digits(p.rest) > 0:
		p.failf("unexpected comma after %s; write decimals with a point, as in 0.5", last)
	case next == "=":
		p.failf("write == to compare two values")
	case next == "&", next == "|", next == "!":
		p.failf(`write "and", "or" or "not" in place of %s`, next)
	case next == "%":
		p.failf("write mod(a, b) for a remainder, or a/100 for a percentage")
	case next == "?":
		p.failf("write if(condition, a, b) in place of condition ? a : b")
	case next == "'":
		p.failf("a derivative cannot appear in an expression; make it a state with its own equation")
	case next == ")" && wanted == "an operator":
		p.failf(`a ")" has no "(" before it; remove one or add the other`)
	default:
		p.failf("expected %s, but found %q; correct or remove it", wanted, textio.Shorten(next+p.rest))
	}
}

func (p *parser) sum() *Node  { return p.chain(p.term, "+", ode.Add, "-", ode.Sub) }
func (p *parser) term() *Node { return p.chain(p.signed, "*", ode.Mul, "/", ode.Div) }

// chain keeps a run of operators flat, so that a long sum is not a deep tree.
func (p *parser) chain(operand func() *Node, symbol string, op ode.Op, inverseSymbol string, inverse ode.Op) *Node {
	args := []*Node{operand()}
	var ops []ode.Op
	for {
		switch {
		case p.accept(symbol):
			ops = append(ops, op)
		case p.accept(inverseSymbol):
			ops = append(ops, inverse)
		case ops == nil:
			return args[0]
		default:
			return &Node{Kind: Chain, Args: args, Ops: ops}
		}
		args = append(args, operand())
	}
}

func (p *parser) descend() {
	p.depth++
	if p.depth > MaxNesting {
		p.failf("the expression nests deeper than the limit of %d; name its parts in [definitions]", MaxNesting)
	}
}

func (p *parser) restoreDepth(depth int) { p.depth = depth }

func (p *parser) signed() *Node {
	defer p.restoreDepth(p.depth)
	p.descend()
	switch {
	case p.accept("-"):
		return operation(ode.Neg, p.signed())
	case p.accept("+"):
		return p.signed()
	case p.accept("√"):
		return operation(ode.Sqrt, p.signed())
	}
	base := p.primary()
	switch {
	case p.accept("^"):
		return &Node{Kind: Chain, Args: []*Node{base, p.signed()}, Ops: []ode.Op{ode.Pow}}
	case p.next.kind == raisedToken:
		return &Node{Kind: Chain, Args: []*Node{base, p.number()}, Ops: []ode.Op{ode.Pow}}
	}
	return base
}

func (p *parser) primary() *Node {
	switch {
	case p.next.kind == numberToken:
		return p.number()
	case p.next.kind == nameToken:
		return p.named(p.advance().text)
	case p.accept("("):
		inner := p.expression()
		p.expect(")")
		return inner
	}
	p.unexpected("a number or a name")
	return &Node{}
}

func (p *parser) number() *Node {
	value, err := textio.ParseNumber(p.advance().text)
	if err != nil {
		p.failf("%w", err)
	}
	return &Node{Kind: Number, Value: value}
}

func (p *parser) named(name string) *Node {
	switch {
	case p.accept("["):
		return &Node{Kind: Name, Name: name, Args: p.arguments("]", p.expression)}
	case !p.accept("("):
		return &Node{Kind: Name, Name: name}
	case p.accept(")"):
		return &Node{Kind: Call, Name: name}
	case !strings.EqualFold(name, "sum") || !p.atRange():
		return &Node{Kind: Call, Name: name, Args: p.arguments(")", p.argument)}
	}
	over := p.indexRange()
	if over.To == nil || !p.accept(",") {
		p.failf(SumUsage)
	}
	term := p.expression()
	p.expect(")")
	return &Node{Kind: Sum, Over: &over, Args: []*Node{term}}
}

// SumUsage is the remedy for a sum of another form.
const SumUsage = "sum takes a range and then a term, as in sum(j = 1:d, A[i, j]*y[j])"

// atRange reports whether "name =" follows.
func (p *parser) atRange() bool {
	after, _ := scan(p.rest)
	return p.next.kind == nameToken && after.text == "="
}

func (p *parser) argument() *Node {
	if p.accept("[") {
		return &Node{Kind: List, Args: p.arguments("]", p.expression)}
	}
	return p.expression()
}

func (p *parser) arguments(closing string, item func() *Node) []*Node {
	var args []*Node
	for more := true; more; more = p.accept(",") {
		args = append(args, item())
	}
	p.expect(closing)
	return args
}

func (p *parser) indexRange() Range {
	var r Range
	if after, _ := scan(p.rest); p.next.kind == nameToken && after.text == "=" {
		r.Variable = p.advance().text
		p.advance()
	}
	r.From = p.expression()
	if p.accept(":") {
		r.To = p.expression()
	} else if strings.HasPrefix(p.next.text, ".") {
		p.failf("write a range with a colon, as in 1:d")
	}
	return r
}

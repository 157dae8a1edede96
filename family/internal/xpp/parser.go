package xpp

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// XPPAUT has three levels of operators, each grouping from the left. So 2^3^2 is 64, and a<b+c is (a<b)+c.
var (
	levels = [][]string{{"+", "-", "|"}, {"*", "/", "&"}, {"^", "**", "<", ">", "<=", ">=", "==", "!="}}
	// spellings are the family language's, where they differ.
	spellings = map[string]string{"|": "or", "&": "and", "**": "^"}
	token     = regexp.MustCompile(`^(?:[iI]'|[A-Za-z_]\w*|` + digitsPattern + `|\*\*|[<>=!]=|.)`)
)

// tightest is the level of powers and comparisons. A sign binds more loosely than they do.
const tightest = 2

// parser reads one formula. After the first error it sees only the end of the text.
type parser struct {
	*reader
	rest      string
	tokens    map[int]string // by the length of rest; a sum reads its term many times
	line      int
	arguments []*model.Symbol
	drawn     bool     // it is an initial value, which may be random
	sumIndex  *float64 // the value of i'
	depth     int
	err       error

	bareComparison *model.Formula // the latest that has no brackets round it
}

func (r *reader) parse(text string, line int, arguments []*model.Symbol, drawn bool) (*model.Formula, error) {
	p := parser{reader: r, rest: strings.Join(strings.Fields(text), ""), tokens: map[int]string{}, line: line, arguments: arguments, drawn: drawn}
	f := p.level(0)
	if p.rest != "" {
		p.unexpected("an operator")
	}
	return f, p.err
}

// fail records an error, and returns a formula to stand in for the one that was wanted.
func (p *parser) fail(err error) *model.Formula {
	if p.err == nil {
		p.err = err
	}
	p.rest = ""
	return model.Number(0)
}

func (p *parser) failf(format string, args ...any) *model.Formula {
	if p.err != nil {
		return p.fail(p.err)
	}
	return p.fail(p.Errorf(p.line, format, args...))
}

func (p *parser) unexpected(wanted string) *model.Formula {
	if p.rest == "" {
		return p.failf("the formula ends where %s should follow; complete it", wanted)
	}
	return p.failf("expected %s, but found %q; correct the formula", wanted, textio.Shorten(p.rest))
}

// peek returns the next token. A match costs in proportion to all the text it is given.
func (p *parser) peek() string {
	text, known := p.tokens[len(p.rest)]
	if !known {
		text = token.FindString(p.rest[:min(len(p.rest), model.MaxNameLength+1)])
		p.tokens[len(p.rest)] = text
	}
	return text
}

func (p *parser) next() string {
	text := p.peek()
	p.rest = p.rest[len(text):]
	return text
}

func (p *parser) accept(text string) bool {
	found := strings.EqualFold(p.peek(), text)
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.unexpected(strconv.Quote(text))
	}
}

func (p *parser) level(n int) *model.Formula {
	operand := func() *model.Formula {
		if n == tightest {
			return p.primary()
		}
		return p.level(n + 1)
	}
	left := operand()
	for slices.Contains(levels[n], p.peek()) {
		operator := p.next()
		surprising := left == p.bareComparison
		right := operand()
		surprising = surprising || right == p.bareComparison
		if surprising && operator != "&" && operator != "|" {
			p.Notef(p.line, "XPPAUT compares before it does arithmetic, so that a<b+c is (a<b)+c; the family does what XPPAUT does, so check that this was meant")
		}
		if spellings[operator] != "" {
			operator = spellings[operator]
		}
		left = model.Infix(left, operator, right)
		if n == tightest && operator != "^" {
			p.bareComparison = left
		}
	}
	return left
}

func (p *parser) primary() *model.Formula {
	p.terms++
	p.depth++
	defer func() { p.depth-- }()
	switch text := p.peek(); {
	case p.terms > model.MaxParts:
		return p.fail(p.tooLarge(p.line))
	case p.depth > model.MaxNesting:
		return p.failf("the formula nests deeper than the limit of %d; name its parts", model.MaxNesting)
	case p.accept("-"):
		return model.Negative(p.level(tightest))
	case p.accept("+"):
		return p.primary()
	case p.accept("not"):
		return model.Not(p.level(tightest))
	case text == "(":
		return p.bracketed()
	case p.accept("i'"):
		if p.sumIndex == nil {
			return p.failf("i' has a value only inside a sum; correct the formula")
		}
		return model.Number(*p.sumIndex)
	case strings.IndexFunc(text, startsName) == 0:
		return p.named(p.next())
	case strings.ContainsAny(text, "0123456789"):
		x, err := strconv.ParseFloat(p.next(), 64)
		if err != nil {
			return p.failf("%s is too large a number; correct it", textio.Shorten(text))
		}
		return model.Number(x)
	}
	return p.unexpected("a number or a name")
}

func startsName(r rune) bool { return r == '_' || r < unicode.MaxASCII && unicode.IsLetter(r) }

func (p *parser) bracketed() *model.Formula {
	p.expect("(")
	inner := p.level(0)
	p.expect(")")
	p.bareComparison = nil
	return inner
}

func (p *parser) named(name string) *model.Formula {
	if p.peek() == "(" {
		return p.call(name)
	}
	for _, argument := range p.arguments {
		if strings.EqualFold(argument.Name, name) {
			return model.Read(argument)
		}
	}
	switch key := strings.ToLower(name); {
	case p.symbols[key] != nil && p.symbols[key].Role == model.Function:
		return p.failf("%s is a function; write %[1]s(…)", textio.Shorten(name))
	case p.symbols[key] != nil:
		return model.Read(p.symbols[key])
	case key == "t":
		return p.time
	case key == "pi":
		return model.Number(math.Pi)
	}
	return p.failf("unknown name %q; declare it, as in par %[1]s=1", textio.Shorten(name))
}

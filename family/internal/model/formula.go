package model

import "math"

// Formula is an expression in the operations of the family language. It is never changed once made.
type Formula struct {
	op     operation
	text   string // an operator, a built-in function's name, or verbatim text
	value  float64
	symbol *Symbol
	args   []*Formula
}

type operation int

const (
	number operation = iota
	adjustable
	reference
	infix
	prefix
	builtin
	invocation
	verbatim
)

// Time is t. It belongs to no model.
var Time = &Symbol{Name: "t", Role: State}

// Number is a constant. It may be infinite or NaN, which a family takes only in a branch of an if.
func Number(x float64) *Formula { return &Formula{op: number, value: x} }

// Adjustable is a number that becomes a range if the user asks for variation.
func Adjustable(x float64) *Formula { return &Formula{op: adjustable, value: x} }

// Read is the value of a symbol.
func Read(s *Symbol) *Formula { return &Formula{op: reference, symbol: s} }

// Call applies one of the family language's functions.
func Call(name string, args ...*Formula) *Formula {
	return &Formula{op: builtin, text: name, args: args}
}

// Invoke applies one of the model's functions.
func Invoke(function *Symbol, args ...*Formula) *Formula {
	return &Formula{op: invocation, symbol: function, args: args}
}

// Infix joins two formulas by one of + - * / ^ < <= > >= == != and or.
func Infix(a *Formula, operator string, b *Formula) *Formula {
	return &Formula{op: infix, text: operator, args: []*Formula{a, b}}
}

// Negative is −a.
func Negative(a *Formula) *Formula { return &Formula{op: prefix, text: "-", args: []*Formula{a}} }

// Not is 1 where a is 0, and else 0.
func Not(a *Formula) *Formula { return &Formula{op: prefix, text: "not ", args: []*Formula{a}} }

// Join puts an operator between terms, from the left. Without terms it is the number empty.
func Join(operator string, empty float64, terms ...*Formula) *Formula {
	if len(terms) == 0 {
		return Number(empty)
	}
	joined := terms[0]
	for _, term := range terms[1:] {
		joined = Infix(joined, operator, term)
	}
	return joined
}

// Literal returns the value of a formula that is a finite number, with or without a sign.
func (f *Formula) Literal() (x float64, ok bool) {
	if f.op == prefix && f.text == "-" {
		x, ok = f.args[0].Literal()
		return -x, ok
	}
	return f.value, f.op <= adjustable && math.Abs(f.value) <= math.MaxFloat64
}

// Reads calls visit with each symbol that the formula names. A nil formula names none.
func (f *Formula) Reads(visit func(*Symbol)) {
	if f == nil {
		return
	}
	if f.symbol != nil {
		visit(f.symbol)
	}
	for _, arg := range f.args {
		arg.Reads(visit)
	}
}

// Ordered is a relation that holds between each term and the next, as in a < b < c.
func Ordered(relation string, terms ...*Formula) *Formula {
	if len(terms) < 2 {
		return Number(1)
	}
	return &Formula{op: infix, text: relation, args: terms}
}

// Is reports whether the formula is a symbol alone.
func (f *Formula) Is(s *Symbol) bool { return f.op == reference && f.symbol == s }

// Fixed returns a plain number for an adjustable one, and any other formula as it is.
func (f *Formula) Fixed() *Formula {
	if f.op == adjustable {
		return Number(f.value)
	}
	return f
}

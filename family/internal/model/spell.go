package model

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
)

// How tightly each form binds in the family language.
const (
	disjunction = iota
	conjunction
	negation
	comparison
	sum
	product
	power
	atom
)

var operatorLevels = map[string]int{
	"or": disjunction, "and": conjunction,
	"<": comparison, "<=": comparison, ">": comparison, ">=": comparison, "==": comparison, "!=": comparison,
	"+": sum, "-": sum, "*": product, "/": product, "^": power,
}

// speller writes formulas with the fewest brackets that keep the order of their arithmetic.
type speller struct {
	strings.Builder
	vary     float64
	atStart  bool // t is 0
	piIsName bool // the model has a pi of its own
	depth    int  // a sum is as deep as it is long
	tooLarge bool // for any family, so spelling has stopped
}

// level is how tightly a formula binds. A sign counts as a sum, so that it never follows an operator.
func (f *Formula) level() int {
	switch {
	case f.op == infix:
		return operatorLevels[f.text]
	case f.op == prefix && f.text != "-":
		return negation
	case f.signed():
		return sum
	}
	return atom
}

func (f *Formula) signed() bool {
	return f.op == prefix && f.text == "-" || f.op <= adjustable && f.value < 0
}

// operand writes a formula, in brackets if it binds more loosely than least.
func (s *speller) operand(f *Formula, least int) {
	if f.level() >= least {
		s.formula(f)
		return
	}
	s.WriteByte('(')
	s.formula(f)
	s.WriteByte(')')
}

func (s *speller) formula(f *Formula) {
	s.depth++
	defer func() { s.depth-- }()
	s.tooLarge = s.tooLarge || s.Len() > familyfile.MaxFileSize || s.depth > familyfile.MaxNodes
	if s.tooLarge {
		return
	}
	switch f.op {
	case number, adjustable:
		s.number(f)
	case reference:
		s.name(f.symbol)
	case infix:
		s.infix(f)
	case prefix:
		s.WriteString(f.text)
		least := product
		if f.text != "-" {
			least = atom
		}
		s.operand(f.args[0], least)
	case builtin:
		s.call(f.text, f.args)
	case invocation:
		s.call(f.symbol.Name, f.args)
	case verbatim:
		s.WriteString(f.text)
	}
}

func (s *speller) infix(f *Formula) {
	level := f.level()
	left, right := level, level+1
	switch {
	case level == comparison, level == power: // a < b < c and a^b^c do not group from the left
		left++
	case level == product && f.args[0].signed(): // −a·b is the same number however it is grouped
		left = sum
	}
	s.operand(f.args[0], left)
	operator := f.text
	if level <= sum {
		operator = " " + operator + " "
	}
	for _, arg := range f.args[1:] {
		s.WriteString(operator)
		s.operand(arg, right)
	}
}

func (s *speller) call(name string, args []*Formula) {
	s.WriteString(name + "(")
	for i, arg := range args {
		if i > 0 {
			s.WriteString(", ")
		}
		s.formula(arg)
	}
	s.WriteByte(')')
}

func (s *speller) name(symbol *Symbol) {
	switch {
	case symbol == Time && s.atStart:
		s.WriteByte('0')
	case strings.EqualFold(symbol.Name, "not"): // before "and" it would be the operator
		s.WriteString("(" + symbol.Name + ")")
	default:
		s.WriteString(symbol.Name)
	}
}

// rangeDigits hides the rounding in 0.9 × 0.3, and keeps apart the ends of any useful range.
const rangeDigits = 14

func (s *speller) number(f *Formula) {
	switch x := f.value; {
	case math.IsNaN(x):
		s.WriteString("(0/0)")
	case math.IsInf(x, 0):
		fmt.Fprintf(s, "(%g/0)", math.Copysign(1, x))
	case f.op == adjustable && s.vary > 0 && x != 0:
		spread := s.vary * math.Abs(x)
		fmt.Fprintf(s, "uniform(%s, %s)", decimal(Round(x-spread, rangeDigits)), decimal(Round(x+spread, rangeDigits)))
	case x == math.Pi && !s.piIsName:
		s.WriteString("pi")
	default:
		s.WriteString(decimal(x))
	}
}

// decimal writes the shortest digits that read back as x, in a form that TOML shares: 1e-7, not 1e-07.
func decimal(x float64) string {
	if x == 0 {
		return "0"
	}
	digits, exponent, scientific := strings.Cut(strconv.FormatFloat(x, 'g', -1, 64), "e")
	if !scientific {
		return digits
	}
	whole, _ := strconv.Atoi(exponent)
	return digits + "e" + strconv.Itoa(whole)
}

// Round keeps some significant digits.
func Round(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return rounded
}

package model

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

var arithmetic = map[string]ode.Op{"+": ode.Add, "-": ode.Sub, "*": ode.Mul, "/": ode.Div, "^": ode.Pow}

// Evaluator computes formulas of numbers, arithmetic and built-in functions. The zero value is ready to use.
type Evaluator struct {
	// OnRead, unless it is nil, lets formulas read parameters too, and is told of each once.
	OnRead func(*Symbol)
	values map[*Symbol]float64
	failed bool
}

// Evaluate returns a formula's value, if it can be computed and is finite.
func (e *Evaluator) Evaluate(f *Formula) (float64, bool) {
	if e.values == nil {
		e.values = map[*Symbol]float64{}
	}
	e.failed = false
	x := e.value(f)
	return x, !e.failed && math.Abs(x) <= math.MaxFloat64
}

func (e *Evaluator) value(f *Formula) float64 {
	op, known := arithmetic[f.text]
	switch f.op {
	case number, adjustable:
		return f.value
	case reference:
		return e.parameter(f.symbol)
	case prefix:
		op = ode.Neg
	case builtin:
		op, known = ode.Named(f.text)
	}
	if !known {
		e.failed = true
		return 0
	}
	var operands [3]float64
	for i, arg := range f.args {
		operands[i] = e.value(arg)
	}
	return op.Function().Eval(operands[0], operands[1], operands[2])
}

func (e *Evaluator) parameter(s *Symbol) float64 {
	if e.OnRead == nil || s.Role != Parameter || s.Value == nil {
		e.failed = true
		return 0
	}
	if _, seen := e.values[s]; !seen {
		e.values[s] = math.NaN() // in a cycle
		e.values[s] = e.value(s.Value)
		e.OnRead(s)
	}
	return e.values[s]
}

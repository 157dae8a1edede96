package model

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

var arithmetic = map[string]ode.Op{"+": ode.Add, "-": ode.Sub, "*": ode.Mul, "/": ode.Div, "^": ode.Pow}

// Evaluate returns the value of a formula of numbers, arithmetic and built-in functions, if it is finite.
// Unless onRead is nil the formula may also read parameters, and onRead is told of each.
func (f *Formula) Evaluate(onRead func(*Symbol)) (float64, bool) {
	e := evaluator{onRead: onRead, values: map[*Symbol]float64{}}
	x := e.value(f)
	return x, !e.failed && math.Abs(x) <= math.MaxFloat64
}

type evaluator struct {
	onRead func(*Symbol)
	values map[*Symbol]float64
	failed bool
}

func (e *evaluator) value(f *Formula) float64 {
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

func (e *evaluator) parameter(s *Symbol) float64 {
	if e.onRead == nil || s.Role != Parameter || s.Value == nil {
		e.failed = true
		return 0
	}
	if _, seen := e.values[s]; !seen {
		e.values[s] = math.NaN() // in a cycle
		e.values[s] = e.value(s.Value)
		e.onRead(s)
	}
	return e.values[s]
}

package ode

import (
	"math"
	"testing"
)

func TestApplyGivesClosedForms(t *testing.T) {
	for _, c := range []struct {
		op         Op
		a, b, want float64
	}{
		{Add, 2, 3, 5}, {Sub, 2, 3, -1}, {Mul, 2, 3, 6}, {Div, 3, 2, 1.5}, {Pow, -2, 3, -8}, {Pow, 4, 1.5, 8},
		{Min, 2, 3, 2}, {Max, 2, 3, 3}, {Neg, 2, 0, -2}, {Abs, -2, 0, 2}, {Sqrt, 9, 0, 3},
		{Exp, math.Ln2, 0, 2}, {Log, 10, 0, math.Ln10}, {Sin, math.Pi / 6, 0, 0.5}, {Cos, math.Pi / 3, 0, 0.5},
		{Tan, math.Pi / 3, 0, math.Sqrt(3)}, {Cot, math.Pi / 6, 0, math.Sqrt(3)}, {Atan, 1, 0, math.Pi / 4},
		{Sinh, math.Ln2, 0, 0.75}, {Cosh, math.Ln2, 0, 1.25}, {Tanh, math.Ln2, 0, 0.6},
	} {
		if got := c.op.Function().Eval(c.a, c.b, 0); !(math.Abs(got-c.want) < 1e-14) {
			t.Errorf("op %d of %g, %g = %g, want %g", c.op, c.a, c.b, got, c.want)
		}
	}
}

func TestSlopeReadsEveryKindOfLeaf(t *testing.T) {
	s := System{
		Nodes: []Node{
			{Op: State, A: 1}, {Op: Parameter}, {Op: Time}, {Op: Const, Value: 7},
			{Op: Mul, A: 0, B: 1}, {Op: Sub, A: 2, B: 3}, {Op: Neg, A: 5},
		},
		Slopes: []int32{4, 6},
	}
	var out [2]float64
	s.Slope(2, []float64{3}, []float64{0, 4}, out[:])
	if out != [2]float64{12, 5} {
		t.Errorf("got %v, want [12 5]", out)
	}
}

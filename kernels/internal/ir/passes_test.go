package ir_test

import (
	"math"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

func ops(code []ir.Instr) (list []ir.Op) {
	for _, in := range code {
		list = append(list, in.Op)
	}
	return list
}

func TestFinishFoldsSharesFusesAndHoistsOutOfTheLoop(t *testing.T) {
	b := &ir.Builder{}
	p, x := b.Param(), b.Load(b.Bind(ir.Binding{}), 0, 1)[0]
	y := b.Carry(x)
	b.Emit(ir.OpExp, y) // dead
	if b.Mul(x, p) != b.Mul(p, x) || b.Add(x, b.Mul(b.Sub(b.Const(2), b.Const(2)), y)) != x {
		t.Error("a repeated or vanishing term was kept")
	}
	b.Sum(b.Advance(y, b.Add(b.Mul(b.Neg(y), b.Div(x, b.Mul(p, p))), x)))
	program, err := b.Finish("test")
	if err != nil {
		t.Fatal(err)
	}
	want := []ir.Op{ir.OpParam, ir.OpMul, ir.OpLoad, ir.OpDiv,
		ir.OpCarry, ir.OpNegMulAdd, ir.OpFinal, ir.OpSum}
	if got := ops(program.Code); !slices.Equal(got, want) || program.Before != 2 || program.Body != 4 || program.After != 6 {
		t.Errorf("got %v, cut at %d, %d and %d", got, program.Before, program.Body, program.After)
	}
}

func TestFinishRefusesASumInsideTheLoop(t *testing.T) {
	b := &ir.Builder{}
	b.Sum(b.Carry(b.Param()))
	if _, err := b.Finish("test"); err == nil {
		t.Error("no error")
	}
}

func TestHoistMovesWorkThatNoParameterAffects(t *testing.T) {
	b := &ir.Builder{}
	p, x := b.Param(), b.Load(b.Bind(ir.Binding{}), 0, 1)[0]
	b.Sum(b.Add(b.Mul(p, b.Emit(ir.OpExp, x)), x))
	once, rest := b.Hoist()

	device := cpu.Open(1)
	defer func() { _ = device.Close() }()
	s := target.NewSession(t.Context(), device)
	in, shared := s.Upload([]float64{0, 1}, 2), s.Alloc(1, 2)
	s.Compile("once", once).Run(2, 1, 0, nil, in, shared)
	main := s.Compile("rest", rest)
	if got, want := main.Run(2, 1, 0, []float64{3}, in, shared)[0], 3*(1+math.E)+1; math.Abs(got-want) > 1e-14 || s.Err() != nil {
		t.Errorf("got %v, %v; want %v", got, s.Err(), want)
	}
	if len(main.Program.Code) != 5 {
		t.Errorf("left in the main program: %v", ops(main.Program.Code))
	}
}

func TestAccumulateMakesTwoMultiplyAddsWithAnySigns(t *testing.T) {
	device := cpu.Open(1)
	defer func() { _ = device.Close() }()
	inputs := []float64{1000, 2, 3, 50, 7}
	for signs := range 8 {
		b, want := &ir.Builder{}, 0.0
		x := b.Load(b.Bind(ir.Binding{}), 0, len(inputs))
		terms := []ir.Value{x[0], b.Mul(x[1], x[2]), b.Mul(x[3], x[4])}
		for i, value := range []float64{1000, 2 * 3, 50 * 7} {
			if signs>>i&1 == 1 {
				terms[i], value = b.Neg(terms[i]), -value
			}
			want += value
		}
		b.Sum(b.Accumulate(terms[0], b.Add(terms[1], terms[2])))
		s := target.NewSession(t.Context(), device)
		routine := s.Compile("accumulate", b)
		if got := routine.Run(1, 1, 0, nil, s.Upload(inputs, 1))[0]; got != want || s.Err() != nil {
			t.Errorf("signs %03b: got %v, %v; want %v", signs, got, s.Err(), want)
		}
		if code := ops(routine.Program.Code); slices.Contains(code, ir.OpMul) {
			t.Errorf("signs %03b: a product is left in %v", signs, code)
		}
	}
}

// Package kerneltest checks one device against another on random programs.
package kerneltest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

const rows = 4

// Random returns a program that mixes all operations and all kinds of binding,
// with a loop half of the time. Its outputs stay within ±4 for finite inputs.
func Random(rng *rand.Rand) *ir.Program {
	b := &ir.Builder{}
	g := generator{b, rng}
	size := 4 << rng.IntN(7) // the larger ones spill registers
	pool := append(b.Params(1+rng.IntN(4)), b.Const(rng.NormFloat64()))
	pool = g.grow(pool, 3)
	pool = append(pool, b.Load(b.Bind(ir.Binding{}), 0, rows)...)
	pool = append(pool, b.Load(b.Bind(ir.Binding{CandidateRows: rows}), 0, rows)...)
	pool = g.grow(pool, size)
	if rng.IntN(2) == 0 {
		carried := make([]ir.Value, 1+rng.IntN(size))
		for i := range carried {
			carried[i] = b.Carry(g.pick(pool))
		}
		inside := append(b.Load(b.Bind(ir.Binding{StepRows: rows}), 0, rows), pool...)
		inside = g.grow(append(inside, carried...), size)
		b.Store(b.Bind(ir.Binding{StepRows: 1, CandidateRows: MaxSteps}), 0, g.output(inside))
		for _, c := range carried {
			pool = append(pool, b.Advance(c, g.pick(inside)))
		}
		pool = g.grow(pool, size/2)
	}
	out := b.Bind(ir.Binding{CandidateRows: rows})
	for row := range rows {
		b.Store(out, row, g.output(pool))
	}
	for range rng.IntN(size) {
		b.Sum(g.output(pool))
	}
	p, err := b.Finish("random")
	if err != nil {
		panic(err)
	}
	return p
}

// MaxSteps is the most steps for which a Random program's outputs do not overlap.
const MaxSteps = 5

const bound = 4

type generator struct {
	*ir.Builder
	rng *rand.Rand
}

func (g generator) pick(pool []ir.Value) ir.Value { return pool[g.rng.IntN(len(pool))] }

// tame clamps v, and so hides a NaN's sign and payload, which devices may choose freely.
func (g generator) tame(v ir.Value) ir.Value {
	return g.Emit(ir.OpMax, g.Emit(ir.OpMin, v, g.Const(bound)), g.Const(-bound))
}

func (g generator) output(pool []ir.Value) ir.Value { return g.tame(g.pick(pool)) }

func (g generator) grow(pool []ir.Value, n int) []ir.Value {
	for range n {
		op := ir.OpSqrt + ir.Op(g.rng.IntN(int(ir.OpPow-ir.OpSqrt)+1))
		if op == ir.OpStore || op == ir.OpSum || op > ir.OpNeg && g.rng.IntN(4) > 0 {
			op = ir.OpMulAdd
		}
		args := []ir.Value{g.pick(pool), g.pick(pool), g.pick(pool)}
		var v ir.Value
		switch op {
		case ir.OpShiftLeft:
			v = g.Select(g.Shift(args[0], 1+g.rng.IntN(63)), args[1], args[2])
		case ir.OpShiftRight:
			v = g.Emit(ir.OpOr, g.Shift(args[0], -12-g.rng.IntN(52)), g.Const(1))
		case ir.OpLess, ir.OpLessEqual, ir.OpEqual:
			v = g.Select(g.Emit(op, args[0], args[1]), args[2], g.pick(pool))
		default:
			v = g.tame(g.Emit(op, args[:op.Arity()]...))
		}
		pool = append(pool, v)
	}
	return pool
}

// Compare runs a Random program on both devices with the same random inputs.
// Stored values must have the same bits, and sums agree to 1e-12 of their scale.
// It returns the sums of both, for callers that demand more.
func Compare(tb testing.TB, want, got target.Device, p *ir.Program, rng *rand.Rand, tasks int) (wantSums, gotSums []float64) {
	tb.Helper()
	shape := target.Launch{Tasks: tasks, Candidates: 1 + rng.IntN(3), Steps: rng.IntN(MaxSteps + 1)}
	seed := rng.Uint64()
	wantSums, wantRows := run(tb, want, p, shape, seed)
	gotSums, gotRows := run(tb, got, p, shape, seed)
	for i := range wantRows {
		if math.Float64bits(wantRows[i]) != math.Float64bits(gotRows[i]) {
			tb.Fatalf("%d tasks, %d steps: %s stored %v in row %d for task %d, but %s stored %v",
				tasks, shape.Steps, got.Name(), gotRows[i], i/tasks, i%tasks, want.Name(), wantRows[i])
		}
	}
	for i := range wantSums {
		if !(math.Abs(wantSums[i]-gotSums[i]) <= 1e-12*bound*float64(tasks)) {
			tb.Fatalf("%d tasks, %d steps: sum %d is %v on %s, but %v on %s",
				tasks, shape.Steps, i, gotSums[i], got.Name(), wantSums[i], want.Name())
		}
	}
	return wantSums, gotSums
}

// run returns the sums, and the contents of all buffers afterwards.
func run(tb testing.TB, device target.Device, p *ir.Program, l target.Launch, seed uint64) (sums, contents []float64) {
	tb.Helper()
	check := func(err error) {
		tb.Helper()
		if err != nil {
			tb.Fatalf("%s: %v", device.Name(), err)
		}
	}
	rng := rand.New(rand.NewPCG(seed, 0))
	draw := func(n int) []float64 {
		data := make([]float64, n)
		for i := range data {
			data[i] = rng.NormFloat64()
		}
		return data
	}
	kernel, err := device.Compile(p)
	check(err)
	defer kernel.Free()
	l.Params, l.Sums = draw(l.Candidates*p.Params), draw(l.Candidates*p.Sums)
	for _, binding := range p.Bindings {
		// The spare row shows a write beyond the end.
		height := 1 + binding.Rows + max(0, l.Steps-1)*binding.StepRows + (l.Candidates-1)*binding.CandidateRows
		buffer, err := device.Alloc(height, l.Tasks)
		check(err)
		defer buffer.Free()
		check(buffer.Write(0, draw(height*l.Tasks)))
		l.Buffers = append(l.Buffers, buffer)
	}
	check(kernel.Run(tb.Context(), &l))
	for _, buffer := range l.Buffers {
		height, _ := buffer.Shape()
		data := make([]float64, height*l.Tasks)
		check(buffer.Read(0, data))
		contents = append(contents, data...)
	}
	return l.Sums, contents
}

// Map builds a function of the input rows, runs it on the device, and returns its output rows.
func Map(tb testing.TB, device target.Device, inputs [][]float64, function func(b *ir.Builder, inputs []ir.Value) []ir.Value) [][]float64 {
	tb.Helper()
	b := &ir.Builder{}
	results := function(b, b.Load(b.Bind(ir.Binding{}), 0, len(inputs)))
	b.Store(b.Bind(ir.Binding{}), 0, results...)
	tasks := len(inputs[0])
	s := target.NewSession(tb.Context(), device)
	defer s.Free()
	in, out := s.Alloc(len(inputs), tasks), s.Alloc(len(results), tasks)
	for i, row := range inputs {
		s.Write(in, i, row)
	}
	s.Compile("map", b).Run(tasks, 1, 0, nil, in, out)
	outputs := make([][]float64, len(results))
	for i := range outputs {
		outputs[i] = s.Read(out, i, make([]float64, tasks))
	}
	if err := s.Err(); err != nil {
		tb.Fatal(err)
	}
	return outputs
}

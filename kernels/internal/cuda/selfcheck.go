package cuda

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

const (
	checkTasks      = 2*tile + 7
	checkCandidates = 2
	checkSteps      = 3
	checkOutputs    = 32 // rows for each candidate
)

// compareWithCPU refuses a device that computes other numbers than the CPU.
func compareWithCPU(d target.Device) error {
	reference := cpu.OpenBackend(cpu.Portable, 1)
	wantRows, wantSums, err := runCheck(reference)
	if closeErr := reference.Close(); err != nil || closeErr != nil {
		return fmt.Errorf("computing the results to expect from %s: %w", d.Name(), cmp.Or(err, closeErr))
	}
	gotRows, gotSums, err := runCheck(d)
	if err != nil {
		return err
	}
	disagree := func(got, want float64) error {
		return fmt.Errorf("%s disagrees with the CPU on a test batch (%v instead of %v), so it will not be used; update the NVIDIA driver, or use the CPU",
			d.Name(), got, want)
	}
	for i, want := range wantRows {
		if math.Float64bits(gotRows[i]) != math.Float64bits(want) {
			return disagree(gotRows[i], want)
		}
	}
	for i, want := range wantSums {
		if !(math.Abs(gotSums[i]-want) <= 1e-12*(math.Abs(want)+checkTasks)) {
			return disagree(gotSums[i], want)
		}
	}
	return nil
}

func runCheck(d target.Device) (rows, sums []float64, err error) {
	// Short binary fractions make every kind of comparison come out both ways.
	inputs := make([]float64, (2+checkSteps)*checkTasks)
	for i := range inputs {
		inputs[i] = float64(i*i%13-6)/4 + 0.125
	}
	s := target.NewSession(context.Background(), d)
	defer s.Free()
	rows = make([]float64, checkCandidates*checkOutputs*checkTasks)
	in, out := s.Upload(inputs, checkTasks), s.Upload(rows, checkTasks)
	routine := s.Compile("self_check", checkProgram())
	sums = make([]float64, checkCandidates*routine.Program.Sums)
	routine.Queue(target.Launch{Tasks: checkTasks, Candidates: checkCandidates, Steps: checkSteps,
		Params: []float64{0.75, -1.5}, Buffers: []target.Buffer{in, in, out}, Sums: sums})
	return s.Read(out, 0, rows), sums, s.Err()
}

// checkProgram stores and sums the result of every operation, and of a loop.
func checkProgram() *ir.Builder {
	b := &ir.Builder{}
	theta, x := b.Param(), b.Load(b.Bind(ir.Binding{}), 0, 2)
	results := []ir.Value{
		b.Emit(ir.OpSqrt, b.Abs(x[0])),
		b.Emit(ir.OpMax, x[1], b.Const(-0.5)),
		b.Select(b.Shift(x[0], 12), x[1], theta),
		b.Emit(ir.OpOr, b.Shift(x[1], -20), b.Const(1)),
	}
	for op := ir.OpAdd; op <= ir.OpSelect; op++ {
		v := b.Emit(op, []ir.Value{x[0], x[1], theta}[:op.Arity()]...)
		switch op {
		case ir.OpLess, ir.OpLessEqual, ir.OpEqual:
			v = b.Emit(ir.OpAnd, v, theta)
		case ir.OpAnd, ir.OpOr, ir.OpXor: // keep the result a modest number
			v = b.Emit(ir.OpOr, b.Shift(v, -12), b.Const(1))
		}
		results = append(results, v)
	}
	carried := b.Carry(x[0])
	term := b.Load(b.Bind(ir.Binding{StepRows: 1}), 2, 1)[0]
	results = append(results, b.Advance(carried, b.Add(b.Mul(carried, theta), term)))
	b.Store(b.Bind(ir.Binding{CandidateRows: checkOutputs}), 0, results...)
	b.Sum(results...)
	return b
}

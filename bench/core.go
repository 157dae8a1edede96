package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/csource"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// core measures the generated code against gcc's, and against the most that the core can do.
func (b *bench) core() error {
	for _, family := range []string{"vanderpol", "pendulum"} {
		w := vanDerPol
		w.family, w.threads = family, 1
		if err := b.againstGCC(w); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) againstGCC(w workload) error {
	// Rounds of a millisecond or two, and many of them, so that some escape every interruption.
	const repeats, moreRounds = 40, 20
	t, err := w.start()
	if err != nil {
		return err
	}
	defer t.close()
	t.Advance()
	var rows []float64
	var firstRows []int
	for i := range t.Loss.Parts[0].Buffers {
		firstRows = append(firstRows, len(rows)/w.tasks)
		rows = append(rows, t.rows(i)...)
	}
	program := t.Loss.Routine.Program
	folder, err := b.lay(append(rows, t.Theta...), map[string]string{"program.h": csource.Write(program, w.tasks, firstRows)})
	if err != nil {
		return err
	}
	// gcc keeps to 256-bit vectors unless asked, so it gets the better of both widths.
	contenders := []contender{t.sums(t.Theta, repeats)}
	for _, width := range []string{"256", "512"} {
		command := []string{"gcc", "-march=native", "-mprefer-vector-width=" + width, "-fopt-info-vec-optimized", "-o", width, "program.c", "-lm"}
		notes, err := execute(folder, append(command, csource.Flags...)...)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(strings.Split(notes, "\n"), func(note string) bool {
			return strings.HasPrefix(note, "program.h") && strings.Contains(note, "loop vectorized")
		}) {
			return errors.New("gcc did not vectorise the program, so the comparison would flatter rknn-gpu")
		}
		gcc := newProcess(folder, "./"+width, "rows.bin", fmt.Sprint(repeats))
		defer gcc.stop()
		contenders = append(contenders, contender(gcc.next).repeated(repeats))
	}
	patient := *b
	patient.rounds *= moreRounds
	times, err := patient.fastest(1e-12, contenders...)
	if err != nil {
		return err
	}
	b.ratio(w.family+", against gcc -O3 -march=native", slices.Min(times[1:]), times[0])

	peak, err := patient.peak()
	flops, multiplies := countArithmetic(program)
	rate := float64(w.tasks) / times[0]
	b.row(w.family+", share of the FMA peak", "%9.0f%%   %.0f of %.0f GFLOP/s; the multipliers are busy %.0f%% of the time",
		100*flops*rate/(2*peak), flops*rate/1e9, 2*peak/1e9, 100*multiplies*rate/peak)
	return err
}

// countArithmetic returns one task's floating-point operations, and its instructions that need a multiplier.
func countArithmetic(p *kernels.Program) (flops, multiplies float64) {
	for _, in := range p.Code[p.Before:] {
		switch in.Op {
		case kernels.OpMulAdd, kernels.OpMulSub, kernels.OpNegMulAdd:
			flops, multiplies = flops+2, multiplies+1
		case kernels.OpMul:
			flops, multiplies = flops+1, multiplies+1
		case kernels.OpAdd, kernels.OpSub, kernels.OpSum, kernels.OpDiv, kernels.OpSqrt:
			flops++
		}
	}
	return flops, multiplies
}

// peak returns the fused multiply-adds per second of one core that does nothing else.
func (b *bench) peak() (float64, error) {
	const chains, length, steps, tasks = 12, 64, 400, 32
	code := &kernels.Builder{}
	factor, values := code.Param(), make([]kernels.Value, chains)
	for i := range values {
		values[i] = code.Carry(code.Const(float64(i)))
	}
	carried := slices.Clone(values)
	for i := range chains * length {
		// Each chain reads the next, so that no schedule can run one alone and wait on its latency.
		values[i%chains] = code.Emit(kernels.OpMulAdd, values[(i+1)%chains], factor, values[i%chains])
	}
	for i := range values {
		code.Sum(code.Advance(carried[i], values[i]))
	}
	session, err := kernels.Open(context.Background(), kernels.Options{Device: "cpu", Threads: 1})
	if err != nil {
		return 0, err
	}
	defer func() { _ = session.Close() }() // the CPU has nothing to report
	routine := session.Compile("peak", code)
	times, err := b.fastest(0, timed(func() ([]float64, error) { return routine.Run(tasks, 1, steps, []float64{1e-9}), session.Err() }))
	if err != nil {
		return 0, err
	}
	return chains * length * steps * tasks / times[0], nil
}

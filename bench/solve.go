package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func (b *bench) solve() error { return b.solveEnsemble(100_000) }

// solveEnsemble times all of engine.Solve, which draws the tasks and compiles its
// kernel. The peers are given their tasks, and are timed on integration alone.
func (b *bench) solveEnsemble(tasks int) error {
	const steps = 100
	f, err := family.Load("vanderpol")
	if err != nil {
		return err
	}
	o := engine.SolveOptions{Options: engine.Options{Device: "cpu", Threads: 1}, Step: f.Horizon() / steps, Samples: tasks}
	solve := func(emit func(*engine.Solution)) error {
		_, err := engine.Solve(context.Background(), f, tableau.Reference(4), o, func(s *engine.Solution) error { emit(s); return nil })
		return err
	}
	rows, final := make([]float64, 3*tasks), make([]float64, 2*tasks)
	if err := solve(func(s *engine.Solution) {
		for row, x := range slices.Concat(s.Parameters, s.Initial) {
			rows[row*tasks+s.Task] = x
		}
	}); err != nil {
		return err
	}
	folder, err := b.lay(rows, nil)
	if err != nil {
		return err
	}
	if _, err := execute(folder, "g++", "-std=c++17", "-O3", "-march=native", "-o", "boost_solve", "boost_solve.cpp"); err != nil {
		return err
	}
	boost := newProcess(folder, "./boost_solve", "rows.bin", fmt.Sprint(steps), fmt.Sprint(o.Step))
	defer boost.stop()
	numpy := newPython(folder, "numpy", "numpy_solve.py", "rows.bin", fmt.Sprint(steps), fmt.Sprint(o.Step))
	defer numpy.stop()
	ours := timed(func() ([]float64, error) {
		return final, solve(func(s *engine.Solution) { copy(final[2*s.Task:], s.States) })
	})
	times, err := b.fastest(1e-12, ours, boost.next, numpy.next)
	if err != nil {
		return err
	}
	b.ratio("against Boost.odeint, per task", times[1], times[0])
	b.ratio("against vectorised NumPy", times[2], times[0])
	return nil
}

// Bench runs rknn-gpu beside its peers, checks that both compute the same
// numbers, and prints the ratios of their times.
//
//	go run ./bench [NAME...]
//
// The peers need gcc, g++, Boost, GNU time, and Python with NumPy and PyTorch.
package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// bench is one run.
type bench struct {
	out    io.Writer
	folder string // for the peers' files
	rounds int    // each time is the shortest of this many
}

var benchmarks = []struct {
	name, title string
	run         func(*bench) error
}{
	{"step", "Training step: Van der Pol, 3 stages, order 3", (*bench).step},
	{"core", "The step's program on one core", (*bench).core},
	{"solve", "Solve: rk4 on 100,000 Van der Pol tasks, 100 steps, one core", (*bench).solve},
	{"ensemble", "Ensembles at an error of 1e-6: time for each task with the learned method, one core", (*bench).ensemble},
	{"scaling", "Cost of a training step", (*bench).scaling},
	{"verdict", "The verdict's part of the default run", (*bench).verdict},
	{"process", "Whole processes", (*bench).processes},
	{"limits", "At the limits", (*bench).limits},
	{"memory", "Methods with memory", (*bench).memory},
	{"error", "The cheapest method for an error", (*bench).cheapest},
	{"release", "Six stages, against the first release", (*bench).release},
	{"race", "Time to an error ratio of 0.24 on Van der Pol", (*bench).race},
}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(wanted []string) (err error) {
	var names []string
	for _, benchmark := range benchmarks {
		names = append(names, benchmark.name)
	}
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return fmt.Errorf("unknown benchmark %q; choose from %v", name, names)
		}
	}
	b := &bench{out: os.Stdout, rounds: 25}
	if b.folder, err = os.MkdirTemp("", "rknn-bench"); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(b.folder)) }()
	fmt.Printf("%s/%s, %d cores, %s\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), kernels.CPUBackends()[0])
	for _, benchmark := range benchmarks {
		if len(wanted) > 0 && !slices.Contains(wanted, benchmark.name) {
			continue
		}
		fmt.Printf("\n%s\n", benchmark.title)
		if err := benchmark.run(b); err != nil {
			return fmt.Errorf("%s: %w", benchmark.name, err)
		}
	}
	return nil
}

func (b *bench) row(label, format string, cells ...any) {
	fmt.Fprintf(b.out, "  %-44s%s\n", label, fmt.Sprintf(format, cells...))
}

func (b *bench) ratio(label string, theirs, ours float64) {
	b.row(label, "%9.2f×   %s against %s", theirs/ours, duration(ours), duration(theirs))
}

func duration(seconds float64) string {
	for _, unit := range []string{"s", "ms", "µs"} {
		if seconds >= 0.9995 {
			return fmt.Sprintf("%.3g %s", seconds, unit)
		}
		seconds *= 1000
	}
	return fmt.Sprintf("%.3g ns", seconds)
}

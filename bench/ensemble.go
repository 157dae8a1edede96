package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	ensembleError = 1e-6
	// A round lasts a second or so, and there are many, so each is repeated less often than in other benchmarks.
	ensembleRounds = 5
	screeningShare = 16 // rivals are screened on this part of the tasks
)

var ensembleFamilies = []string{"vanderpol", "brusselator", "kepler", "lotka", "pendulum", "duffing"}

// ensembleSize is the tasks in a round. Times are compared for each task, so the slow peer needs fewer.
type ensembleSize struct{ ours, peer int }

func (b *bench) ensemble() error {
	b = &bench{out: b.out, folder: b.folder, rounds: min(b.rounds, ensembleRounds)}
	var overPublished, overBoost, onAllCores []float64
	for _, name := range ensembleFamilies {
		f, err := family.Load(name)
		if err != nil {
			return err
		}
		trained, err := engine.Train(context.Background(), f, engine.TrainOptions{
			Options: engine.Options{Device: "cpu", Seed: 1}, Settings: tableau.Settings{Error: ensembleError}})
		if err != nil {
			return err
		}
		learned := solver{family: f, method: trained.Tableau, options: engine.SolveOptions{Step: trained.Tableau.Training.Step[0]}}
		speedUp, err := b.raceEnsemble(learned, ensembleSize{ours: 4_000_000, peer: 20_000})
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		overPublished = append(overPublished, speedUp.overPublished)
		overBoost = append(overBoost, speedUp.overBoost)
		onAllCores = append(onAllCores, speedUp.onAllCores)
	}
	b.row("median against the fastest published method", "%9.2f×", median(overPublished))
	b.row("median against Boost.odeint", "%9.2f×", median(overBoost))
	b.row(fmt.Sprintf("  on %d cores, against Boost's one", runtime.NumCPU()), "%9.2f×", median(onAllCores))
	return nil
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// speedUps are how many times faster the learned method is. The first two are of one core against one.
type speedUps struct{ overPublished, overBoost, onAllCores float64 }

// raceEnsemble times the learned method and its rivals. Our times are of all of engine.Solve,
// which draws the tasks and compiles its kernels. Boost is given its tasks, and is timed on integration alone.
func (b *bench) raceEnsemble(learned solver, size ensembleSize) (speedUps, error) {
	f := learned.family
	judge := &judge{family: f}
	reached, evaluations, err := judge.measure(learned)
	if err != nil {
		return speedUps{}, err
	}
	if !(reached <= errorSlack*ensembleError) {
		return speedUps{}, fmt.Errorf("the learned method has an error of %.3g on other tasks", reached)
	}
	published, err := b.fastestPublished(judge, evaluations, size.ours/screeningShare)
	if err != nil {
		return speedUps{}, err
	}
	rows := make([]float64, (len(f.Parameters())+len(f.States()))*size.peer)
	err = learned.solve(size.peer, func(s *engine.Solution) {
		for row, x := range slices.Concat(s.Parameters, s.Initial) {
			rows[row*size.peer+s.Task] = x
		}
	})
	if err != nil {
		return speedUps{}, err
	}
	folder, err := b.lay(rows, nil)
	if err != nil {
		return speedUps{}, err
	}
	if _, err := execute(folder, "g++", "-std=c++17", "-O3", "-march=native", "-DFAMILY="+f.Name(), "-o", "boost_adaptive", "boost_adaptive.cpp"); err != nil {
		return speedUps{}, err
	}
	boost := newProcess(folder, "./boost_adaptive", "rows.bin", fmt.Sprint(f.Horizon()), fmt.Sprint(ensembleError), "choice.txt")
	defer boost.stop()
	// The error bounds only 95% of the tasks, and the worst of 20,000 is at the edge of a fixed step's stability.
	// So this checks only that all solve the same tasks; each contender's error was measured apart.
	const worstTask = 0.05
	parallel := learned
	parallel.options.Threads = runtime.NumCPU()
	times, err := b.fastest(worstTask, learned.contender(size), published.contender(size), contender(boost.next).repeated(size.peer), parallel.contender(size))
	if err != nil {
		return speedUps{}, err
	}
	stepper, err := os.ReadFile(filepath.Join(folder, "choice.txt"))
	if err != nil {
		return speedUps{}, err
	}
	b.ratio(fmt.Sprintf("%s, against %s", f.Name(), published), times[1], times[0])
	b.ratio("  Boost's "+string(stepper), times[2], times[0])
	return speedUps{overPublished: times[1] / times[0], overBoost: times[2] / times[0], onAllCores: times[2] / times[3]}, nil
}

// solver is one way to solve a family, by default on one core.
type solver struct {
	family  *family.Family
	method  *tableau.Tableau
	options engine.SolveOptions
}

func (s solver) String() string {
	if s.options.Rtol > 0 {
		return "adaptive " + s.method.Name
	}
	return s.method.Name
}

func (s solver) solve(tasks int, visit func(*engine.Solution)) error {
	s.options.Options, s.options.Samples = engine.Options{Device: "cpu", Threads: max(1, s.options.Threads)}, tasks
	_, err := engine.Solve(context.Background(), s.family, s.method, s.options, func(solution *engine.Solution) error {
		visit(solution)
		return nil
	})
	return err
}

// contender gives the time for one task, and the final states of the peer's tasks.
func (s solver) contender(size ensembleSize) contender {
	var final []float64
	return timed(func() ([]float64, error) {
		final = final[:0]
		err := s.solve(size.ours, func(solution *engine.Solution) {
			if solution.Task < size.peer {
				final = append(final, solution.States...)
			}
		})
		return final, err
	}).repeated(size.ours)
}

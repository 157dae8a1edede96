package engine

import (
	"cmp"
	"context"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/search"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Each kind of work opens its device with an estimate of its size, from which "auto" chooses.
// An estimate need only be right to within a few times. Where it cannot know, it guesses low, which favours the CPU.

func (o TrainOptions) open(ctx context.Context, f *family.Family) (*run, error) {
	return o.openFor(ctx, f, o.work, o.Progress)
}

func (o EvalOptions) open(ctx context.Context, f *family.Family) (*run, error) {
	return o.openFor(ctx, f, o.work, o.Progress)
}

func (o SolveOptions) open(ctx context.Context, f *family.Family) (*run, error) {
	return o.openFor(ctx, f, o.work, o.Progress)
}

// stageOperations is what a stage costs one task: f, and a few multiples of earlier slopes for each state.
func stageOperations(m *familyfile.Family) float64 {
	const perState = 4
	return float64(len(m.System().Nodes) + perState*len(m.System().States))
}

func (o TrainOptions) work(m *familyfile.Family) kernels.Work {
	s, err := completed(o.Settings, m)
	switch {
	case err != nil || m.CheckSteps() != nil:
		return kernels.Work{} // the run will be refused
	case s.Method == methodPaper:
		tasks, steps := float64(s.Samples), float64(s.Steps)
		stages := paperConfig(s).Passes() * float64(s.Stages)
		return kernels.Work{Operations: steps * tasks * stages * stageOperations(m), Width: tasks, Launches: steps * paper.LaunchesPerStep}
	}
	s.Stages = cmp.Or(s.Stages, defaultStages) // training for an error leaves them open
	return search.Work(m, search.Config{Shape: shapeOf(s), Order: s.Order, Starts: s.Starts, Samples: s.Samples, Steps: s.Steps})
}

func (o EvalOptions) work(m *familyfile.Family) kernels.Work {
	const (
		rivalStages = 200 // of all the methods that a verdict compares with
		gridFactor  = 4   // the steps of all grids, over those of the finest
		launches    = 1000
	)
	smallest, _ := m.Steps()
	tasks := float64(min(o.Samples, m.Available(familyfile.All)))
	return kernels.Work{Operations: tasks * gridFactor * m.Horizon() / smallest * rivalStages * stageOperations(m), Width: tasks, Launches: launches}
}

func (o SolveOptions) work(m *familyfile.Family) kernels.Work {
	const (
		usualStages  = 4
		usualSamples = 1000
		widestChunk  = 1 << 16
	)
	_, largest := m.Steps()
	tasks := float64(min(cmp.Or(o.Samples, usualSamples), m.Available(familyfile.All)))
	if o.Samples == 0 && m.HasTasks() {
		tasks = float64(m.Available(familyfile.All))
	}
	steps := m.Horizon() / cmp.Or(o.Step, largest)
	return kernels.Work{Operations: tasks * steps * usualStages * stageOperations(m), Width: min(tasks, widestChunk), Launches: tasks / widestChunk}
}

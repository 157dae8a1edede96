package main

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const seed = 1

// workload is a run of the paper's method.
type workload struct {
	family, set                   string
	stages, order, tasks, threads int
}

var vanDerPol = workload{family: "vanderpol", stages: 3, order: 3, tasks: paper.DefaultSamples}

// training is a workload, labelled and compiled.
type training struct {
	*paper.Trainer
	model *familyfile.Family
}

func (w workload) start() (*training, error) {
	m, err := familyfile.Load(w.family)
	if err == nil && w.set != "" {
		m, err = m.Set(w.set)
	}
	if err != nil {
		return nil, err
	}
	config := paper.DefaultConfig(w.stages, w.order, w.tasks)
	session, err := kernels.Open(context.Background(), kernels.Options{Device: "cpu", Threads: w.threads})
	if err != nil {
		return nil, err
	}
	p := testbed.New(session, m, seed)
	return &training{paper.NewTrainer(config, paper.NewLoss(p, config), paper.Start(w.stages, seed)), m}, p.Session.Err()
}

func (t *training) close() { _ = t.Loss.Session.Close() } // the CPU has nothing to report

// steps returns a contender that takes n steps, and gives the last one's coefficients.
func (t *training) steps(n int) contender {
	return timed(func() ([]float64, error) {
		for range n {
			t.Advance()
		}
		return t.Theta, t.Loss.Session.Err()
	}).repeated(n)
}

// sums returns a contender that runs the loss kernel alone, n times.
func (t *training) sums(theta []float64, n int) contender {
	l := t.Loss
	return timed(func() (sums []float64, _ error) {
		for range n {
			sums = l.Routine.Run(l.Parts[0].Tasks, 1, 0, theta, l.Parts[0].Buffers...)
		}
		return sums, l.Session.Err()
	}).repeated(n)
}

// rows returns the contents of the loss's buffer number i.
func (t *training) rows(i int) []float64 { return t.read(t.Loss.Parts[0].Buffers[i]) }

func (t *training) read(b kernels.Buffer) []float64 {
	rows, tasks := b.Shape()
	return t.Loss.Session.Read(b, 0, make([]float64, rows*tasks))
}

// torch returns PyTorch, set to go on from where t stands, with the same tasks and labels.
func (b *bench) torch(t *training, reportEvery int) *process {
	job, err := json.Marshal(map[string]any{"tasks": t.Loss.Tasks, "stages": t.Stages, "weights": t.Weights, "steps": t.Steps,
		"rate": t.LearningRate, "final_rate": paper.FinalRate, "beta": paper.Decay, "taylor_weight": t.TaylorWeight, "report_every": reportEvery})
	if err != nil {
		return &process{err: err}
	}
	batch := testbed.New(t.Loss.Session, t.model, seed).Draw(familyfile.Training, 0, t.Loss.Tasks)
	defer batch.Free()
	folder, err := b.lay(slices.Concat(batch.Tasks.Float64s(), paper.Label(batch, t.Config), t.read(batch.Expand(t.Order).Terms)), map[string]string{"job.json": string(job)})
	if err != nil {
		return &process{err: err}
	}
	return newPython(folder, "torch", "torch_step.py", "job.json", "rows.bin")
}

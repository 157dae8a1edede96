package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	authorsBest = 0.24
	raceSteps   = 20_000
	// With the default weight the paper's method stays near 0.6. It gets the weight that suits this goal.
	raceTaylorWeight = 1
)

// race times rknn-gpu's whole process, verdict and all, against PyTorch's training steps alone.
func (b *bench) race() error {
	f, err := family.Load("vanderpol")
	if err != nil {
		return err
	}
	ratio := func(t *tableau.Tableau) (float64, error) {
		verdicts, err := engine.Evaluate(context.Background(), f, engine.EvalOptions{Options: engine.Options{Device: "cpu", Seed: 99}}, t)
		if err != nil {
			return 0, err
		}
		return float64(verdicts[0].Ratio), nil
	}
	theirs, err := b.torchToGoal(ratio)
	if err != nil {
		return err
	}
	binary, err := b.build()
	if err != nil {
		return err
	}
	for _, tolerance := range []float64{authorsBest, 0} {
		times, err := b.fastest(0, timed(func() ([]float64, error) {
			_, err := execute(b.folder, binary, "train", "--device", "cpu", "--tolerance", fmt.Sprint(tolerance), "--out", "race.json")
			return []float64{tolerance}, err
		}))
		if err != nil {
			return err
		}
		learned, err := tableau.Load(filepath.Join(b.folder, "race.json"))
		if err != nil {
			return err
		}
		reached, err := ratio(learned)
		if err != nil {
			return err
		}
		if !(reached <= authorsBest) {
			return fmt.Errorf("train --tolerance %g reached only %.3g", tolerance, reached)
		}
		b.ratio(fmt.Sprintf("train --tolerance %g, which reaches %.3f", tolerance, reached), theirs, times[0])
	}
	return nil
}

// torchToGoal returns PyTorch's time to the goal, or for all its steps if it never gets there.
func (b *bench) torchToGoal(ratio func(*tableau.Tableau) (float64, error)) (seconds float64, err error) {
	const checkEvery = 100
	t, err := vanDerPol.start()
	if err != nil {
		return 0, err
	}
	defer t.close()
	t.Steps, t.TaylorWeight = raceSteps, raceTaylorWeight
	torch := b.torch(t, checkEvery)
	defer torch.stop()
	steps, reached := 0, 1.0
	for ; steps < raceSteps && !(reached <= authorsBest); steps += checkEvery {
		r, err := torch.next()
		if err != nil {
			return 0, err
		}
		method := &tableau.Tableau{Name: "torch"}
		method.A, method.B = scheme.Unpack(scheme.Of(scheme.Plain(t.Stages), r.Values))
		if reached, err = ratio(method); err != nil {
			return 0, err
		}
		seconds += r.Seconds
	}
	b.row("the paper's method in PyTorch", "%10s   for %d steps, which reach %.3f", duration(seconds), steps, reached)
	return seconds, nil
}

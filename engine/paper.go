package engine

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

func (t *training) runPaper() error {
	if t.saved.Paper == nil {
		t.saved.Paper = paper.Start(t.Stages, t.Testbed.Seed)
	}
	config := paperConfig(t.Settings)
	labelling, stepEffort := paper.Efforts(t.Testbed, config)
	planAt := func(step int) effort.Plan {
		return effort.Plan{Behind: float64(step) * stepEffort, Ahead: float64(config.Steps-step) * stepEffort}
	}
	plan, judging := planAt(t.saved.Paper.Step), t.judgingEffort(0, t.Stages, t.Embedded)
	t.tracker.Begin(effort.Plan{Behind: plan.Behind, Ahead: labelling}, plan.Ahead+judging)
	trainer := paper.NewTrainer(config, paper.NewLoss(t.Testbed, config), t.saved.Paper)
	defer trainer.Loss.Session.Free()
	first := trainer.Step
	t.tracker.Begin(effort.Plan{Ahead: plan.Ahead}, judging)
	const (
		reportEvery = 64  // a step takes microseconds
		runaway     = 1e6 // a saturated softmax can keep the loss finite
	)
	for trainer.Step < config.Steps && t.Session.Err() == nil {
		m, finite := trainer.Advance()
		if t.Session.Err() != nil {
			break
		}
		if !finite {
			return fmt.Errorf("%w: the loss is not finite at step %d; lower the learning rate, or use smaller steps", errDiverged, trainer.Step+1)
		}
		if trainer.Step == config.Steps && max(m.Loss/max(1, trainer.BestLoss), floats.Norm(trainer.Theta, 2)) > runaway {
			return fmt.Errorf("%w: the coefficients ran away; lower the learning rate", errDiverged)
		}
		converged := m.Gamma < *t.Tolerance && config.LossWeight > 0
		if step := trainer.Step; step < reportEvery || step%reportEvery == 0 || step == config.Steps || converged {
			t.report(Progress{Phase: "training", Step: step, SquaredError: m.Squared, TaylorLoss: m.Taylor, Gamma: m.Gamma},
				effort.Plan{Behind: planAt(step - first).Behind, Ahead: planAt(step).Ahead})
		}
		if converged {
			t.best, t.result.Stop = t.plain(trainer.Theta), Converged
			return nil
		}
		t.best = t.plain(trainer.Best)
		if trainer.Step%reportEvery == 0 {
			t.Session.Fail(t.saved.write(false))
		}
	}
	t.best, t.result.Steps = t.plain(trainer.Best), trainer.Step
	t.Session.Fail(t.saved.write(true))
	return t.Session.Err()
}

func (t *training) plain(theta []float64) scheme.Method {
	return scheme.Method{Packed: scheme.Of(scheme.Plain(t.Stages), theta)}
}

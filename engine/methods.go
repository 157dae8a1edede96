package engine

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/search"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
)

func (t *training) runSearch() error {
	if t.saved.Search == nil {
		t.saved.Search = &search.State{}
	}
	config := search.Config{Stages: t.Stages, Order: t.Order, ClassicalOrder: t.ClassicalOrder,
		Starts: t.Starts, Samples: t.Samples, Steps: t.Steps}
	if t.Tolerance != nil {
		config.Goal = *t.Tolerance
	}
	s := search.New(t.Testbed, config, t.saved.Search, func(p search.Progress) {
		t.report(Progress{Phase: p.Phase, Step: p.Iterations, Fraction: p.Fraction, Ratio: p.Ratio})
	})
	for t.best, t.result.Steps = s.Best, s.Iterations; !s.Done(); {
		err := s.Advance()
		if t.best = s.Best; err == nil {
			err = t.saved.write(true)
		}
		if err != nil {
			return err
		}
	}
	best, fragility := s.Choose()
	if err := t.Session.Err(); err != nil {
		return err
	}
	if fragility.BlowUps > 0 {
		t.warnf("at the largest step the result blows up on %d of %d validation tasks; train for smaller steps if that matters", fragility.BlowUps, fragility.Tasks)
	}
	if t.best = best; t.classical() != nil {
		t.result.Stop = Classical
	} else if s.Reached {
		t.result.Stop = Converged
	}
	return nil
}

func (t *training) runPaper() error {
	if t.saved.Paper == nil {
		t.saved.Paper = paper.Start(t.Stages, t.Testbed.Seed)
	}
	config := paperConfig(t.Settings)
	trainer := paper.NewTrainer(config, paper.NewLoss(t.Testbed, config), t.saved.Paper)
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
			t.report(Progress{Phase: "training", Step: step, Fraction: float64(step) / float64(config.Steps),
				SquaredError: m.Squared, TaylorLoss: m.Taylor, Gamma: m.Gamma})
		}
		if converged {
			t.best, t.result.Stop = trainer.Theta, Converged
			return nil
		}
		if t.best = trainer.Best; trainer.Step%reportEvery == 0 {
			t.Session.Fail(t.saved.write(false))
		}
	}
	t.best, t.result.Steps = trainer.Best, trainer.Step
	t.Session.Fail(t.saved.write(true))
	return t.Session.Err()
}

package engine

import (
	"github.com/rknn-gpu/rknn-gpu/engine/internal/search"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// rounds is a search that can stop, and be saved, between its rounds.
type rounds interface {
	Done() bool
	Advance() error
	Best() scheme.Method
}

func (t *training) runRounds(s rounds) error {
	t.best = s.Best()
	for !s.Done() {
		err := s.Advance()
		t.best = s.Best()
		if err != nil {
			return err
		}
		if err := t.saved.write(true); err != nil {
			return err
		}
	}
	return nil
}

func (t *training) reportSearch(p search.Progress) {
	t.report(Progress{Phase: p.Phase, Step: p.Iterations, Ratio: p.Ratio, Evaluations: p.Evaluations}, p.Plan)
}

func (t *training) runSearch() error {
	if t.saved.Search == nil {
		t.saved.Search = &search.State{}
	}
	config := search.Config{Shape: shapeOf(t.Settings), Order: t.Order, ClassicalOrder: t.ClassicalOrder,
		Starts: t.Starts, Samples: t.Samples, Steps: t.Steps}
	if t.Tolerance != nil {
		config.Goal = *t.Tolerance
	}
	s := search.New(t.Testbed, config, t.saved.Search, t.reportSearch)
	t.result.Steps = s.Iterations
	t.tracker.Begin(s.Plan(), t.judgingEffort(0, t.Stages, t.Embedded))
	if err := t.runRounds(s); err != nil {
		return err
	}
	t.tracker.Expect(s.Plan())
	best, fragility := s.Choose()
	if err := t.Session.Err(); err != nil {
		return err
	}
	if fragility.BlowUps > 0 {
		t.warnf("at the largest step the result blows up on %d of %d validation tasks; train for smaller steps if that matters", fragility.BlowUps, fragility.Tasks)
	}
	t.best = best
	switch {
	case testbed.Published(best) != nil:
		t.result.Stop = Classical
	case s.Reached:
		t.result.Stop = Converged
	}
	return nil
}

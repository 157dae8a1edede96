package engine

import (
	"context"

	"github.com/rknn-gpu/rknn-gpu/internal/effort"
)

// Progress is one moment of a run.
type Progress struct {
	// Phase is what the run is doing. The search is "climbing" to starts of high order, "exploring" from
	// them, "varying" the best and "refining" the last few; the paper's method is "training". Training for
	// an error starts with "racing" the published methods, and ends with "confirming" on test tasks.
	// Training and evaluation end with "judging", and Solve is "solving". Where compiling and the true
	// solutions take a while, a run is "preparing" first. Later releases may add phases.
	Phase string `json:"phase"`
	Step  int    `json:"step"` // optimiser steps so far
	// Fraction is of the whole run, roughly. It never falls, and its recent pace gives the time left.
	Fraction float64 `json:"fraction"`

	// The search's best error over the best classical method's, on training tasks; 0 until known.
	Ratio float64 `json:"ratio,omitempty"`

	// In training for an error, the fewest evaluations of f that reach it so far; 0 until known.
	Evaluations int `json:"evaluations,omitempty"`

	// The paper's method's mean squared error, its regulariser, and γ: the mean
	// squared error relative to the reference's.
	SquaredError float64 `json:"squared_error,omitempty"`
	TaylorLoss   float64 `json:"taylor_loss,omitempty"`
	Gamma        float64 `json:"gamma,omitempty"`
}

const preparingPhase, judgingPhase = "preparing", "judging"

// reportedEffort is the most that passes without a report, unless it is one launch: about a tenth of a second.
const reportedEffort = 0.1

// tracker follows a run's work, and tells its caller how far it is.
type tracker struct {
	effort.Forecast
	report     func(Progress)
	latest     Progress
	unreported float64
	unmetered  bool // once showRest has taken over
}

// newTracker takes nil for no reports.
func newTracker(report func(Progress)) *tracker {
	if report == nil {
		report = func(Progress) {}
	}
	return &tracker{report: report, latest: Progress{Phase: preparingPhase}}
}

// metered returns a context whose work the tracker follows.
func (t *tracker) metered(ctx context.Context) context.Context { return effort.WithMeter(ctx, t.spend) }

func (t *tracker) spend(work float64) {
	if t.unmetered {
		return
	}
	t.Spend(work)
	t.unreported += work
	if t.unreported >= reportedEffort {
		t.show(t.latest)
	}
}

// show reports a moment, and returns it with its fraction.
func (t *tracker) show(p Progress) Progress {
	p.Fraction = t.Fraction()
	t.latest, t.unreported = p, 0
	t.report(p)
	return p
}

// enter reports a new phase.
func (t *tracker) enter(phase string) { t.show(Progress{Phase: phase, Step: t.latest.Step}) }

// showRest is for work that counts itself. It reports the share that is done of what was left when it began.
func (t *tracker) showRest(phase string, share float64) {
	t.unmetered = t.unmetered || share > 0
	t.report(Progress{Phase: phase, Fraction: 1 - (1-t.Fraction())*(1-share)})
}

// end reports that the run is complete.
func (t *tracker) end() {
	t.latest.Fraction = 1
	t.report(t.latest)
}

package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/engine/internal/search"
	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Target says how the result of training for an error meets it, on test tasks.
// Errors are relative to a solution's largest norm, and evaluations are of f, for one task.
type Target struct {
	Error       float64        `json:"error"`   // as asked
	Reached     tableau.Number `json:"reached"` // what 95% of the tasks stay below
	Step        float64        `json:"step"`
	Steps       int            `json:"steps"`
	Evaluations int            `json:"evaluations"` // the starter's included

	// Rival is the published method that reaches Error in the fewest evaluations at a fixed step, or "" if none does.
	Rival            string  `json:"rival,omitempty"`
	RivalStep        float64 `json:"rival_step,omitempty"`
	RivalEvaluations int     `json:"rival_evaluations,omitempty"`

	// Adaptive is the same among adaptive pairs, with the mean of its evaluations, or "" if none comes near.
	Adaptive            string  `json:"adaptive,omitempty"`
	AdaptiveEvaluations float64 `json:"adaptive_evaluations,omitempty"`
}

var errOutOfReach = errors.New("out of reach")

const (
	// Rivals are followed up to this multiple of the result's evaluations.
	rivalReach = 20
	// A result misses on test tasks in about one run of thirty, and is then trained again with a wider margin.
	mostTightenings = 3
)

func (t *training) runCheapest() error {
	if t.saved.Cheapest == nil {
		t.saved.Cheapest = &search.CheapestState{}
	}
	target := search.Target{Error: t.Error, Stages: t.Stages, Memory: t.Memory, Starts: t.Starts, Samples: t.Samples, Steps: t.Steps}
	if t.Memory == nil && t.switchesInTime() {
		target.Memory = new(0) // a solver would restart it at each switch
	}
	s := search.NewCheapest(t.Testbed, target, t.saved.Cheapest, t.reportSearch)
	defer s.Free()
	t.result.Steps = s.Iterations
	t.tracker.Begin(s.Plan(), t.effortAfterCheapest(s.Evaluations()))
	err := t.runRounds(s)
	if s.Leader == nil {
		return cmp.Or(err, fmt.Errorf("an error of %g is %w: every method blows up within %d steps; shorten the horizon, or use a solver for stiff equations",
			t.Error, errOutOfReach, s.MostSteps()))
	}
	if err == nil {
		t.result.Target = t.confirm(s)
	}
	t.best = s.Best()
	if published(t.best) != nil {
		t.result.Stop = Classical
	}
	return cmp.Or(err, t.Session.Err(), t.setSteps(s.Leader.Steps))
}

// confirm tries the leader on test tasks, and races the published methods there.
func (t *training) confirm(s *search.Cheapest) *Target {
	race := score.NewRace(t.Testbed, familyfile.Test, defaultSamples)
	defer race.Free()
	test := func() (reached float64, blownUp bool) {
		t.tracker.Begin(effort.Plan{Ahead: t.effortAfterCheapest(s.Leader.Cost())}, 0)
		t.tracker.enter("confirming")
		errors := race.Errors(score.Entry{Method: s.Leader.Method, Steps: s.Leader.Steps})[0]
		return score.Reached(errors), slices.ContainsFunc(errors, func(err float64) bool { return err > testbed.BlownUp })
	}
	reached, blownUp := test()
	for range mostTightenings {
		if reached <= t.Error && !blownUp || s.Leader.Error > t.Error || t.Session.Err() != nil {
			break
		}
		t.warnf("a method of %d evaluations passed on validation tasks, but missed the error or blew up on test tasks; training again with a wider margin", s.Leader.Cost())
		s.Tighten()
		reached, blownUp = test()
	}

	steps, horizon := s.Leader.Steps, t.Family.Horizon()
	target := &Target{Error: t.Error, Reached: tableau.Number(reached), Step: horizon / float64(steps), Steps: steps, Evaluations: s.Leader.Cost()}
	if reached > t.Error {
		return target
	}
	if tasks := score.RaceTasks(t.Testbed, race.Tasks, target.Evaluations); tasks < race.Tasks {
		race.Free()
		race = score.NewRace(t.Testbed, familyfile.Test, tasks)
		defer race.Free()
	}
	most := float64(rivalReach * target.Evaluations)
	if rival := race.Cheapest(score.Goal{Error: t.Error, Most: most}); rival.Method != nil {
		target.Rival, target.RivalStep, target.RivalEvaluations = rival.Method.Name, horizon/float64(rival.Steps), int(rival.Evaluations)
	}
	if rival := race.CheapestAdaptive(t.Error, most); rival.Method != nil {
		target.Adaptive, target.AdaptiveEvaluations = rival.Method.Name, rival.Evaluations
	}
	return target
}

// setSteps makes the chosen step the family's only one, for the verdict and the saved file.
func (t *training) setSteps(steps int) error {
	stepped, err := t.Family.Set(fmt.Sprintf("step=%v", t.Family.Horizon()/float64(steps)))
	if err == nil {
		t.Family = stepped
	}
	return err
}

// missed returns the error of a run whose result does not reach its target, or nil.
func (r *Result) missed() error {
	target, t := r.Target, r.Tableau
	switch {
	case target == nil:
		return nil
	case r.Verdict.Diverged > 0:
		return fmt.Errorf("%s blows up on %d of %d test tasks; narrow the family's ranges, or use a solver for stiff equations", t.Name, r.Verdict.Diverged, r.Verdict.Tasks)
	case float64(target.Reached) <= target.Error:
		return nil
	}
	remedy := "ask for that, or shorten the horizon"
	if t.Training.Settings.Stages > 0 || t.Training.Settings.Memory != nil {
		remedy = "ask for that, or leave the stages and memory free"
	}
	return fmt.Errorf("an error of %g is %w: the best reached is %.2g, by %s in %d steps; %s",
		target.Error, errOutOfReach, roundedUp(float64(target.Reached)), t.Name, target.Steps, remedy)
}

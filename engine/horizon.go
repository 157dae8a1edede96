package engine

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// checkLimits refuses a family that is too large to train on or to judge, and cuts a horizon whose
// trajectories would not fit in memory. Call it before any kernel is built.
func (r *run) checkLimits(o Options) error {
	if err := r.Family.CheckSteps(); err != nil {
		return err
	}
	if err := r.compileTruth(); err != nil {
		return err
	}
	horizon, held := r.Family.Horizon(), r.Family.HeldHorizon()
	if held == horizon {
		return nil
	}
	smallest, _ := r.Family.Steps()
	o.warnf("the horizon %.6g takes %.0f steps of %.3g, and memory holds %d of them, so errors are measured up to t = %.6g, and sampled beyond that at the largest step",
		horizon, horizon/smallest, smallest, r.Family.HeldSteps(), held)
	// A solution that ends beyond the cut should end the run now, and not after training.
	batch := r.Draw(familyfile.All, 0, sampledTasks)
	defer batch.Free()
	grid, _ := r.sampledGrid(horizon)
	batch.StatesAt(slices.Repeat([]float64{float64(grid.Steps) * grid.H}, batch.N))
	r.Family, r.wholeHorizon = r.Family.Until(held), horizon
	return r.Session.Err()
}

// compileTruth refuses equations that are too large for it.
func (r *run) compileTruth() error {
	if err := r.CheckSize(); err != nil {
		return err
	}
	r.TruthRoutine()
	return r.Session.Err()
}

// Beyond a horizon that was cut, errors are taken at so many times, on one tile of tasks.
const (
	sampledTimes, sampledTasks = 50, 32
	// sampledValues bounds the steps times the states of one such trajectory, to some seconds for each method.
	sampledValues = 20_000_000
)

// sampledGrid returns those times, and the number of the family's largest steps from each to the next.
func (r *run) sampledGrid(horizon float64) (grid testbed.Grid, between int) {
	_, h := r.Family.Steps()
	steps := min(int(horizon/h*(1+dividesTolerance)), sampledValues/r.Dimension())
	between = max(1, steps/sampledTimes)
	return testbed.Grid{Steps: steps / between, H: h * float64(between)}, between
}

// sampleBeyondCut says how a method does, at the largest step, beyond a horizon that was cut.
func (j *jury) sampleBeyondCut(t *trial) {
	if j.wholeHorizon == 0 {
		return
	}
	cut := j.Family
	j.Family = cut.Until(j.wholeHorizon) // which any message must name
	t.beyondCut = []string{j.sampledSentence(t)}
	j.Family = cut
}

func (j *jury) sampledSentence(t *trial) string {
	grid, between := j.sampledGrid(j.wholeHorizon)
	batch := j.Draw(j.split, 0, sampledTasks)
	defer batch.Free()
	path := batch.PathsOn([]testbed.Grid{grid})[0]
	best, _ := tableau.Classical(t.BestClassical)
	own, rival := path.SampledErrors(testbed.Pack(t.method), between), path.SampledErrors(testbed.Pack(best), between)

	over := fmt.Sprintf("Up to t = %.6g, at h = %.3g and at %d times on %s, it",
		float64(grid.Steps)*grid.H, grid.H/float64(between), grid.Steps, counted(batch.N, "task"))
	if count := path.CountUnstable(own); count > 0 {
		return fmt.Sprintf("%s diverges on %s.", over, counted(count, "task"))
	}
	logRatio := 0.0
	for task := range own {
		logRatio += math.Log(own[task]/rival[task]) / float64(batch.N)
		own[task] /= max(path.Extent(task), testbed.LeastError/testbed.ErrorFloor)
	}
	reached := score.Reached(own)
	switch {
	case lost(0, tableau.Number(reached)):
		return over + " loses the solution."
	case path.CountUnstable(rival) > 0 || best.Name == t.Name:
		return fmt.Sprintf("%s reaches a relative error of %.2g.", over, reached)
	}
	return fmt.Sprintf("%s reaches a relative error of %.2g, and %s.", over, reached, compared(tableau.Number(math.Exp(logRatio)), best.Name))
}

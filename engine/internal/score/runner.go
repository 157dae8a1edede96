package score

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// runner is a rival at fixed steps, and what its runs so far say about a goal.
type runner struct {
	Runs
	packed scheme.Method
}

func finer(steps int) int { return max(1, int(math.Ceil(refinement*float64(steps)))) }

func (r *runner) lastSteps() int {
	if len(r.Standings) == 0 {
		return 0
	}
	return r.Standings[len(r.Standings)-1].Steps
}

func (r *runner) nextSteps() int { return finer(r.lastSteps()) }

func (r *runner) cost(run int) float64 { return Evaluations(r.packed, float64(r.Standings[run].Steps)) }

// nextGrids returns the steps of the next runs, up to the first that costs what is allowed. Any allowance gets one.
func (r *runner) nextGrids(allowed float64, mostSteps int) (grids []int) {
	for steps := r.nextSteps(); allowed > 0 && steps <= mostSteps; steps = finer(steps) {
		grids = append(grids, steps)
		if Evaluations(r.packed, float64(steps)) >= allowed {
			break
		}
	}
	return grids
}

// justMet reports whether the last run meets the goal.
func (r *runner) justMet(goal Goal) bool {
	return len(r.Standings) > 0 && goal.metBy(r.Standings[len(r.Standings)-1])
}

// meets returns the first run that meets the goal, or −1. The next must too, which keeps a lucky dip from counting.
func (r *runner) meets(goal Goal) int {
	for run := 0; run+1 < len(r.Standings); run++ {
		if goal.metBy(r.Standings[run]) && goal.metBy(r.Standings[run+1]) {
			return run
		}
	}
	return -1
}

// needs returns the evaluations that meet the goal, or +Inf if no run has yet.
func (r *runner) needs(goal Goal) float64 {
	run := r.meets(goal)
	if run < 0 {
		return math.Inf(1)
	}
	return r.costAt(run, goal)
}

// costAt interpolates between a run that meets the goal and the one before, which does not.
func (r *runner) costAt(run int, goal Goal) float64 {
	if run == 0 {
		return r.cost(0)
	}
	above, below := r.Standings[run-1], r.Standings[run]
	return Evaluations(r.packed, between(float64(above.Steps), goal.of(above), float64(below.Steps), goal.of(below), goal.Error))
}

// stalled returns the run with the lowest error, and whether finer grids have since added only rounding error.
func (r *runner) stalled(goal Goal) (lowest int, stalled bool) {
	for run, s := range r.Standings {
		if goal.of(s) < goal.of(r.Standings[lowest]) {
			lowest = run
		}
	}
	return lowest, lowest+stalledRuns < len(r.Standings) && goal.of(r.Standings[lowest]) < roundingError
}

// hope returns the fewest evaluations with which further runs could meet the goal, or +Inf if they would tell nothing.
// A settled error is taken to fall with at most twice the order that the method's size allows or its last runs show.
// That spares Euler's method a million steps towards 1e-9.
func (r *runner) hope(goal Goal) float64 {
	last := len(r.Standings) - 1
	if last < 0 {
		return 0
	}
	if r.meets(goal) >= 0 {
		return math.Inf(1)
	}
	if r.justMet(goal) {
		return r.costAt(last, goal)
	}
	if _, stalled := r.stalled(goal); stalled {
		return math.Inf(1)
	}
	now, before := r.Standings[last], r.Standings[max(0, last-2)]
	if last < 2 || max(goal.of(now), goal.of(before)) > settledError {
		return r.cost(last)
	}
	shown := math.Log(goal.of(before)/goal.of(now)) / math.Log(float64(now.Steps)/float64(before.Steps))
	order := 2 * max(shown, float64(r.packed.Stages+r.packed.Memory))
	return Evaluations(r.packed, float64(now.Steps)*math.Pow(goal.of(now)/goal.Error, 1/order))
}

package engine

import (
	"errors"
	"math"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	// Unseen step sizes are first taken midway between the ten. If those tell another story, the errors
	// jump from one step size to the next, and a trustworthy mean takes seven in each gap.
	fewUnseen, manyUnseen = testbed.Sizes - 1, 7 * (testbed.Sizes - 1)
	// Mean ratios differ if one is this many times the other. A smooth curve's two means are closer.
	differingRatio = 1.25
	// A ratio jumps if it is this many times beyond those at both neighbouring step sizes.
	jumpingRatio = 2

	// longHorizonFactor shows what a method fitted to few steps does when they are chained.
	longHorizonFactor = 10
	// longHorizonValues bounds the steps times the states of one such trajectory.
	longHorizonValues = 500_000
	// Trajectories of over shortRun steps, which take most of their time in the truth, get fewer tasks.
	shortRun, longRunTasks = 100, 64
)

// compareAtUnseenSteps guards against a method that fits the ten step sizes and fails between them.
func (j *jury) compareAtUnseenSteps(t *trial) {
	for _, n := range []int{fewUnseen, manyUnseen} {
		grids, places := score.Unseen(j.Testbed, n)
		if grids == nil {
			return
		}
		own, reference, best := t.measureAgain(j.course, grids)
		if j.Session.Err() != nil {
			return
		}
		u, steps := &UnseenVerdict{}, j.stepVerdicts(t, grids, own, reference, best)
		u.RatioToBest, u.Interval, u.RatioToBestP95 = ratio(own, best, places...)
		u.Decides = differ(u.RatioToBest, t.RatioToBest) && t.Diverged == 0
		if n == fewUnseen && t.Diverged == 0 && (u.Decides || jumps(t.Steps, pick(steps, places))) {
			continue
		}
		j.findRivals(steps, own, places)
		u.Steps = pick(steps, places)
		u.CostRatio, u.AdaptiveCostRatio = costRatios(u.Steps)
		t.Unseen = u
		return
	}
}

func differ(a, b tableau.Number) bool { return a > differingRatio*b || b > differingRatio*a }

// jumps reports whether the ratio in some gap between the ten step sizes is far from those at its ends.
func jumps(ten, between []StepVerdict) bool {
	for i, s := range between {
		left, right := ten[i].RatioToBest, ten[i+1].RatioToBest
		if s.RatioToBest > jumpingRatio*max(left, right) || jumpingRatio*s.RatioToBest < min(left, right) {
			return true
		}
	}
	return false
}

// compareStates looks at each state alone, since the largest can hide the others in a norm.
func (j *jury) compareStates(t *trial) {
	if j.Dimension() == 1 {
		worst := worstStep(t.Steps)
		t.States = []StateVerdict{{Name: j.System.States[0], RatioToBest: t.RatioToBest,
			WorstStep: worst.Step, WorstStepRatio: worst.RatioToBest, RelativeError: t.RelativeError}}
		return
	}
	scores := j.course.States(j.grids, t.own.Contender, t.best.Contender)
	for state, name := range j.System.States {
		s, mean := StateVerdict{Name: name}, score.StateScore{}
		for _, grid := range j.inside {
			at := scores[grid][state]
			mean.LogRatio += at.LogRatio / float64(len(j.inside))
			mean.LogRelative += at.LogRelative / float64(len(j.inside))
			if ratio := tableau.Number(math.Exp(at.LogRatio)); ratio > s.WorstStepRatio {
				s.WorstStep, s.WorstStepRatio = j.grids[grid].H, ratio
			}
		}
		s.RatioToBest, s.RelativeError = tableau.Number(math.Exp(mean.LogRatio)), tableau.Number(math.Exp(mean.LogRelative))
		t.States = append(t.States, s)
	}
}

// longHorizonPlace returns which of the ten steps is in the middle of the range, or the nearest above it
// that is not too much work, or −1.
func (r *run) longHorizonPlace(a agenda) int {
	middle := testbed.Sizes/2 - 1
	for middle >= 0 && longHorizonFactor*a.grids[a.inside[middle]].Steps*r.Dimension() > longHorizonValues {
		middle--
	}
	return middle
}

// longHorizonTasks takes the tasks and the steps of the usual horizon.
func longHorizonTasks(tasks, steps int) int {
	if longHorizonFactor*steps > shortRun {
		return min(tasks, longRunTasks)
	}
	return min(tasks, defaultSamples)
}

func (j *jury) compareOverLongHorizon(t *trial) {
	middle := j.longHorizonPlace(j.agenda)
	if middle < 0 || t.Steps[middle].lost() {
		return
	}
	grid, horizon := j.grids[j.inside[middle]], longHorizonFactor*j.Family.Horizon()
	attempt := j.Session.Attempt()
	defer attempt.Free()
	course := score.NewCourse(testbed.New(attempt, j.Family.Until(horizon), j.Seed), j.split, longHorizonTasks(j.tasks, grid.Steps))
	defer course.Free()

	peers, _ := score.Peers(t.Stages)
	table := course.Measure(course.Grids([]int{longHorizonFactor * grid.Steps}), append(peers, score.Contend(t.method))...)
	if err := attempt.Err(); err != nil {
		if !errors.Is(err, ErrInput) { // which says that some solution ends before then
			j.Session.Fail(err)
		}
		return
	}
	only := []int{0}
	own, best := table[len(peers)], score.Best(table[:len(peers)], only)
	standing := own.Standing(0, course.Tasks)
	t.LongHorizon = &HorizonVerdict{Horizon: horizon, Step: grid.H, BestClassical: best.Name, Diverged: own.Diverged(only),
		RelativeError: tableau.Number(standing.Mean), RelativeErrorP95: tableau.Number(standing.Reached)}
	t.LongHorizon.RatioToBest, t.LongHorizon.Interval, _ = ratio(own, best, only...)
}

// Package search finds the method with the lowest error over whole trajectories.
//
// Search does so for a given shape and step range. It descends from many starts of high order
// while dropping the weak, jolts the best into nearby valleys, refines the last few on many tasks,
// and chooses among those and the classical methods on validation tasks.
//
// Cheapest chooses the shape and the step too, so as to reach an error in the fewest evaluations.
package search

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// Config holds the settings. Zero leaves a choice to the search.
type Config struct {
	scheme.Shape
	Order, ClassicalOrder int
	Starts, Samples       int
	Steps                 int     // the most iterations in each round
	Goal                  float64 // stop once the ratio on training tasks is below this
}

// State is all that passes from one round to the next, and so all that a checkpoint holds.
type State struct {
	Round      int         `json:"round"`
	Population [][]float64 `json:"population"` // packed, the best first
	Iterations int         `json:"iterations"`
	Reached    bool        `json:"reached,omitempty"` // the goal
}

// Fits reports whether a state read from a file can be continued.
func (s *State) Fits(shape scheme.Shape) bool {
	return s.Round >= 0 && (s.Round == 0 || len(s.Population) > 0) && allFit(shape, s.Population)
}

func allFit(shape scheme.Shape, thetas [][]float64) bool {
	return !slices.ContainsFunc(thetas, func(theta []float64) bool { return len(theta) != shape.Len() })
}

// OutOfReach reports that no method of the required order was found.
type OutOfReach struct {
	Kind                    string // "family" or "classical"
	Wanted, Reached, Stages int
}

func (e *OutOfReach) Error() string {
	return fmt.Sprintf("%s order %d is out of reach for a %d-stage method: the highest reached is %d; ask for that, or add stages",
		e.Kind, e.Wanted, e.Stages, e.Reached)
}

// Progress is the position after an iteration.
type Progress struct {
	Phase       string
	Iterations  int
	Plan        effort.Plan
	Ratio       float64 // the best method's error over the best classical one's, on training tasks; 0 if unknown
	Evaluations int     // of the cheapest method so far that reaches a target; 0 if none
}

// Search is one run. Call Advance until Done, then Choose.
type Search struct {
	Config
	*State

	testbed    *testbed.Testbed
	report     func(Progress)
	curriculum curriculum
	plan       plan
	rounds     []round
	efforts    []float64   // expected of each round, and of Choose
	classical  [][]float64 // with as many stages, packed in the search's shape
	starter    scheme.Packed[float64]
	best       []float64 // so far, with the required orders
	rng        *rand.Rand
	series     *testbed.Expansion
	taylor     map[[2]int]*conditions // by family and classical order
	loaded     *trainingSet
	stress     *testbed.Path // of training tasks
}

// round is one stretch of descent.
type round struct {
	phase      string
	set        setKey
	keep       int // of the population
	mutants    int // variations on those to add
	iterations int
	tolerance  float64 // the gain in an iteration below which a method has settled
}

// screensMutants reports whether the round ranks on a few steps what earlier ones ranked on whole trajectories.
func (r round) screensMutants() bool { return r.set.screening && r.mutants > 0 }

const (
	// ridge prefers small coefficients: a sum of squares of 100 must buy 1% of error.
	ridge = 1e-4
	// So many methods end a search that reached its goal, and half as many are polished.
	finalists = 4
	// From this round on, few enough methods are left to rank them by fragility too.
	firstStressedRound = 3
	// Each round draws from the stream of its number, and the grids from this one.
	gridStream = 1 << 32
)

// A round that ranks its methods needs them settled only roughly. A tolerance is a gain in the log of the error.
const (
	roughTolerance  = 1e-3
	fineTolerance   = 3e-4
	finestTolerance = 1e-4

	// Valleys can be told apart after a brief descent, ranked after a short one, and are all but finished by a long one.
	polishingIterations, briefIterations, shortIterations, longIterations = 8, 12, 20, 30
)

// schedule is successive halving: each round keeps fewer methods, and takes them further.
func (s *Search) schedule() []round {
	n, explore := s.plan.starts, s.exploreSet()
	share := func(part int) int { return max(s.plan.fewest, n/part) }
	screen := explore
	if s.Memory > 0 {
		screen = setKey{tasks: tile, norm: smoothNorm, screening: true}
	}
	rounds := []round{
		{phase: "climbing"},
		{phase: "exploring", set: screen, keep: math.MaxInt, iterations: briefIterations, tolerance: roughTolerance},
		{phase: "exploring", set: screen, keep: share(3), iterations: shortIterations, tolerance: roughTolerance},
		{phase: "exploring", set: explore, keep: share(8), iterations: longIterations, tolerance: fineTolerance},
	}
	for range s.plan.generations {
		rounds = append(rounds,
			round{phase: "varying", set: screen, keep: share(24), mutants: n / 4, iterations: shortIterations, tolerance: roughTolerance},
			round{phase: "varying", set: explore, keep: share(12), iterations: longIterations, tolerance: fineTolerance})
	}
	refine := setKey{tasks: s.plan.refineTasks, refined: true, norm: middleNorm}
	polish := setKey{tasks: s.plan.polishTasks, refined: true, norm: sharpNorm}
	return append(rounds,
		round{phase: "refining", set: refine, keep: share(12), mutants: n / 16, iterations: shortIterations, tolerance: 2 * finestTolerance},
		round{phase: "refining", set: polish, keep: finalists / 2, iterations: polishingIterations, tolerance: finestTolerance})
}

// New prepares a search that continues from the state.
func New(p *testbed.Testbed, c Config, state *State, report func(Progress)) *Search {
	s := &Search{Config: c, State: state, testbed: p, report: report, taylor: map[[2]int]*conditions{}}
	for _, m := range testbed.PackAll(testbed.Classical(c.Stages)) {
		s.classical = append(s.classical, embed(m.Packed, c.Shape))
	}
	if c.Memory > 0 {
		s.starter = finestStarter()
	}
	s.curriculum = newCurriculum(p, c.Stages).affordable(p, c.Shape)
	s.plan = newPlan(p, c, s.curriculum.explore.grids, s.curriculum.refine.grids)
	s.rounds = s.schedule()
	if c.Len() == 1 {
		s.rounds = s.rounds[:1] // Euler's method is the only one
	}
	s.efforts = s.forecast()
	if state.Round > 1 {
		s.best = state.Population[0]
	}
	return s
}

func (s *Search) method(theta []float64) scheme.Method {
	return scheme.Method{Packed: scheme.Of(s.Shape, theta), Starter: s.starter}
}

func (s *Search) methods(thetas [][]float64) (methods []scheme.Method) {
	for _, theta := range thetas {
		methods = append(methods, s.method(theta))
	}
	return methods
}

// Best returns the best method so far that has the required orders. Its Theta is nil if there is none.
func (s *Search) Best() scheme.Method { return s.method(s.best) }

// Done reports whether all rounds have run, or the goal was reached.
func (s *Search) Done() bool { return s.Round >= len(s.rounds) || s.Reached }

// Advance runs one round. After an error, the state is as it was.
func (s *Search) Advance() error {
	before := *s.State
	s.rng = rand.New(rand.NewPCG(s.testbed.Seed, uint64(s.Round)))
	var err error
	if s.Round == 0 {
		err = s.start()
	} else {
		s.descend(s.rounds[s.Round])
	}
	if failure := s.testbed.Session.Err(); failure != nil {
		err = failure
	}
	if err != nil {
		*s.State = before
		return err
	}
	s.Round++
	return nil
}

func (s *Search) running([]*point) bool { return s.testbed.Session.Err() == nil }

func (s *Search) constrained() bool { return s.Order > 1 || s.ClassicalOrder > 1 }

// eligible returns the classical methods that have the required orders.
func (s *Search) eligible() (thetas [][]float64) {
	if !s.constrained() {
		return slices.Clone(s.classical)
	}
	for i, loss := range s.conditions(s.Order, s.ClassicalOrder).values(s.classical) {
		if loss <= metLoss {
			thetas = append(thetas, s.classical[i])
		}
	}
	return thetas
}

// lowest returns the method with the lowest loss, or else the first, and that loss.
func lowest(o objective, thetas [][]float64) (theta []float64, loss float64) {
	theta, loss = thetas[0], math.Inf(1)
	for i, value := range o.values(thetas) {
		if value < loss {
			theta, loss = thetas[i], value
		}
	}
	return theta, loss
}

func (s *Search) descend(r round) {
	thetas := s.Population[:min(r.keep, len(s.Population))]
	if r.mutants > 0 {
		thetas = slices.Concat(thetas, s.mutate(thetas, r.mutants))
	}
	if s.Steps > 0 {
		r.iterations = min(r.iterations, s.Steps)
	}
	d := descent{objective: s.set(r.set), coordinates: newStraightened(s.Shape), penalty: penalty{ridge: ridge}, tolerance: r.tolerance, goal: math.Inf(-1)}
	if s.constrained() {
		d.coordinates = constrained{conditions: s.conditions(s.Order, s.ClassicalOrder)}
	}
	d.observe = s.observer(r, d.objective)
	points := newPoints(s.Shape, thetas)
	d.run(points, r.iterations)
	if r.screensMutants() {
		// A few steps alone may favour other methods, so those that the whole trajectories chose stay too.
		s.Population = slices.Concat(s.Population[:min(finalists/2, len(s.Population))], thetasOf(distinct(points)))
		return
	}
	if s.Reached {
		points = points[:min(len(points), finalists)]
	}
	if s.Round >= firstStressedRound {
		s.demoteFragile(points)
	}
	s.Population = thetasOf(distinct(points))
}

// observer returns what a round does after each iteration: keep the best, report, and stop at the goal.
func (s *Search) observer(r round, o objective) func([]*point) bool {
	_, baseline := lowest(o, s.classical)
	iteration := 0
	return func(points []*point) bool {
		if !s.running(nil) {
			return false
		}
		iteration++
		s.Iterations++
		progress := Progress{Phase: r.phase, Iterations: s.Iterations, Plan: planOf(s.efforts, s.Round, float64(iteration)/float64(r.iterations))}
		if best := slices.MinFunc(points, byLoss); finite(best.loss) && !r.screensMutants() {
			s.best = slices.Clone(best.Theta)
			progress.Ratio = math.Exp(best.loss - baseline)
		}
		s.report(progress)
		s.Reached = !r.set.screening && progress.Ratio > 0 && progress.Ratio < s.Goal
		return !s.Reached
	}
}

// Two points this close in their coefficients and in their losses are in the same valley.
const sameValley, sameLoss = 0.1, 0.03

// distinct drops each point that has all but joined a better one.
func distinct(sorted []*point) (kept []*point) {
	for _, p := range sorted {
		joined := func(q *point) bool {
			return floats.Distance(p.Theta, q.Theta, 2) < sameValley && p.loss-q.loss < sameLoss
		}
		if !slices.ContainsFunc(kept, joined) {
			kept = append(kept, p)
		}
	}
	return kept
}

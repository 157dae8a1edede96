// Package search finds the method with the lowest error over whole trajectories.
//
// It lifts many random starts to high family orders on the Taylor loss, descends
// from them on the trajectory error while dropping the weak, jolts the best into
// nearby valleys, refines the last few on many tasks, and chooses among those
// and the classical methods on validation tasks.
package search

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Config holds the settings. Zero leaves a choice to the search.
type Config struct {
	Stages                int
	Order, ClassicalOrder int
	Starts, Samples       int
	Steps                 int     // the most iterations in each round
	Goal                  float64 // stop once the ratio on training tasks is below this
}

// State is all that passes from one round to the next, and so all that a checkpoint holds.
type State struct {
	Round      int         `json:"round"`
	Population [][]float64 `json:"population"` // best first, each in the order of graph.Method
	Iterations int         `json:"iterations"`
	Reached    bool        `json:"reached,omitempty"` // the goal
}

// Fits reports whether a state read from a file can be continued.
func (s *State) Fits(stages int) bool {
	misfit := func(theta []float64) bool { return len(theta) != scheme.Plain(stages).Len() }
	return s.Round >= 0 && (s.Round == 0 || len(s.Population) > 0) && !slices.ContainsFunc(s.Population, misfit)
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
	Phase      string
	Iterations int
	Fraction   float64
	Ratio      float64 // the best method's error over the best classical one's, on training tasks; 0 if unknown
}

// Search is one run. Call Advance until Done, then Choose.
type Search struct {
	Config
	*State
	// Best is the best method so far that has the required orders, or nil.
	Best []float64

	testbed   *testbed.Testbed
	report    func(Progress)
	plan      plan
	rounds    []round
	classical []*tableau.Tableau
	rng       *rand.Rand
	series    *testbed.Expansion
	loaded    *trainingSet
	stress    *testbed.Path // of training tasks
}

// round is one stretch of descent.
type round struct {
	phase      string
	set        setKey
	keep       int // of the population
	mutants    int // variations on those to add
	iterations int
	tolerance  float64
}

// ridge prefers small coefficients: a sum of squares of 100 must buy 1% of error.
const ridge = 1e-4

const (
	finalists = 6
	// From this round on, few enough methods are left to rank them by fragility too.
	firstStressedRound = 3
)

// New prepares a search that continues from the state.
func New(p *testbed.Testbed, c Config, state *State, report func(Progress)) *Search {
	s := &Search{Config: c, State: state, testbed: p, report: report, classical: testbed.Classical(c.Stages)}
	if c.Stages == 1 {
		s.rounds = []round{{}} // Euler's method is the only one
		s.plan.highestOrder, s.plan.stressTasks = max(1, c.Order), exploreTasks
		return s
	}
	s.plan = newPlan(p, c)
	n := s.plan.starts
	s.rounds = []round{
		{}, // making the starts
		{"exploring", exploreSet, math.MaxInt, 0, 14, 1e-3},
		{"exploring", exploreSet, max(4, n/3), 0, 30, 1e-3},
		{"exploring", exploreSet, max(4, n/8), 0, 60, 3e-4},
	}
	for range s.plan.generations {
		s.rounds = append(s.rounds,
			round{"varying", exploreSet, max(4, n/24), n / 4, 24, 1e-3},
			round{"varying", exploreSet, max(4, n/12), 0, 50, 3e-4})
	}
	s.rounds = append(s.rounds,
		round{"refining", setKey{s.plan.refineTasks, testbed.Sizes, smoothNorm}, finalists, 0, 25, 2e-4},
		round{"refining", setKey{s.plan.polishTasks, testbed.Sizes, sharpNorm}, 3, 0, 15, 1e-4})
	if state.Round > 1 {
		s.Best = state.Population[0]
	}
	return s
}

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
	if s.Round++; err != nil {
		*s.State = before
	}
	return err
}

func (s *Search) running([]*point) bool { return s.testbed.Session.Err() == nil }

func (s *Search) constrained() bool { return s.Order > 1 || s.ClassicalOrder > 1 }

// eligible returns the classical methods that have the required orders.
func (s *Search) eligible() (methods []*tableau.Tableau) {
	for i, loss := range s.conditions(s.Order, s.ClassicalOrder).values(thetasOfTableaux(s.classical)) {
		if loss <= metLoss {
			methods = append(methods, s.classical[i])
		}
	}
	return methods
}

// lowest returns the method with the lowest loss, or else the first, and that loss.
func lowest(o objective, methods []*tableau.Tableau) (theta []float64, loss float64) {
	thetas := thetasOfTableaux(methods)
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
	d := descent{objective: s.set(r.set), chart: newStraightened(s.Stages), ridge: ridge, tolerance: r.tolerance, goal: math.Inf(-1)}
	if s.constrained() {
		d.chart = constrained{conditions: s.conditions(s.Order, s.ClassicalOrder)}
	}
	_, baseline := lowest(d.objective, s.classical)
	iteration := 0
	d.observe = func(points []*point) bool {
		if !s.running(nil) {
			return false
		}
		iteration++
		s.Iterations++
		progress := Progress{Phase: r.phase, Iterations: s.Iterations, Fraction: (float64(s.Round) + float64(iteration)/float64(r.iterations)) / float64(len(s.rounds))}
		if best := slices.MinFunc(points, byLoss); finite(best.loss) {
			s.Best, progress.Ratio = slices.Clone(best.theta), math.Exp(best.loss-baseline)
		}
		s.report(progress)
		s.Reached = progress.Ratio > 0 && progress.Ratio < s.Goal
		return !s.Reached
	}
	points := newPoints(s.Stages, thetas)
	d.run(points, r.iterations)
	if s.Reached {
		points = points[:min(len(points), finalists)]
	}
	if s.Round >= firstStressedRound {
		s.demoteFragile(points)
	}
	s.Population = thetasOf(distinct(points))
}

// distinct drops each point that has all but joined a better one.
func distinct(sorted []*point) (kept []*point) {
	for _, p := range sorted {
		if !slices.ContainsFunc(kept, func(q *point) bool { return alike(p.theta, q.theta, 0.1) && p.loss-q.loss < 0.03 }) {
			kept = append(kept, p)
		}
	}
	return kept
}

package search

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// The cheapest method minimises
//
//	evaluations = m·S + (N − m)·s   subject to   error(θ, starter, N) ≤ E
//
// over the stages s, the memory m, the steps N, the coefficients θ and a starter of S stages.
// The cheapest published method sets the first budget. Then shapes are tried in turn, each with the
// steps that the best cost so far pays for, so that their errors compare directly. The best shapes
// are searched further. Last, N and then S are lowered for as long as validation tasks allow.

// Target is the error to reach, and the choices that the user has pinned.
type Target struct {
	Error           float64
	Stages          int  // 0 leaves it free
	Memory          *int // nil leaves it free
	Starts, Samples int  // 0 leaves them to the plan
	Steps           int  // the most iterations of a descent; 0 for no limit
}

// Admits reports whether a shape keeps to the pins.
func (t Target) Admits(shape scheme.Shape) bool {
	return (t.Stages == 0 || t.Stages == shape.Stages) && (t.Memory == nil || *t.Memory == shape.Memory)
}

// Candidate is a method with its steps, and the error that it keeps on validation tasks.
type Candidate struct {
	scheme.Method
	Steps int     `json:"steps"`
	Error float64 `json:"error"`
}

// Cost returns the evaluations of f over the horizon.
func (c *Candidate) Cost() int { return c.Evaluations(c.Steps) }

// CheapestState is all that passes from one round to the next, and so all that a checkpoint holds.
type CheapestState struct {
	Round      int          `json:"round"`
	Iterations int          `json:"iterations"`
	Budget     float64      `json:"budget"`               // the evaluations that the first shape is given; 0 if nothing reaches the error
	Stiff      bool         `json:"stiff,omitempty"`      // a Chebyshev method costs less than the budget, so only its shape is tried
	Contenders []*Contender `json:"contenders,omitempty"` // the cheapest first
	// Leader is the cheapest candidate that reaches the error, or else the one that comes nearest.
	Leader *Candidate `json:"leader,omitempty"`
}

// Fits reports whether a state read from a file can be continued.
func (s *CheapestState) Fits() bool {
	broken := func(k *Contender) bool {
		return k == nil || !k.Learnable() || k.Steps < 1 || k.Steps > familyfile.MaxSteps || len(k.Population) == 0 || !allFit(k.Shape, k.Population)
	}
	if s.Round < 0 || s.Budget < 0 || slices.ContainsFunc(s.Contenders, broken) {
		return false
	}
	if s.Leader == nil {
		return s.Round == 0
	}
	return s.Leader.Steps >= 1 && s.Leader.Steps <= familyfile.MaxSteps && s.Leader.Whole()
}

func (s *CheapestState) clone() CheapestState {
	copied := *s
	copied.Contenders = nil
	for _, k := range s.Contenders {
		copied.Contenders = append(copied.Contenders, new(*k))
	}
	return copied
}

// Cheapest is one run. Call Advance until Done, take the Leader, and Free it.
type Cheapest struct {
	Target
	*CheapestState

	testbed    *testbed.Testbed
	report     func(Progress)
	rounds     []cheapestRound
	efforts    []float64     // expected of each round
	pool       *score.Course // of training tasks, from which each descent takes the hardest
	validation *score.Course
	rng        *rand.Rand
	inRound    int // iterations so far
}

type cheapestRound struct {
	phase      string
	run        func()
	iterations int // roughly, for the progress
}

const (
	// On so many tasks, the percentile that the margin uses is good to about half a percent.
	mostPoolTasks = 1024
	// The rival is found on as many tasks as a verdict uses.
	rivalTasks = 256
	// firstBudget is the part of the published method's cost that a short search usually reaches.
	firstBudget = 0.5
	// trials is the most shapes that are tried.
	trials = 8
)

// NewCheapest prepares a run that continues from the state.
func NewCheapest(p *testbed.Testbed, t Target, state *CheapestState, report func(Progress)) *Cheapest {
	c := &Cheapest{Target: t, CheapestState: state, testbed: p, report: report}
	c.rounds = []cheapestRound{{phase: "racing", run: c.racePublished, iterations: 1}}
	for range trials {
		c.rounds = append(c.rounds, cheapestRound{phase: "exploring", run: c.tryNextShape, iterations: iterationsOf(trialFits...)})
	}
	for _, rank := range variedRanks {
		c.rounds = append(c.rounds, cheapestRound{phase: "varying", run: func() { c.vary(rank) }, iterations: iterationsOf(varyFits...)})
	}
	for _, lower := range []func(*Contender){c.lowerSteps, c.lowerStarter} {
		c.rounds = append(c.rounds, cheapestRound{phase: "refining", run: func() { c.withFinalists(lower) }, iterations: mostRefits * refit.iterations})
	}
	c.efforts = c.forecast()
	return c
}

// Free releases the tasks' paths.
func (c *Cheapest) Free() {
	if c.pool != nil {
		c.pool.Free()
		c.validation.Free()
	}
}

// Done reports whether all rounds have run, or no method can reach the error.
func (c *Cheapest) Done() bool { return c.Round >= len(c.rounds) || c.Round > 0 && c.Budget == 0 }

// Best returns the leader's method. Its Theta is nil if there is none yet.
func (c *Cheapest) Best() scheme.Method {
	if c.Leader == nil {
		return scheme.Method{}
	}
	return c.Leader.Method
}

// Advance runs one round. After an error, the state is as it was.
func (c *Cheapest) Advance() error {
	before := c.clone()
	c.rng, c.inRound = rand.New(rand.NewPCG(c.testbed.Seed, uint64(c.Round))), 0
	c.efforts = c.forecast()
	c.progress()
	c.rounds[c.Round].run()
	if err := c.testbed.Session.Err(); err != nil {
		*c.CheapestState = before
		return err
	}
	slices.SortStableFunc(c.Contenders, func(a, b *Contender) int { return cmp.Compare(a.Cost, b.Cost) })
	c.Round++
	return nil
}

// tighter is the part of the leader's error that Tighten asks for: about the scatter of a percentile between draws.
const tighter = 0.7

// Tighten repeats the last rounds for a lower error, when fresh tasks have shown the leader's margin to be too thin.
// More steps alone would not do, since a method is fitted to its step. The result is not for a checkpoint.
func (c *Cheapest) Tighten() {
	c.Error = tighter * c.Leader.Error
	c.Round, c.inRound = len(c.rounds)-1, 0
	c.rng = rand.New(rand.NewPCG(c.testbed.Seed, uint64(c.Iterations)))
	c.racePublished()
	c.withFinalists(c.lowerSteps)
	c.withFinalists(c.lowerStarter)
}

func (c *Cheapest) running() bool { return c.testbed.Session.Err() == nil }

func (c *Cheapest) progress() {
	p := Progress{Phase: c.rounds[c.Round].phase, Iterations: c.Iterations, Plan: c.Plan()}
	if c.Leader != nil && c.reaches(c.Leader) {
		p.Evaluations = c.Leader.Cost()
	}
	c.report(p)
}

// MostSteps is the longest grid that can be trained on and judged.
func (c *Cheapest) MostSteps() int {
	return min(familyfile.MaxSteps, familyfile.MaxTrajectory/c.testbed.Dimension())
}

// poolTasks returns as many tasks as the budget's paths allow.
func (c *Cheapest) poolTasks() int {
	return max(rivalTasks, c.testbed.PathTasks([]int{int(c.Budget) + 1}, max(mostPoolTasks, c.Samples)))
}

// courses opens the training pool and the validation tasks.
func (c *Cheapest) courses() (pool, validation *score.Course) {
	if c.pool == nil {
		tasks := c.poolTasks()
		c.pool = score.NewCourse(c.testbed, familyfile.Training, tasks)
		c.validation = score.NewCourse(c.testbed, familyfile.Validation, tasks)
	}
	return c.pool, c.validation
}

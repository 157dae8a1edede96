package score

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	// refinement is the factor between the numbers of steps that a rival is given.
	refinement = 1.25
	// Rivals first get firstBudget evaluations, and in each further round one refinement more.
	firstBudget = 32
	// longestPath bounds a rival's steps times the dimension: 512 MB for the smallest batch.
	longestPath = 2 << 20
	// Below settledError a method is past its instabilities, and its error falls about as a power of the step.
	settledError = 1e-2
	// An error below roundingError that stalledRuns refinements have not lowered is rounding error.
	roundingError, stalledRuns = 1e-11, 3
	// sameCost is the relative difference below which the rival listed first keeps the lead.
	sameCost = 1e-6
	// interpolationSlack allows for an error that is no exact power of the step between two grids.
	interpolationSlack = 1.05
)

// Race finds the published method that reaches an error with the fewest evaluations of f, on a
// split's first tasks. It keeps all that it has measured, so later questions are cheap.
// Check the session's error before acting on an answer.
type Race struct {
	*Course
	// LeftOut names the published methods whose steps are too long to compile for these equations.
	LeftOut []string

	field []*runner
	pairs []*adaptiveRunner // compiled on first use
	size  float64           // usualSize, once it has been needed
}

// NewRace returns a race that must be freed.
func NewRace(p *testbed.Testbed, split familyfile.Split, tasks int) *Race {
	r := &Race{Course: NewCourse(p, split, tasks)}
	for _, t := range slices.Concat(tableau.Catalogue(), tableau.Adams()) {
		packed := testbed.Pack(t)
		if !p.Fits(packed.Shape) || !p.Fits(packed.Starter.Shape) {
			r.LeftOut = append(r.LeftOut, t.Name)
			continue
		}
		r.field = append(r.field, &runner{Runs: Runs{Method: t}, packed: packed})
	}
	return r
}

// RaceTasks returns how many of the wanted tasks suit a race about so many evaluations. It
// takes dozens of paths, whose true states cost far more than its steps if they are long.
func RaceTasks(p *testbed.Testbed, wanted, evaluations int) int {
	const values = 1 << 24 // in one path: a tenth of a second
	return min(wanted, leastTasks*max(1, values/(max(1, evaluations)*p.Dimension()*leastTasks)))
}

// Standing is how a method does on one grid.
type Standing struct {
	Steps int
	// Reached and Mean are the 95th percentile and the geometric mean of the tasks' relative errors.
	Reached, Mean float64
	Absolute      float64 // the geometric mean of the errors themselves
}

// Runs are a rival's standings on ever finer grids, from a single step on.
type Runs struct {
	Method    *tableau.Tableau
	Standings []Standing
}

// Field returns every published method, with as many runs as the questions so far have needed.
func (r *Race) Field() (field []Runs) {
	for _, runner := range r.field {
		field = append(field, runner.Runs)
	}
	return field
}

// Goal is a relative error to reach.
type Goal struct {
	Error float64
	Mean  bool    // by the geometric mean of the tasks, and not by 95% of them
	Most  float64 // evaluations, beyond which no rival is run
	// Admit, if not nil, says which rivals may run.
	Admit func(scheme.Shape) bool

	whole bool // the winner will be chosen in whole steps
}

func (g Goal) admits(r *runner) bool { return g.Admit == nil || g.Admit(r.packed.Shape) }

func (g Goal) of(s Standing) float64 {
	if g.Mean {
		return s.Mean
	}
	return s.Reached
}

// metBy takes errors that differ only by the rounding of a mean as equal.
func (g Goal) metBy(s Standing) bool { return g.of(s) <= g.Error*(1+1e-9) }

// Rival is the cheapest way to a goal.
type Rival struct {
	// Method is nil if none reaches the goal, and Evaluations is then the goal's Most.
	Method      *tableau.Tableau
	Evaluations float64
	// Steps are set by Cheapest alone. Elsewhere, evaluations are interpolated and may come from part of a step.
	Steps int
}

// Cheapest returns the published method that meets the goal with the fewest evaluations, in whole steps.
// The goal is for 95% of the tasks, whatever its Mean.
func (r *Race) Cheapest(goal Goal) Rival {
	goal.Mean, goal.whole = false, true
	r.settle([]Goal{goal})
	toBeat, best := r.toBeat(goal), Rival{Evaluations: goal.Most}
	for _, runner := range r.field {
		if !goal.admits(runner) || runner.needs(goal) >= toBeat {
			continue
		}
		run, tooFew := runner.meets(goal), 0
		if run > 0 {
			tooFew = runner.Standings[run-1].Steps
		}
		steps := r.FewestSteps(runner.packed, goal.Error, tooFew, runner.Standings[run].Steps)
		if evaluations := float64(runner.packed.Evaluations(steps)); evaluations < best.Evaluations {
			best = Rival{Method: runner.Method, Evaluations: evaluations, Steps: steps}
		}
	}
	return best
}

// FewestSteps narrows down where a method starts to reach the error, between too few steps and enough.
func (r *Race) FewestSteps(m scheme.Method, err float64, tooFew, enough int) int {
	const probes = 4 // in one launch
	for enough-tooFew > 1 && r.Session.Err() == nil {
		var entries []Entry
		stride := (enough - tooFew + probes) / (probes + 1)
		for steps := enough - stride; steps > tooFew; steps -= stride {
			entries = append(entries, Entry{Method: m, Steps: steps})
		}
		for i, errors := range r.Errors(entries...) {
			if Reached(errors) > err {
				tooFew = entries[i].Steps
				break
			}
			enough = entries[i].Steps
		}
	}
	return enough
}

// Match returns the cheapest rival for each goal. Where every rival ends in rounding error above
// the goal, the cheapest to get that far counts as reaching it: the difference is no merit of a method.
func (r *Race) Match(goals []Goal) []Rival {
	r.settle(goals)
	rivals := make([]Rival, len(goals))
	for i, goal := range goals {
		leader, evaluations := r.leader(goal)
		if leader == nil {
			leader, evaluations = r.firstToStall(goal)
		}
		rivals[i].Evaluations = evaluations
		if leader != nil {
			rivals[i].Method = leader.Method
		}
	}
	return rivals
}

// leader returns the cheapest rival so far, or nil and the goal's most.
func (r *Race) leader(goal Goal) (leader *runner, evaluations float64) {
	evaluations = goal.Most
	for _, runner := range r.field {
		if needs := runner.needs(goal); goal.admits(runner) && needs < evaluations*(1-sameCost) {
			leader, evaluations = runner, needs
		}
	}
	return leader, evaluations
}

func (r *Race) firstToStall(goal Goal) (first *runner, evaluations float64) {
	evaluations = goal.Most
	for _, runner := range r.field {
		if lowest, stalled := runner.stalled(goal); stalled && goal.admits(runner) && runner.cost(lowest) < evaluations {
			first, evaluations = runner, runner.cost(lowest)
		}
	}
	return first, evaluations
}

// toBeat returns the evaluations beyond which no rival can win.
func (r *Race) toBeat(goal Goal) float64 {
	leader, evaluations := r.leader(goal)
	if leader == nil || !goal.whole {
		return evaluations
	}
	return min(goal.Most, evaluations*interpolationSlack+float64(leader.packed.Stages))
}

// settle runs rivals on finer grids, in rounds of a growing budget, until none could take the lead for any goal.
func (r *Race) settle(goals []Goal) {
	mostSteps := longestPath / r.Dimension()
	for budget, open := float64(firstBudget), true; open && r.Session.Err() == nil; budget *= refinement {
		open = false
		allowed := make([]float64, len(r.field))
		for _, goal := range goals {
			toBeat, hopes := r.toBeat(goal), map[int]float64{}
			limit := min(toBeat, budget)
			for i, runner := range r.field {
				hope := runner.hope(goal)
				if hope >= toBeat || !goal.admits(runner) || runner.nextSteps() > mostSteps {
					continue
				}
				open, hopes[i] = true, hope
				if runner.justMet(goal) { // dearer rivals wait until its next run has confirmed that
					limit = min(limit, hope)
				}
			}
			for i, hope := range hopes {
				if hope <= limit {
					allowed[i] = max(allowed[i], limit)
				}
			}
		}
		r.advance(allowed, mostSteps)
	}
}

// advance runs each rival on the grids that decide whether its allowed evaluations are enough.
func (r *Race) advance(allowed []float64, mostSteps int) {
	var entries []Entry
	var owners []*runner
	for i, runner := range r.field {
		for _, steps := range runner.nextGrids(allowed[i], mostSteps) {
			entries, owners = append(entries, Entry{Method: runner.packed, Steps: steps}), append(owners, runner)
		}
	}
	absolute, relative := r.run(entries)
	for i, owner := range owners {
		owner.Standings = append(owner.Standings, Standing{Steps: entries[i].Steps,
			Reached: Reached(relative[i]), Mean: geometricMean(relative[i]), Absolute: geometricMean(absolute[i])})
	}
}

// Evaluations returns what a method costs in that many steps, which need not be whole. The starter's count.
func Evaluations(m scheme.Method, steps float64) float64 {
	first := min(steps, float64(m.Memory))
	return first*float64(m.Starter.Stages) + (steps-first)*float64(m.Stages)
}

// between returns where the line through two points, on logarithmic axes, falls to an error.
func between(x0, err0, x1, err1, err float64) float64 {
	if math.IsInf(err0, 1) {
		return x1
	}
	return x0 * math.Pow(x1/x0, min(1, math.Log(err0/err)/math.Log(err0/err1)))
}

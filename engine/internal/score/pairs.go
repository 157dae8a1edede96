package score

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// AdaptiveRivals are the pairs that users of solver libraries pick for speed and for accuracy.
// The one that wins more often is first, which cuts the other's runs short.
var AdaptiveRivals = []string{"dop853", "tsit5"}

const (
	// Tolerances run from 1e-1 to 1e-15, a hundredth apart. Cost against error is close to a power law between them.
	toleranceLevels = 8
	// pairTasks is enough, since a pair's cost grows only with the fifth root of the error, or slower.
	pairTasks = 128
	// checkedSteps is how many of a task's steps are compared with the truth: the last, and those after
	// a half, a quarter and an eighth of them. Each takes a true solution of its own.
	checkedSteps = 4
	// slowestTask is how many times the mean cost a single task may take.
	slowestTask = 8
)

func toleranceAt(level int) float64 { return math.Pow10(-1 - 2*level) }

// adaptiveRunner is a rival with adaptive steps.
type adaptiveRunner struct {
	method *tableau.Tableau
	pair   *solve.Pair
	runs   [toleranceLevels]*adaptiveRun
}

type adaptiveRun struct {
	reached     float64
	evaluations float64 // the mean over tasks
	attempts    int     // the most that a task was allowed
	failed      bool    // some task did not arrive
}

// CheapestAdaptive returns the pair that reaches the error with the fewest evaluations on average, up to the most.
func (r *Race) CheapestAdaptive(err, most float64) Rival {
	if r.pairs == nil {
		for _, name := range AdaptiveRivals {
			method, _ := tableau.Classical(name)
			if r.Fits(scheme.Plain(method.Stages())) {
				r.pairs = append(r.pairs, &adaptiveRunner{method: method, pair: solve.NewPair(r.Testbed, method, true)})
			}
		}
	}
	best := Rival{Evaluations: most}
	for _, runner := range r.pairs {
		if needs := r.adaptiveNeeds(runner, err, best.Evaluations); needs < best.Evaluations {
			best = Rival{Method: runner.method, Evaluations: needs}
		}
	}
	return best
}

// adaptiveNeeds tightens the tolerance until the error is reached. It returns +Inf if that takes more than the most.
func (r *Race) adaptiveNeeds(runner *adaptiveRunner, err, most float64) float64 {
	var looser *adaptiveRun
	for level := range toleranceLevels {
		attempts := int(slowestTask*most)/runner.method.Stages() + 1
		run := runner.runs[level]
		if run == nil || run.failed && run.attempts*2 < attempts {
			run = r.runAdaptive(runner, toleranceAt(level), attempts)
			runner.runs[level] = run
		}
		tooLoose := run.failed && level == 0 // which can cost more than a tighter tolerance
		switch {
		case run.reached <= err && looser == nil:
			return run.evaluations
		case run.reached <= err:
			return between(looser.evaluations, looser.reached, run.evaluations, run.reached, err)
		case run.evaluations > most && !tooLoose || r.Session.Err() != nil:
			return math.Inf(1)
		}
		looser = run
	}
	if looser.reached < roundingError { // as far as the arithmetic goes
		return looser.evaluations
	}
	return math.Inf(1)
}

func (r *Race) runAdaptive(runner *adaptiveRunner, tolerance float64, attempts int) *adaptiveRun {
	run, tasks := &adaptiveRun{attempts: attempts}, min(r.Tasks, pairTasks)
	var errors []float64
	for chunk := tasks; len(errors) < tasks && r.Session.Err() == nil; {
		batch := r.Draw(r.split, len(errors), min(chunk, tasks-len(errors)))
		control := solve.Control{Relative: tolerance, Absolute: tolerance * r.usualSize() * absoluteShare, MaxAttempts: attempts, MaxLog: pathValues}
		if result := runner.pair.Solve(batch, control); result == nil {
			chunk = max(1, chunk/4)
		} else if r.Session.Err() == nil {
			errors = append(errors, errorsAtOwnSteps(batch, result)...)
			run.evaluations += floats.Sum(result.Evaluations) / float64(tasks)
			run.failed = run.failed || slices.Contains(result.Diverged, 1)
		}
		batch.Free()
	}
	run.reached = Reached(errors)
	return run
}

// usualSize returns the mean norm of the solutions at their two ends.
func (r *Race) usualSize() float64 {
	if r.size == 0 {
		batch := r.Draw(r.split, 0, min(r.Tasks, pairTasks))
		defer batch.Free()
		_, sizes := ends(batch)
		r.size = max(leastUsualSize, stat.Mean(sizes, nil)/2)
	}
	return r.size
}

// errorsAtOwnSteps returns each task's largest error at some of the steps that it took, over its largest norm.
func errorsAtOwnSteps(batch *testbed.Batch, result *solve.Result) []float64 {
	d, checks := batch.Dimension(), checkedSteps*batch.N
	owners, when, computed := make([]int, checks), make([]float64, checks), make([]float64, d*checks)
	sizes := batch.Norms(batch.Initial())
	var times, states []float64
	for task := range batch.N {
		times, states = result.Append(task, times[:0], states[:0])
		for k := range checkedSteps {
			check := task*checkedSteps + k
			owners[check] = task
			if result.Diverged[task] != 0 {
				continue
			}
			step := (len(times) - 1) >> k
			when[check] = times[step]
			for i, y := range states[step*d:][:d] {
				computed[i*checks+check] = y
			}
		}
		for state := range slices.Chunk(states, d) {
			square := 0.0
			for i, y := range state {
				y /= batch.System.Scale(i)
				square += y * y
			}
			sizes[task] = max(sizes[task], math.Sqrt(square), leastSize)
		}
	}
	repeated := batch.Pick(owners)
	defer repeated.Free()
	floats.Sub(computed, repeated.StatesAt(when))
	misses, errors := repeated.Norms(computed), make([]float64, batch.N)
	for task := range errors {
		errors[task] = max(testbed.ErrorFloor, slices.Max(misses[task*checkedSteps:][:checkedSteps])/sizes[task])
		if result.Diverged[task] != 0 {
			errors[task] = math.Inf(1)
		}
	}
	return errors
}

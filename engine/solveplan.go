package engine

import (
	"cmp"
	"math"
	"reflect"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	maxSolveSteps    = 100_000_000
	maxSolveTasks    = math.MaxInt32
	maxSolveAttempts = 1_000_000 // beyond those that the largest step and the rows call for
	maxSolveValues   = 1 << 24   // in the rows of one task: 128 MiB, of which a few copies are held

	chunkValues = 1 << 19 // that a chunk of tasks holds at once, which bounds memory
	chunkTile   = 32      // tasks that a device takes at the price of one

	defaultSolveTasks = 1000
	defaultRtol       = 1e-3 // as in SciPy, like the next
	defaultAtolShare  = 1e-3
	leastRtol         = 1e-15

	// Weights that miss their sum by more than the first are worth a warning. By more than
	// the second, which four printed decimals stay within, an error estimate is of no use.
	roundedSum, printedSum = 1e-9, 1e-3
)

// solvePlan is SolveOptions that were checked, with their defaults filled in.
type solvePlan struct {
	SolveOptions
	family         *familyfile.Family
	method         *tableau.Tableau
	attempts       int
	defaultMaxStep bool
}

func newSolvePlan(m *familyfile.Family, t *tableau.Tableau, o SolveOptions) (*solvePlan, error) {
	p := &solvePlan{SolveOptions: o, family: m, method: t}
	if rows := m.Available(familyfile.All); rows < math.MaxInt {
		p.Samples = min(rows, cmp.Or(p.Samples, rows))
	}
	p.Samples = cmp.Or(p.Samples, defaultSolveTasks)
	maxStep := min(p.MaxStep, math.MaxFloat64)
	if err := cmp.Or(t.Validate(), inRange("the number of samples", p.Samples, 1, maxSolveTasks),
		notNegative("the step", &p.Step), notNegative("rtol", &p.Rtol), notNegative("atol", &p.Atol),
		notNegative("the largest step", &maxStep), notNegative("the interval between rows", &p.Every)); err != nil {
		return nil, err
	}
	complete := p.completeFixed
	if p.adaptive() {
		complete = p.completeAdaptive
	}
	if err := cmp.Or(p.checkRows(), complete()); err != nil {
		return nil, err
	}
	method := testbed.Pack(p.method)
	p.warnOfWeights("the weights b of "+t.Name, method.Packed)
	if method.Memory > 0 {
		p.warnOfWeights("the weights of the starter of "+t.Name, method.Starter)
	}
	return p, nil
}

func (o *SolveOptions) adaptive() bool { return o.Rtol != 0 || o.Atol != 0 }

func (p *solvePlan) rows() solve.Rows { return solve.Rows{EachStep: p.Trajectories, Every: p.Every} }

func (p *solvePlan) eachStep() bool { return p.Trajectories && p.Every == 0 }

// mostRows returns how many rows one task may have.
func (p *solvePlan) mostRows() int {
	system := p.family.System()
	return maxSolveValues / (1 + len(system.States) + len(system.Outputs))
}

// entries returns about how many times and states a task holds while it is solved.
func (p *solvePlan) entries() int {
	const fixed, adaptive, adaptiveLog = 2, 8, 64
	horizon, entries := p.family.Horizon(), fixed
	switch {
	case p.adaptive() && (p.Trajectories || p.Every > 0):
		entries = adaptiveLog
	case p.adaptive():
		entries = adaptive
	case p.eachStep():
		entries += int(solve.Steps(horizon, p.Step))
	}
	if p.Every > 0 {
		entries += int(solve.Multiples(horizon, p.Every))
	}
	if memory := p.method.Memory; memory != nil {
		entries += len(memory.Slopes[0])
	}
	return entries
}

// chunkTasks returns how many tasks to solve at a time, on a device whose caches hold so many values.
func (p *solvePlan) chunkTasks(cached int) int {
	system := p.family.System()
	values := system.Rows() + p.entries()*(1+len(system.States))
	tasks := chunkValues / values
	if p.rows() != (solve.Rows{}) && tasks < chunkTile {
		return max(1, min(chunkTile, 4*chunkValues/values)) // a part of a tile is slow, so allow it more memory
	}
	if cached > 0 && !p.adaptive() {
		const widest = 256 // beyond this, so few tasks would fit that threads idle
		tasks = min(tasks, cached/min(values, widest))
	}
	return max(1, tasks/chunkTile) * chunkTile
}

// stepWork returns about the operations in one step of one task.
func (p *solvePlan) stepWork() float64 {
	return float64(p.method.Stages()) * stageOperations(p.family)
}

// solvingShare guesses the part of a chunk's time that passes before its solutions are emitted.
func (p *solvePlan) solvingShare() float64 {
	const (
		unknown    = 0.9
		numberWork = 1000 // operations that take as long as writing a number does
	)
	switch {
	case p.rows() == solve.Rows{}:
		return 1
	case p.adaptive():
		return unknown
	}
	solving := solve.Steps(p.family.Horizon(), p.Step) * p.stepWork()
	return solving / (solving + numberWork*float64(p.entries())*float64(1+p.family.System().Rows()))
}

func (p *solvePlan) checkRows() error {
	horizon := p.family.Horizon()
	switch rows := solve.Multiples(horizon, p.Every); {
	case p.Every == 0:
	case rows > float64(p.mostRows()):
		return fault.OnCommandLine("--every", fault.Inputf("a row every %g makes %.3g rows for each task, above the limit of %d for this family; use an interval of %.2g or more",
			p.Every, rows, p.mostRows(), roundedUp(horizon/float64(p.mostRows()))))
	case rows == 0:
		p.warnf("the interval %g is longer than the horizon %g, so each task has only its row at t = 0", p.Every, horizon)
	}
	return nil
}

// roundedUp returns a number that is no less than x once it is cut to two digits.
func roundedUp(x float64) float64 { return 1.05 * x }

func (p *solvePlan) completeFixed() error {
	if p.MaxStep != 0 {
		return fault.OnCommandLine("--rtol or --step", fault.Inputf("a largest step bounds adaptive steps; add a tolerance, or give only the step size"))
	}
	if training := p.method.Training; p.Step == 0 && training != nil && training.Step[1] > 0 {
		if training.Step[0] != training.Step[1] {
			return fault.OnCommandLine("--step", fault.Inputf("there is no step size, and %s was trained for a range of them; choose one from %g to %g",
				p.method.Name, training.Step[0], training.Step[1]))
		}
		p.Step = training.Step[1]
	}
	if p.Step == 0 {
		return fault.OnCommandLine("--step or --rtol", fault.Inputf("there is no step size; give one, or a tolerance for adaptive steps"))
	}
	return p.checkStep("step", p.Step)
}

// checkStep refuses a step that is too small to reach the horizon.
func (p *solvePlan) checkStep(what string, h float64) error {
	most, horizon := maxSolveSteps, p.family.Horizon()
	if p.eachStep() {
		most = p.mostRows()
	}
	if steps := solve.Steps(horizon, h); steps > float64(most) {
		return fault.OnCommandLine("--"+what, fault.Inputf("%s %g takes %.3g steps to the horizon, above the limit of %d; use %.2g or more, or a shorter horizon",
			what, h, steps, most, roundedUp(horizon/float64(most))))
	}
	return nil
}

func (p *solvePlan) completeAdaptive() error {
	p.Rtol = cmp.Or(p.Rtol, defaultRtol)
	p.Atol = cmp.Or(p.Atol, p.Rtol*defaultAtolShare)
	if p.Rtol < leastRtol {
		return fault.Inputf("rtol is %g, below what float64 can meet; choose %g or more", p.Rtol, leastRtol)
	}
	p.method = withEstimate(p.method)
	if err := p.checkEstimate(); err != nil {
		return err
	}
	p.defaultMaxStep = p.MaxStep == 0 && graph.FindSwitches(p.family.System()).ReadsTime
	if p.defaultMaxStep {
		_, p.MaxStep = p.family.Steps()
	}
	p.MaxStep = cmp.Or(p.MaxStep, math.Inf(1))
	horizon := p.family.Horizon()
	p.attempts = maxSolveAttempts + int(min(horizon/p.MaxStep, maxSolveSteps))
	if p.Every > 0 {
		p.attempts += int(solve.Multiples(horizon, p.Every))
	}
	if p.eachStep() {
		p.attempts = min(p.attempts, p.mostRows())
	}
	return p.checkStep("max-step", p.MaxStep)
}

// withEstimate returns the pair of a published method whose estimate needs a stage more, or else t.
func withEstimate(t *tableau.Tableau) *tableau.Tableau {
	pair, hasPair := tableau.Classical(t.Name + "-pair")
	if t.BEmbedded != nil || !hasPair {
		return t
	}
	if plain, _ := tableau.Classical(t.Name); !reflect.DeepEqual(testbed.Pack(plain), testbed.Pack(t)) {
		return t
	}
	return pair
}

func (p *solvePlan) checkEstimate() error {
	t := p.method
	switch {
	case t.Memory != nil:
		return fault.OnCommandLine("--step", fault.Inputf("%s has memory, which needs equal steps; give no tolerance, or use a pair such as tsit5", t.Name))
	case t.BEmbedded == nil:
		return fault.OnCommandLine("--step, or train --embedded",
			fault.Inputf("%s has no embedded weights to control the step; give only a step size, train it with an estimate, or use a pair such as tsit5", t.Name))
	}
	sum, embedded := floats.Sum(t.B), floats.Sum(t.BEmbedded)
	switch miss := math.Abs(embedded - sum); {
	case miss > printedSum:
		return fault.Inputf("the weights b_embedded of %s sum to %.10g and b to %.10g, so their difference estimates no error; "+
			"both must sum to 1: check each sign and entry", t.Name, embedded, sum)
	case miss > roundedSum:
		p.warnf("the weights b_embedded of %s sum to %.15g and b to %.15g, which shortens the steps at tight tolerances; give them with all their digits",
			t.Name, embedded, sum)
	}
	return nil
}

func (p *solvePlan) warnOfWeights(whose string, method scheme.Packed[float64]) {
	if method.Memory > 0 {
		whose += ", with those of its memory,"
	}
	if sum := scheme.Node(method, method.Stages); math.Abs(sum-1) > roundedSum {
		p.warnf("%s sum to %.10g, not 1, so the results are wrong at any step size: they solve y' = %.10[2]g·f; correct the weights", whose, sum)
	}
}

package testbed

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

// diagnose says why the true solution could not be followed, from the rows of its progress.
func (b *Batch) diagnose(progress []float64) error {
	d, n := b.Dimension(), b.N
	row := func(r int) []float64 { return progress[(2*d+r)*n:][:n] }
	task := slices.Index(row(rowLimit), 0)
	if task < 0 {
		task = slices.Index(row(rowTime), slices.Min(row(rowTime)))
		t, substep := row(rowTime)[task], row(rowSubstep)[task]
		if t > familyfile.MaxSteps*substep { // it got this far with far longer steps
			return fault.Inputf("%s: the equations turn stiff, jump or reach the edge of their domain near t = %.4g (%s); "+
				"end the horizon before that, or use an implicit solver", b.Family.Name(), t, b.Describe(task))
		}
		return fault.Inputf("%s: the steps are too large for any explicit method: the equations are stiff or jump near t = %.4g (%s); "+
			"try %s with a shorter horizon, or use an implicit solver", b.Family.Name(), t, b.Describe(task), b.suggestSteps(substep/4))
	}
	what := "leaves the domain of the equations, or its slope becomes infinite,"
	if row(rowSize)[task] > 1e4*(1+b.Norms(b.Initial())[task]) {
		what = "blows up"
	}
	t := row(rowTime)[task]
	remedy := "shorten the horizon, or narrow the parameters and initial values"
	if t == 0 {
		remedy = "choose parameters and initial values at which the equations are defined"
	}
	return fault.Inputf("%s: the solution %s at t = %.4g, before the horizon %g (%s); %s",
		b.Family.Name(), what, t, b.Family.Horizon(), b.Describe(task), remedy)
}

func (p *Testbed) suggestSteps(largest float64) string {
	low, high := p.Family.Steps()
	return fmt.Sprintf("step = [%.2g, %.2g]", largest*max(0.1, low/high), largest)
}

// BlownUp, times the size of the solution, is the error beyond which a method is Unstable.
const BlownUp = 100

// Unstable reports whether an error is so far beyond the size of the solution
// that the method has blown up, even if it has not yet overflowed.
func Unstable(err, size float64) bool { return !(err <= BlownUp*size) && err > 1e-100 }

// CheckSteps fails if every classical method with that many stages blows up on
// a good part of the tasks at the largest step. Nothing could then be compared.
func (p *Testbed) CheckSteps(stages int) {
	const tasks, tolerated = 32, 0.1
	b := p.Draw(familyfile.Training, 0, tasks)
	defer b.Free()
	stable := func(count int) bool {
		path := b.Paths([]int{count})[0]
		return slices.ContainsFunc(path.Errors(PackAll(Classical(stages))), func(errors []float64) bool {
			return float64(path.CountUnstable(errors)) <= tolerated*float64(b.N)
		})
	}
	count := p.Counts(Sizes)[0]
	if stable(count) {
		return
	}
	most := min(familyfile.MaxSteps, familyfile.MaxTrajectory/p.Dimension())
	for count *= 2; count <= most && p.Session.Err() == nil && !stable(count); {
		count *= 2
	}
	_, largest := p.Family.Steps()
	p.Session.Fail(fault.Inputf("%s: the steps are too large for an explicit method: every classical one with %d stages blows up at h = %g; try %s",
		p.Family.Name(), stages, largest, p.suggestSteps(p.Family.Horizon()/float64(count)/math.Sqrt2)))
}

package testbed

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

// blowUpGrowth is how many times its initial size a solution must be for its end to count as a blow-up.
const blowUpGrowth = 1e4

// largestSize is that beyond which a solution's square overflows.
const largestSize = 1e154

func (b *Batch) tooLarge(task int, t float64) error {
	return fault.Inputf("%s: the solution passes 1e154 by t = %.4g (%s), too large to square its errors; rescale it, or shorten the horizon",
		b.Family.Name(), t, b.Describe(task))
}

// diagnose says why a task's true solution cannot be followed.
func (m *march) diagnose(task int) error {
	if m.row(rowSize)[task] > largestSize {
		return m.tooLarge(m.first+task, m.row(rowTime)[task])
	}
	if m.row(rowCrawl)[task] > longestCrawl {
		return m.diagnoseEnd(task)
	}
	t, proposed, name, which := m.row(rowTime)[task], m.row(rowProposed)[task], m.Family.Name(), m.Describe(m.first+task)
	smallest, _ := m.Family.Steps()
	affordable := proposed > smallest/creditPerStep // so that it was a switch that cut the substeps short
	switch node := m.row(rowSwitch)[task]; {
	case affordable && node >= 0:
		return fault.Inputf("%s: the solution slides along the switch %s from t = %.4g (%s): each branch drives it back to the other; "+
			"smooth the switch, as with tanh(x/0.01) for sign(x), or end the horizon before that", name, m.Family.DescribeSwitch(int32(node)), t, which)
	case affordable && len(m.switches.InTime) > 0:
		return fault.Inputf("%s: the equations switch hundreds of times within the smallest step near t = %.4g (%s); "+
			"use steps shorter than the time between switches, or replace the switching term by its mean", name, t, which)
	case t > familyfile.MaxSteps*proposed: // it got this far with far longer steps
		return fault.Inputf("%s: the equations turn stiff or reach the edge of their domain near t = %.4g (%s); "+
			"end the horizon before that, or use an implicit solver", name, t, which)
	}
	return fault.Inputf("%s: the steps are too large for any explicit method: the equations are stiff or jump near t = %.4g (%s); "+
		"try %s with a shorter horizon, or use an implicit solver", name, t, which, m.suggestSteps(proposed/substepFactor))
}

// diagnoseEnd says why not even the shortest substep succeeds.
func (m *march) diagnoseEnd(task int) error {
	t, name, which := m.row(rowTime)[task], m.Family.Name(), m.Describe(m.first+task)
	what, why := "leaves the domain of the equations, or its slope becomes infinite,", m.undefinedAhead(task)
	if m.row(rowSize)[task] > blowUpGrowth*(1+m.Norms(m.Initial())[m.first+task]) {
		what, why = "blows up", ""
	}
	switch {
	case t == 0 && why != "":
		return fault.Inputf("%s (%s)", why, which)
	case t == 0:
		why = "choose parameters and initial values at which the equations are defined"
	case why == "":
		why = "shorten the horizon, or narrow the parameters and initial values"
	}
	return fault.Inputf("%s: the solution %s at t = %.4g, before the horizon %g (%s); %s", name, what, t, m.Family.Horizon(), which, why)
}

// undefinedAhead says why f has no value where a task stands, or at the end of the substep that it last tried.
func (m *march) undefinedAhead(task int) string {
	params, _ := m.task(m.first + task)
	t, h, y := m.row(rowTime)[task], m.row(rowProposed)[task], Columns(m.progress[:m.Dimension()*m.n], m.n, []int{task})
	if why := m.Family.Undefined(t, params, y); why != "" {
		return why
	}
	slope := make([]float64, len(y))
	m.System.Slope(t, params, y, slope)
	floats.AddScaled(y, h, slope)
	return m.Family.Undefined(t+h, params, y)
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
	const tolerated = 0.1
	b, methods := p.Draw(familyfile.Training, 0, tile), PackAll(Classical(stages))
	defer b.Free()
	failed := 0 // a task on which the first method last blew up
	stable := func(count int) bool {
		path := b.Paths([]int{count})[0]
		defer path.Free()
		errors := path.Errors(methods)
		failed = floats.MaxIdx(errors[0])
		return slices.ContainsFunc(errors, func(errors []float64) bool { return float64(path.CountUnstable(errors)) <= tolerated*float64(b.N) })
	}
	coarsest := p.Counts(Sizes)[0]
	if stable(coarsest) || p.Session.Err() != nil {
		return
	}
	why := b.Undefined(methods[0], p.Grids([]int{coarsest})[0], failed)
	most := min(familyfile.MaxSteps, familyfile.MaxTrajectory/p.Dimension())
	if why != "" {
		most = min(most, undefinedRefinement*coarsest)
	}
	count := 2 * coarsest
	for count <= most && p.Session.Err() == nil && !stable(count) {
		count *= 2
	}
	if why != "" && count > most {
		p.Session.Fail(fault.Inputf("%s (%s)", why, b.Describe(failed)))
		return
	}
	if why != "" {
		why = "; at that step, " + why
	}
	_, largest := p.Family.Steps()
	p.Session.Fail(fault.Inputf("%s: the steps are too large for an explicit method: every classical one with %d stages blows up at h = %g; try %s%s",
		p.Family.Name(), stages, largest, p.suggestSteps(p.Family.Horizon()/float64(count)/math.Sqrt2), why))
}

// undefinedRefinement is how much shorter steps may be tried, to tell a point at which f has no value
// from a step that overshoots the domain. Halving keeps every point of a grid, so it never escapes the first.
const undefinedRefinement = 256

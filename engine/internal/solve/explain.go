package solve

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// Explain says why a task of the batch did not reach the horizon, and what to do.
func (p *Pair) Explain(batch *testbed.Batch, r *Result, task int) string {
	s := stopOf(batch, r.progress, task)
	switch {
	case s.step > 0:
		return fmt.Sprintf("the tries ran out at t = %.6g, with steps of %.2g: the equations are stiff, or the tolerance is too tight for this method", s.t, s.step)
	case s.step < 0:
		node := s.slidesAlong(jumps(p.system, p.switches.OnState))
		return fmt.Sprintf("by t = %.6g the solution slides along the switch %s: each branch drives it back to the other; "+
			"smooth the switch, as with tanh(x/0.01) for sign(x), or end the horizon before that", s.t, batch.Family.DescribeSwitch(node))
	}
	// The edge of the domain is closer than the last step tried.
	slope, _ := s.look(nil)
	const nearest, farthest, growth = leastStepOfHorizon, 1e-9, 10
	why := batch.Family.Undefined(s.t, s.params, s.y)
	for part := nearest; why == "" && part <= farthest; part *= growth {
		beyond := s.moved(part*p.horizon, slope)
		why = batch.Family.Undefined(beyond.t, s.params, beyond.y)
	}
	if why != "" {
		return why
	}
	return fmt.Sprintf("the solution or its slope grows without bound at t = %.6g; end the horizon before that", s.t)
}

// Explain says why a task of the batch diverged, and what to do.
func (f *Fixed) Explain(batch *testbed.Batch, _ *Result, task int) string {
	const unstable = "try smaller steps"
	one := batch.Pick([]int{task})
	defer one.Free()
	m := f.newMarch(one, nil)
	defer m.scope.Free()
	// The device finds the stretch in which the state stops being finite, and the host goes through that.
	const stretches, leastStride = 1024, 256
	stride, y, next := max(leastStride, f.steps/stretches), slices.Clone(one.Initial()), make([]float64, f.Dimension())
	for first := 0; first < f.steps && f.Session.Err() == nil; first += stride {
		end := min(first+stride, f.steps)
		m.read(end, 0, next)
		m.scope.Wait()
		if !finite(floats.Sum(next)) {
			return cmp.Or(one.UndefinedFrom(f.Method, testbed.Grid{Steps: end, H: f.h}, 0, first, y), unstable)
		}
		copy(y, next)
	}
	return unstable
}

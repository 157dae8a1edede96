package solve

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// Explain says why a task of the batch did not reach the horizon, and what to do.
func (p *Pair) Explain(batch *testbed.Batch, r *Result, task int) string {
	s := stopOf(batch, r.progress, task)
	switch {
	case s.step > 0:
		return fmt.Sprintf("the tries ran out of tries at t = %.6g, with steps of %.2g: the equations are stiff, or the tolerance is too tight for this method", s.t, s.step)
	case s.step < 0:
		return fmt.Sprintf("by t = %.6g the solution slides along a switch, where f on each side points to the other; "+
			"smooth the jump, as with tanh(x/0.001) for sign(x)", s.t)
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
	one := batch.Pick([]int{task})
	defer one.Free()
	m := f.newMarch(one, nil)
	defer m.scope.Free()
	// The device finds the stretch in which the state stops being finite, and the host goes through that.
	const stretches = 1024
	stride := (f.steps + stretches - 1) / stretches
	s, next := stop{system: f.System, params: parametersOf(one, 0), y: slices.Clone(one.Initial())}, make([]float64, f.Dimension())
	for first := 0; first < f.steps && f.Session.Err() == nil; first += stride {
		end := min(first+stride, f.steps)
		m.read(end, 0, next)
		m.scope.Wait()
		if allFinite(next) {
			copy(s.y, next)
			continue
		}
		for step := first; step < end && allFinite(s.y); step++ {
			s.t, s.step = f.time(step), min(f.h, f.horizon-f.time(step))
			if why := s.replay(batch, f.last); why != "" {
				return why
			}
		}
		break
	}
	return "try smaller steps"
}

func allFinite(y []float64) bool {
	return !slices.ContainsFunc(y, func(x float64) bool { return !finite(x) })
}

// replay takes a step of a plain method in place, unless f is undefined at a stage. Then it says why.
func (s stop) replay(batch *testbed.Batch, method scheme.Packed[float64]) string {
	var slopes [][]float64
	for row := 0; ; row++ {
		stage := s
		for j, slope := range slopes {
			stage = stage.moved(s.step*method.A(row)[j], slope)
		}
		if row == method.Stages {
			copy(s.y, stage.y)
			return ""
		}
		stage.t = math.FMA(scheme.Node(method, row), s.step, s.t)
		slope, _ := stage.look(nil)
		if !allFinite(slope) {
			if why := batch.Family.Undefined(stage.t, s.params, stage.y); why != "" {
				return why
			}
		}
		slopes = append(slopes, slope)
	}
}

package solve

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Steps returns how many steps of size h reach the horizon, the last perhaps
// shorter. A remainder that is only rounding error gets no step of its own.
func Steps(horizon, h float64) float64 { return max(1, math.Ceil(horizon/h*(1-1e-12))) }

// logRows bounds the part of a trajectory that one launch leaves on the device.
const logRows = 1 << 12

// march is a run of fixed steps. The last whole one, which is checked for a blow-up,
// and any short one after it come after the kernel's loop.
type march struct {
	h, horizon    float64
	steps, looped int
	trajectory    bool
}

func newMarch(horizon, h float64, trajectory bool) march {
	m := march{h: min(h, horizon), horizon: horizon, steps: int(Steps(horizon, h)), trajectory: trajectory}
	if m.looped = m.steps - 1; horizon/m.h < float64(m.steps)-1e-3 {
		m.looped--
	}
	return m
}

// build stores the state after the loop, whether the task diverged, and the entries that end its log.
func (m march) build(p *testbed.Testbed, t *tableau.Tableau) *kernels.Builder {
	b, d := &kernels.Builder{}, p.Dimension()
	f, initial := graph.LoadTask(b, p.System)
	out, method, h := b.Bind(kernels.Binding{}), testbed.Constants(b, scheme.Pack(t.A, t.B)), b.Const(m.h)
	first, y := b.Param(), initial
	if m.trajectory {
		y = graph.Zipped(b.Load(b.Bind(kernels.Binding{}), 0, d), initial,
			func(reached, initial graph.Value) graph.Value {
				return b.Select(b.Less(b.Const(0), first), reached, initial)
			})
	}
	y = graph.Carried(b, y)
	next := f.Step(method, f.Clock(first, h), h, graph.State{Y: y}).Y
	if m.trajectory {
		log := b.Bind(kernels.Binding{StepRows: 1 + d})
		b.Store(log, 0, f.Clock(b.Add(first, b.Const(1)), h))
		b.Store(log, 1, next...)
	}
	y = graph.Zipped(y, next, b.Advance)
	b.Store(out, 0, y...)

	var entries []graph.Value
	var diverged graph.Value
	for step := m.looped; step < m.steps; step++ {
		from, to := float64(step)*m.h, float64(step+1)*m.h
		if step == m.steps-1 {
			to = m.horizon
		}
		next := f.Step(method, b.Const(from), b.Const(to-from), graph.State{Y: y}).Y
		if step == m.looped {
			diverged = blownUp(b, f, initial, from, to, y, next)
		}
		if y = next; m.trajectory || step == m.steps-1 {
			entries = append(append(entries, b.Const(to)), y...)
		}
	}
	b.Store(out, d, b.Select(b.Finite(size(b, y)), diverged, b.Const(1)))
	b.Store(out, d+1, entries...)
	return b
}

// blownUp is 1 if the state has grown a hundredfold, and the step from y to next also
// misses the trapezoidal rule by more than the state's own size. A solution that truly
// grows keeps to that rule. An unstable method cannot, since the rule is A-stable.
func blownUp(b *kernels.Builder, f graph.Field, initial []graph.Value, from, to float64, y, next []graph.Value) graph.Value {
	h := to - from
	start := b.Add(size(b, initial), b.Scale(h, size(b, f.Slope(b.Const(h), initial)))) // which serves a start from zero too
	end := b.Emit(kernels.OpMax, size(b, y), size(b, next))
	slope := f.Slope(b.Const(to), next)
	rule := graph.Zipped(y, graph.Scaled(b, b.Const(h/2), graph.Zipped(f.Slope(b.Const(from), y), slope, b.Add)), b.Add)
	// A miss in a state of small scale shows in what it would do to the others.
	effect := b.Scale(h, size(b, graph.Zipped(f.Slope(b.Const(to), rule), slope, b.Sub)))
	miss := b.Emit(kernels.OpMax, effect, size(b, graph.Zipped(next, rule, b.Sub)))
	grown := b.Select(b.Less(b.Scale(100, start), end), b.Const(1), b.Const(0))
	return b.Select(b.Emit(kernels.OpLessEqual, miss, end), b.Const(0), grown)
}

// Fixed returns a solver that takes steps of size h, and lands on the horizon with
// the last. It reuses its result.
func Fixed(p *testbed.Testbed, t *tableau.Tableau, h float64, trajectory bool) func(*testbed.Batch) *Result {
	d, m := p.Dimension(), newMarch(p.Family.Horizon(), h, trajectory)
	routine := p.Session.Compile("solve_fixed", m.build(p, t))
	entries, last, perLaunch := 1, 1, m.looped
	if trajectory {
		entries, last, perLaunch = m.steps, m.steps-m.looped, min(m.looped, max(1, logRows/(1+d)))
	}
	r := &Result{dimension: d}
	return func(batch *testbed.Batch) *Result {
		n, s := batch.N, batch.Session.Scope()
		defer s.Free()
		entry := (1 + d) * n
		if r.tasks != n {
			r.tasks, r.Log, r.Diverged = n, make([]float64, entries*entry), make([]float64, n)
			r.Steps, r.Evaluations = slices.Repeat([]float64{float64(m.steps)}, n), slices.Repeat([]float64{float64(m.steps * t.Stages())}, n)
		}
		buffers := []kernels.Buffer{batch.Buffer, s.Alloc((1+last)*(1+d), n)}
		if trajectory {
			buffers = append(buffers, s.Alloc((1+last)*(1+d), n), s.Alloc(max(1, perLaunch)*(1+d), n))
		}
		for first := 0; ; buffers[1], buffers[2] = buffers[2], buffers[1] {
			steps := min(perLaunch, m.looped-first)
			if routine.Run(n, 1, steps, []float64{float64(first)}, buffers...); trajectory && steps > 0 {
				s.Read(buffers[3], 0, r.Log[first*entry:][:steps*entry])
			}
			if first += steps; first == m.looped {
				break
			}
		}
		s.Read(buffers[1], d, r.Diverged)
		s.Read(buffers[1], d+1, r.Log[(entries-last)*entry:])
		return r
	}
}

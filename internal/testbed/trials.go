package testbed

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const (
	// adamsMemory is that of the longest Adams method. All that read no past states are padded
	// to it with zeros, so that the dozen of them share three kernels and not nineteen.
	adamsMemory = 7
	// openingValues bounds the starters' results that are held at once, to 32 MB.
	openingValues = 4 << 20
)

// Trial is one method on one path.
type Trial struct {
	Path   *Path
	Method scheme.Method
	Taylor int // if not 0, the order of a Taylor-series integrator that takes the method's place
}

// trialKind is what trials must share to go in one launch.
type trialKind struct {
	shape, starter scheme.Shape
	slopesOnly     bool
	taylor         int
	truth          kernels.Buffer
}

func (t Trial) kind() trialKind {
	m := t.Method
	kind := trialKind{shape: m.Shape, starter: m.Starter.Shape, taylor: t.Taylor, truth: t.Path.Truth}
	kind.slopesOnly = m.Memory > 0 && m.Memory <= adamsMemory
	for row := 1; kind.slopesOnly && row <= m.Stages; row++ {
		kind.slopesOnly = !slices.ContainsFunc(m.States(row), func(x float64) bool { return x != 0 })
	}
	if kind.slopesOnly {
		kind.shape.Memory = adamsMemory
	}
	return kind
}

// theta returns the method's coefficients in the kind's shape.
func (k trialKind) theta(m scheme.Method) []float64 {
	if k.shape == m.Shape {
		return m.Theta
	}
	padded := scheme.Of(k.shape, make([]float64, k.shape.Len()))
	for row := 1; row <= m.Stages; row++ {
		copy(padded.A(row), m.A(row))
		copy(padded.Slopes(row), m.Slopes(row))
	}
	return padded.Theta
}

// runTrials queues a launch for each kind of trial, waits once, and returns each trial's rows.
func runTrials(trials []Trial, byState bool) [][]float64 {
	if len(trials) == 0 {
		return nil
	}
	batch := trials[0].Path.Batch
	scope := batch.Session.Scope()
	defer scope.Free()
	var kinds []trialKind
	members := map[trialKind][]int{}
	for i, trial := range trials {
		kind := trial.kind()
		if members[kind] == nil {
			kinds = append(kinds, kind)
		}
		members[kind] = append(members[kind], i)
	}
	rows := 1
	if byState {
		rows = 2 * batch.Dimension()
	}
	out := scope.Alloc(len(trials)*rows, batch.N)
	openings, capacity := batch.allocOpenings(scope, members)
	for _, kind := range kinds {
		atOnce := len(trials)
		if kind.shape.Memory > 0 {
			atOnce = capacity / batch.openingRows(kind.shape.Memory)
		}
		for part := range slices.Chunk(members[kind], atOnce) {
			start := kernels.Launch{Tasks: batch.N, Buffers: []kernels.Buffer{batch.Buffer, kind.truth, openings}}
			rest := kernels.Launch{Tasks: batch.N, Buffers: []kernels.Buffer{batch.Buffer, openings, kind.truth, out}}
			for _, i := range part {
				path, m := trials[i].Path, trials[i].Method
				openingRow, taken := start.Candidates*batch.openingRows(kind.shape.Memory), min(path.Steps, m.Memory)
				if m.Memory > 0 {
					addOpening(&start, path, m)
				}
				rest.Params = append(append(rest.Params, float64(taken), path.H), kind.theta(m)...)
				rest.Add(path.Steps-taken, 0, openingRow, path.FirstRow+taken*batch.Dimension(), i*rows)
			}
			if kind.shape.Memory > 0 {
				batch.openingRoutine(kind.starter, kind.shape.Memory).Queue(start)
			}
			batch.errorRoutine(kind, byState).Queue(rest)
		}
	}
	return slices.Collect(slices.Chunk(scope.Read(out, 0, make([]float64, len(trials)*rows*batch.N)), rows*batch.N))
}

// allocOpenings returns a buffer for the starters' results, which launches use in turn, and its height.
func (b *Batch) allocOpenings(scope *kernels.Session, members map[trialKind][]int) (kernels.Buffer, int) {
	height := 0
	for kind, trials := range members {
		if rows := b.openingRows(kind.shape.Memory); kind.shape.Memory > 0 {
			height = max(height, rows, min(len(trials)*rows, openingValues/b.N))
		}
	}
	if height == 0 {
		return b.Buffer, 0 // bound, but never read
	}
	return scope.Alloc(height, b.N), height
}

// errorRoutine takes the number of the first step, the step size and the coefficients.
func (p *Testbed) errorRoutine(kind trialKind, byState bool) *kernels.Routine {
	name := fmt.Sprintf("error_%d_%d", kind.shape.Stages, kind.shape.Memory)
	switch {
	case kind.taylor > 0:
		name = fmt.Sprint("taylor_error_", kind.taylor)
	case kind.slopesOnly:
		name = fmt.Sprint("adams_error_", kind.shape.Stages)
	}
	if byState {
		name = "state_" + name
	}
	return p.Routine(name, func(b *kernels.Builder) {
		f, initial := graph.LoadTask(b, p.System)
		from, worst := LoadOpening(b, initial, kind.shape.Memory)
		_, next, truth := stepAlong(b, f, from, kind.shape.Memory, b.Param(), func(t, h graph.Value, s graph.State) graph.State {
			if kind.taylor > 0 {
				return graph.State{Y: graph.Polynomial(b, f.Taylor(t, s.Y, kind.taylor), h)}
			}
			m := Params(b, kind.shape)
			for row := 1; kind.slopesOnly && row <= m.Stages; row++ {
				copy(m.States(row), slices.Repeat([]graph.Value{b.Const(0)}, m.Memory))
			}
			return f.Step(m, t, h, s)
		})
		out := b.Bind(kernels.Binding{})
		if !byState {
			b.Store(out, 0, b.Emit(kernels.OpSqrt, worstSquare(b, f, worst, next, truth)))
			return
		}
		for row, x := range slices.Concat(graph.Zipped(next, truth, b.Sub), truth) {
			b.Store(out, row, runningMax(b, b.Const(0), b.Abs(x)))
		}
	})
}

// stepAlong binds a path's truth, and takes one of its steps in each turn of the program's loop.
// It returns the solver's state after the loop, and the computed and true states inside it.
func stepAlong(b *kernels.Builder, f graph.Field, from graph.State, memory int, first graph.Value,
	step func(t, h graph.Value, s graph.State) graph.State) (last, computed, truth []graph.Value) {
	truth = b.Load(b.Bind(kernels.Binding{StepRows: len(from.Y)}), 0, len(from.Y))
	h, carried := b.Param(), graph.Carried(b, from.Values())
	next := step(f.Clock(first, h), h, graph.StateOf(carried, memory))
	return graph.Zipped(carried, next.Values(), b.Advance), next.Y, truth
}

// worstSquare returns the largest squared miss, from the one before the loop on.
func worstSquare(b *kernels.Builder, f graph.Field, before graph.Value, computed, truth []graph.Value) graph.Value {
	miss := f.InScale(graph.Zipped(computed, truth, b.Sub))
	return runningMax(b, before, b.Dot(miss, miss))
}

// runningMax lets the last step's NaN win. That keeps any, since a state that is NaN stays so.
func runningMax(b *kernels.Builder, start, x graph.Value) graph.Value {
	most := b.Carry(start)
	return b.Advance(most, b.Emit(kernels.OpMax, most, x))
}

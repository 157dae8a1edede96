package testbed

import (
	"fmt"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Opening is where a starter leaves each task on each of some paths. It does not depend on the
// method that takes over, so a search computes it once.
type Opening struct {
	Memory int
	// Buffer has, for each path, the solver's state and then the largest squared miss so far.
	// Without memory there is nothing to hold, and kernels do not read it.
	Buffer kernels.Buffer
	paths  []*Path
	rows   int // for each path
}

// NewOpening runs a method's starter on paths from one call of Paths. The result lasts as long as the scope.
func NewOpening(scope *kernels.Session, paths []*Path, m scheme.Method) *Opening {
	batch := paths[0].Batch
	if m.Memory == 0 {
		return &Opening{Buffer: batch.Buffer, paths: paths}
	}
	o := &Opening{Memory: m.Memory, paths: paths, rows: batch.openingRows(m.Memory)}
	o.Buffer = scope.Alloc(len(paths)*o.rows, batch.N)
	launch := kernels.Launch{Tasks: batch.N, Buffers: []kernels.Buffer{batch.Buffer, paths[0].Truth, o.Buffer}}
	for _, path := range paths {
		addOpening(&launch, path, m)
	}
	batch.openingRoutine(m.Starter.Shape, m.Memory).Queue(launch)
	return o
}

func (p *Testbed) openingRows(memory int) int { return (1+2*memory)*p.Dimension() + 1 }

// openingRoutine runs a starter, and leaves a state with room for that many past steps.
func (p *Testbed) openingRoutine(starter scheme.Shape, memory int) *kernels.Routine {
	return p.Routine(fmt.Sprintf("opening_%d_%d", starter.Stages, memory), func(b *kernels.Builder) {
		f, initial := graph.LoadTask(b, p.System)
		last, next, truth := stepAlong(b, f, graph.Start(b, initial, memory), memory, b.Const(0), func(t, h graph.Value, s graph.State) graph.State {
			return f.Step(Params(b, starter), t, h, s)
		})
		worst := worstSquare(b, f, b.Const(0), next, truth)
		b.Store(b.Bind(kernels.Binding{CandidateRows: p.openingRows(memory)}), 0, append(last, worst)...)
	})
}

func addOpening(launch *kernels.Launch, path *Path, m scheme.Method) {
	launch.Params = append(append(launch.Params, path.H), m.Starter.Theta...)
	launch.Add(min(path.Steps, m.Memory), 0, path.FirstRow, 0)
}

// Rest says where a method takes over on a path: its first rows of the opening and of the truth, and the steps left.
func (o *Opening) Rest(path int) (openingRow, truthRow, steps int) {
	p := o.paths[path]
	taken := min(p.Steps, o.Memory)
	return path * o.rows, p.FirstRow + taken*p.Dimension(), p.Steps - taken
}

// LoadOpening binds an Opening's buffer, and returns the solver's state and the largest squared miss so far.
func LoadOpening(b *kernels.Builder, initial []graph.Value, memory int) (graph.State, graph.Value) {
	port := b.Bind(kernels.Binding{})
	if memory == 0 {
		return graph.State{Y: initial}, b.Const(0)
	}
	n := (1 + 2*memory) * len(initial)
	rows := b.Load(port, 0, n+1)
	return graph.StateOf(rows[:n], memory), rows[n]
}

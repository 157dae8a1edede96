// Package testbed puts a family on a device. It supplies what training and
// evaluation measure against: tasks, their true solutions and series, and the
// errors of given methods. Failures are recorded in the kernels.Session.
package testbed

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gorgonia.org/tensor"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// tile is the number of tasks that any device takes at the price of one.
const tile = 32

// Testbed is a family, the seed of its tasks, and the kernels compiled for it so far.
type Testbed struct {
	Family  *familyfile.Family
	System  *ode.System
	Seed    uint64
	Session *kernels.Session

	switches                 graph.Switches
	routines                 map[string]*kernels.Routine
	slope                    *slopeSize // once it has been needed
	seriesLengths            []int      // likewise
	substepRate              float64    // of the true solution, in a unit of time; 0 until one has been followed
	spareTable, spareRecords []float64
}

// New returns a testbed whose kernels last until the session is freed.
func New(s *kernels.Session, m *familyfile.Family, seed uint64) *Testbed {
	return &Testbed{Family: m, System: m.System(), Seed: seed, Session: s, switches: graph.FindSwitches(m.System()), routines: map[string]*kernels.Routine{}}
}

// Switches returns where f switches, as found when the testbed was made.
func (p *Testbed) Switches() graph.Switches { return p.switches }

// Dimension returns the number of states.
func (p *Testbed) Dimension() int { return len(p.System.States) }

// Routine returns the kernel of that name, and builds it on first use.
func (p *Testbed) Routine(name string, build func(b *kernels.Builder)) *kernels.Routine {
	if p.routines[name] == nil {
		b := p.Session.Builder()
		build(b)
		p.routines[name] = p.Session.Compile(name, b)
	}
	return p.routines[name]
}

// Batch is a set of tasks, on the host and on the device. What is derived from
// it shares its session, and is freed with it.
type Batch struct {
	*Testbed
	Scope  *kernels.Session
	Tasks  *tensor.Dense
	Buffer kernels.Buffer
	Times  []float64 // at which the initial states hold
	N      int
	// Once is set if only one call will ask for paths, so that the true solution is not worth keeping.
	Once bool

	initialSize []float64 // of each task, once it has been needed
	solution    *solution // once it has been computed, if it is small
}

// Draw returns n tasks of a split from number first on, or as many as there are.
func (p *Testbed) Draw(split familyfile.Split, first, n int) *Batch {
	n = min(n, p.Family.Available(split)-first)
	tasks, err := p.Family.Draw(p.Seed, split, first, n)
	p.Session.Fail(err)
	if err != nil {
		return p.batch(make([]float64, p.System.Rows()), 1)
	}
	return p.batch(tasks.Float64s(), n)
}

func (p *Testbed) batch(rows []float64, n int) *Batch {
	scope := p.Session.Scope()
	tasks := tensor.New(tensor.WithShape(p.System.Rows(), n), tensor.WithBacking(rows))
	return &Batch{Testbed: p, Scope: scope, Tasks: tasks, Buffer: scope.Upload(rows, n), Times: make([]float64, n), N: n}
}

// Pick returns a new batch of these tasks.
func (b *Batch) Pick(tasks []int) *Batch {
	return b.batch(Columns(b.Tasks.Float64s(), b.N, tasks), len(tasks))
}

// Columns returns rows of n with only these tasks left in them.
func Columns(rows []float64, n int, tasks []int) (kept []float64) {
	for row := range slices.Chunk(rows, n) {
		for _, task := range tasks {
			kept = append(kept, row[task])
		}
	}
	return kept
}

// Free releases the batch's memory.
func (b *Batch) Free() {
	b.Scope.Free()
	b.solution = nil
}

// Initial returns the rows of initial states.
func (b *Batch) Initial() []float64 { return b.Tasks.Float64s()[len(b.System.Parameters)*b.N:] }

// Describe names a task by its values.
func (b *Batch) Describe(task int) string {
	const most = 8
	var parts []string
	for row := range min(most, b.System.Rows()) {
		name := ""
		if state := row - len(b.System.Parameters); state < 0 {
			name = b.System.Parameters[row]
		} else {
			name = b.System.States[state] + "(0)"
		}
		parts = append(parts, fmt.Sprintf("%s = %.4g", name, b.Tasks.Float64s()[row*b.N+task]))
	}
	if b.System.Rows() > most {
		parts = append(parts, "…")
	}
	return strings.Join(parts, ", ")
}

// Norms returns each task's 2-norm of these rows of states, each divided by its scale.
func (b *Batch) Norms(states []float64) []float64 { return b.normsTo(make([]float64, b.N), states) }

func (b *Batch) normsTo(norms, states []float64) []float64 {
	for task, square := range b.squaresTo(norms, states) {
		norms[task] = math.Sqrt(square)
	}
	return norms
}

func (b *Batch) squaresTo(squares, states []float64) []float64 {
	clear(squares)
	for state := range b.Dimension() {
		inverse := 1 / b.System.Scale(state)
		for task, x := range states[state*b.N:][:len(squares)] {
			x *= inverse
			squares[task] += float64(x * x) // not fused, so that every processor gives the same bits
		}
	}
	return squares
}

// RandomSteps returns a log-uniform step size from the family's range for each task.
func (b *Batch) RandomSteps() []float64 {
	rng, steps := rand.New(rand.NewPCG(b.Seed, 1)), make([]float64, b.N)
	smallest, largest := b.Family.Steps()
	for task := range steps {
		steps[task] = smallest * math.Pow(largest/smallest, rng.Float64())
	}
	return steps
}

// Usual returns the value that is usual at each task's step size: a power law
// fitted to those of the values that are positive and finite, or else zero.
func Usual(steps, values []float64) []float64 {
	var logSteps, logValues []float64
	for task, v := range values {
		if v > 0 && !math.IsInf(v, 0) {
			logSteps, logValues = append(logSteps, math.Log(steps[task])), append(logValues, math.Log(v))
		}
	}
	usual := make([]float64, len(steps))
	if len(logSteps) == 0 {
		return usual
	}
	offset, slope := stat.Mean(logValues, nil), 0.0
	if slices.Min(logSteps) < slices.Max(logSteps) {
		offset, slope = stat.LinearRegression(logSteps, logValues, nil, false)
	}
	for task, h := range steps {
		usual[task] = math.Exp(offset + slope*math.Log(h))
	}
	return usual
}

// Sizes is the number of step sizes in the error ratio.
const Sizes = 10

// Counts returns how many steps cross the horizon at each of n step sizes, which
// are spaced geometrically from the family's largest to its smallest.
func (p *Testbed) Counts(n int) []int {
	smallest, largest := p.Family.Steps()
	counts := make([]int, n)
	for i := range counts {
		h := largest * math.Pow(smallest/largest, float64(i)/float64(max(1, n-1)))
		if i == n-1 {
			h = smallest
		}
		counts[i] = max(1, int(math.RoundToEven(p.Family.Horizon()/h)))
	}
	return counts
}

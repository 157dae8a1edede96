// Package target is what a back end must offer, and the session through which programs use it.
package target

import (
	"context"
	"fmt"

	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// Device runs programs. It, its kernels and its buffers serve one goroutine at a time.
type Device interface {
	// Name says what really runs the code, for output and saved files.
	Name() string
	Traits() Traits
	Compile(*ir.Program) (Kernel, error)
	// Alloc returns a buffer whose contents are undefined until written.
	Alloc(rows, tasks int) (Buffer, error)
	// Close also frees every kernel and buffer that is still alive.
	Close() error
}

// Asynchronous is a Device that works while the host goes on. What it is given runs in order,
// and that includes writing and freeing its buffers.
type Asynchronous interface {
	// Enqueue is Kernel.Run without the wait. It keeps nothing of the launch but Sums.
	Enqueue(context.Context, Kernel, *Launch) error
	// EnqueueRead is Buffer.Read without the wait.
	EnqueueRead(ctx context.Context, from Buffer, firstRow int, data []float64) error
	// Wait returns when all of that is done, and the sums and data are filled.
	Wait(context.Context) error
}

// Traits are what a caller may know of a device, in order to shape its work.
type Traits struct {
	// ManyThreads is set on a GPU, which wants many small programs where a CPU wants few long ones.
	ManyThreads bool
	// CachedValues is about how many values a CPU's threads keep in their own caches, and 0 on a GPU.
	CachedValues int
}

// Kernel is a compiled program.
type Kernel interface {
	// Run returns when the results are complete, or soon after ctx ends with ctx's error.
	Run(ctx context.Context, launch *Launch) error
	Free()
}

// Buffer is a table on a device with one column per task. On the host side,
// data is whole rows, one after another.
type Buffer interface {
	Shape() (rows, tasks int)
	Write(firstRow int, data []float64) error
	Read(firstRow int, data []float64) error
	Free()
}

// Launch runs a program for every pair of a task and a candidate.
type Launch struct {
	Tasks      int       // the first Tasks columns of each buffer take part; stores leave the others undefined
	Candidates int       // at least 1
	Steps      int       // times round the loop; may be 0
	Params     []float64 // Program.Params values for each candidate in turn
	Buffers    []Buffer  // one for each binding
	Sums       []float64 // receives Program.Sums values for each candidate in turn

	// These are nil, or else filled by Add. The rows that candidates write must not overlap.
	StepCounts []int // each candidate's own Steps
	FirstRows  []int // for each candidate in turn, a number of rows to skip in each buffer

	// These, if set, take the place of Params and Sums, so that launches can feed each other without
	// a wait. They are for Routine.Queue, with one candidate of a program that has no loop.
	ParamsFrom, SumsTo Cell
}

// Cell is the place from which values lie one below another, in a buffer of one task.
type Cell struct {
	Buffer Buffer
	Row    int
}

// holds reports whether n values can be in the cell, or else are on the host.
func (c Cell) holds(n int, onHost []float64) bool {
	if c.Buffer == nil {
		return len(onHost) == n
	}
	_, tasks := c.Buffer.Shape()
	return tasks == 1 && CheckRows(c.Buffer, c.Row, n) == nil
}

func (l *Launch) hasCells() bool { return l.ParamsFrom.Buffer != nil || l.SumsTo.Buffer != nil }

// Add appends a candidate with a number of steps, and a first row in each buffer, of its own.
// The caller appends its parameters.
func (l *Launch) Add(steps int, firstRows ...int) {
	l.Candidates++
	l.Steps = max(l.Steps, steps)
	l.StepCounts = append(l.StepCounts, steps)
	l.FirstRows = append(l.FirstRows, firstRows...)
}

// Reset removes all candidates and their parameters, and keeps the memory.
func (l *Launch) Reset() {
	l.Candidates, l.Steps = 0, 0
	l.Params, l.StepCounts, l.FirstRows = l.Params[:0], l.StepCounts[:0], l.FirstRows[:0]
}

// StepsOf returns how often a candidate goes round the loop.
func (l *Launch) StepsOf(candidate int) int {
	if l.StepCounts == nil {
		return l.Steps
	}
	return l.StepCounts[candidate]
}

func (l *Launch) effort(p *ir.Program) float64 {
	const narrowest = 8 // a vector's lanes, which fewer tasks cost as much as
	steps := l.Steps * l.Candidates
	if l.StepCounts != nil {
		steps = 0
		for _, count := range l.StepCounts {
			steps += count
		}
	}
	tasks, body := float64(max(l.Tasks, narrowest)), p.After-p.Body
	return effort.Run(float64(body), tasks*float64(steps)) + effort.Run(float64(p.Len()-body), tasks*float64(l.Candidates))
}

// FirstRow returns the row of a buffer that is row 0 to a candidate's first step.
func (l *Launch) FirstRow(p *ir.Program, candidate, binding int) int {
	row := candidate * p.Bindings[binding].CandidateRows
	if l.FirstRows != nil {
		row += l.FirstRows[candidate*len(p.Bindings)+binding]
	}
	return row
}

// rowsNeeded returns the height that a buffer must have, or −1 if a candidate lies before its start.
func (l *Launch) rowsNeeded(p *ir.Program, binding int) (need int) {
	b := p.Bindings[binding]
	for candidate := range l.Candidates {
		steps, first := l.StepsOf(candidate), l.FirstRow(p, candidate, binding)
		if steps < 0 || first < 0 {
			return -1
		}
		if b.Rows > 0 && (b.StepRows == 0 || steps > 0) {
			need = max(need, first+b.Rows+(steps-1)*b.StepRows)
		}
	}
	return need
}

// Check reports why the launch does not fit the program. Back ends call it
// first, since generated code checks no bounds.
func (l *Launch) Check(p *ir.Program) error {
	if l.Tasks < 1 || l.Candidates < 1 || l.Steps < 0 || len(l.Buffers) != len(p.Bindings) ||
		!l.ParamsFrom.holds(l.Candidates*p.Params, l.Params) || !l.SumsTo.holds(l.Candidates*p.Sums, l.Sums) ||
		l.hasCells() && (l.Candidates > 1 || p.Loops()) ||
		l.StepCounts != nil && len(l.StepCounts) != l.Candidates || l.FirstRows != nil && len(l.FirstRows) != l.Candidates*len(p.Bindings) {
		return fmt.Errorf("kernel %s: %d tasks, %d candidates, %d steps, %d buffers, %d parameters and %d sums do not fit the program",
			p.Name, l.Tasks, l.Candidates, l.Steps, len(l.Buffers), len(l.Params), len(l.Sums))
	}
	for i, b := range p.Bindings {
		need := l.rowsNeeded(p, i)
		if rows, tasks := l.Buffers[i].Shape(); need < 0 || rows < need || tasks < l.Tasks {
			return fmt.Errorf("kernel %s: buffer %d is %d×%d, but needs %d×%d", p.Name, i, rows, tasks, need, l.Tasks)
		}
		if !b.Written {
			continue
		}
		if l.Candidates > 1 && b.CandidateRows == 0 && l.FirstRows == nil {
			return fmt.Errorf("kernel %s: all candidates would write the same rows of buffer %d", p.Name, i)
		}
		for j, other := range l.Buffers {
			if j != i && other == l.Buffers[i] {
				return fmt.Errorf("kernel %s: written buffer %d is also bound as %d", p.Name, i, j)
			}
		}
	}
	return nil
}

// CheckRows reports why n values are not whole rows of the buffer from firstRow on.
func CheckRows(b Buffer, firstRow, n int) error {
	if rows, tasks := b.Shape(); firstRow < 0 || n%tasks != 0 || firstRow+n/tasks > rows {
		return fmt.Errorf("%d values from row %d do not fit a %d×%d buffer", n, firstRow, rows, tasks)
	}
	return nil
}

package solve

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const attemptsPerLaunch = 16

// Control holds the settings of an adaptive run.
type Control struct {
	Relative, Absolute float64
	FirstStep          float64 // 0 to choose one
	MaxAttempts        int     // a task that needs more stops where it is
	MaxLog             int     // the most values in the trajectories of several tasks
}

// Pair is an embedded pair, compiled.
type Pair struct {
	start, attempt *kernels.Routine
	stages         int
	trajectory     bool
}

// NewPair compiles a tableau that has embedded weights.
func NewPair(p *testbed.Testbed, t *tableau.Tableau, trajectory bool) *Pair {
	return &Pair{
		start:   p.Session.Compile("solve_start", newController(p, t).buildStart()),
		attempt: p.Session.Compile("solve_adaptive", newController(p, t).buildAttempt(t, p.Family.Horizon(), trajectory)),
		stages:  t.Stages(), trajectory: trajectory,
	}
}

// Solve controls each task's step on its own. A task that fails ends before the horizon.
// The result is nil if the trajectories outgrow MaxLog: try again with fewer tasks.
func (p *Pair) Solve(batch *testbed.Batch, c Control) *Result {
	d, n := batch.Dimension(), batch.N
	r, w := &Result{tasks: n, dimension: d}, newWorkset(batch)
	defer w.scope.Free()
	var log []kernels.Buffer
	if p.trajectory {
		log = append(log, w.scope.Alloc(attemptsPerLaunch*(1+d), n))
	}
	params := []float64{c.Relative, c.Absolute, c.FirstStep}
	p.start.Run(n, 1, 0, params, w.tasks, w.now)
	for attempts, left := 0, n; left > 0 && attempts < c.MaxAttempts && w.scope.Err() == nil; attempts += attemptsPerLaunch {
		if !p.trajectory && left <= len(w.columns)/4 {
			w.narrow()
		}
		left = int(p.attempt.Run(len(w.columns), 1, attemptsPerLaunch, params[:2], append([]kernels.Buffer{w.tasks, w.now, w.next}, log...)...)[0])
		if w.now, w.next = w.next, w.now; p.trajectory {
			logged, more := len(r.Log), attemptsPerLaunch*(1+d)*n
			if n > 1 && logged+more > c.MaxLog {
				return nil
			}
			r.Log = slices.Grow(r.Log, more)[:logged+more]
			w.scope.Read(log[0], 0, r.Log[logged:])
		}
	}
	if w.save(); !p.trajectory {
		r.Log = w.progress[:(1+d)*n]
	}
	r.Steps, r.Evaluations, r.Diverged = w.control(rowAccepted), w.control(rowAttempts), make([]float64, n)
	for task, attempts := range r.Evaluations {
		// Each attempt ends with the slope that starts the next. The first slope is extra, and so is probing for a step.
		if r.Evaluations[task] = 1 + attempts*float64(p.stages); c.FirstStep == 0 {
			r.Evaluations[task]++
		}
		if w.progress[task] != batch.Family.Horizon() {
			r.Diverged[task] = 1
		}
	}
	return r
}

// workset is the tasks of a batch that are on the device. Those that have arrived
// leave it, so that one slow task does not keep thousands stepping in place.
type workset struct {
	batch            *testbed.Batch
	progress         []float64 // of the whole batch, as last saved
	columns          []int     // which of its tasks are here
	scope            *kernels.Session
	tasks, now, next kernels.Buffer
}

func newWorkset(batch *testbed.Batch) *workset {
	rows, n, s := 1+2*batch.Dimension()+controlRows, batch.N, batch.Session.Scope()
	w := &workset{batch, make([]float64, rows*n), make([]int, n), s, batch.Buffer, s.Alloc(rows, n), s.Alloc(rows, n)}
	for task := range n {
		w.columns[task] = task
	}
	return w
}

func (w *workset) control(row int) []float64 {
	return w.progress[(1+2*w.batch.Dimension()+row)*w.batch.N:][:w.batch.N]
}

func (w *workset) save() {
	n, here := w.batch.N, len(w.columns)
	if here == n {
		w.scope.Read(w.now, 0, w.progress)
		return
	}
	for i, x := range w.scope.Read(w.now, 0, make([]float64, len(w.progress)/n*here)) {
		w.progress[i/here*n+w.columns[i%here]] = x
	}
}

// narrow keeps only the tasks that are under way.
func (w *workset) narrow() {
	if w.save(); w.scope.Err() != nil {
		return
	}
	w.columns = slices.DeleteFunc(w.columns, func(task int) bool {
		return !(w.progress[task] < w.batch.Family.Horizon() && w.control(rowStep)[task] > 0)
	})
	w.scope.Free()
	w.tasks, w.now = w.upload(w.batch.Tasks.Float64s()), w.upload(w.progress)
	w.next = w.scope.Alloc(len(w.progress)/w.batch.N, len(w.columns))
}

func (w *workset) upload(rows []float64) kernels.Buffer {
	return w.scope.Upload(testbed.Columns(rows, w.batch.N, w.columns), len(w.columns))
}

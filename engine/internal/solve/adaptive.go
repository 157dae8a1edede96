package solve

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const attemptsPerLaunch = 16

// Control holds the settings of an adaptive run.
type Control struct {
	Relative, Absolute float64 // Absolute is in units of each state's scale
	FirstStep          float64 // 0 to choose one
	MaxStep            float64 // 0 for no limit
	MaxAttempts        int     // a task that needs more stops where it is
	MaxLog             int     // the most values in the trajectories of several tasks
	Progress           Progress
}

// Pair is an embedded pair, compiled.
type Pair struct {
	method         *tableau.Tableau
	system         *ode.System
	switches       graph.Switches
	horizon        float64
	rows           Rows
	timetable      timetable
	start, attempt *kernels.Routine
}

// NewPair compiles a tableau that has embedded weights, to give the last step or each one.
func NewPair(p *testbed.Testbed, t *tableau.Tableau, trajectory bool) *Pair {
	return NewPairFor(p, t, Rows{EachStep: trajectory})
}

// NewPairFor is NewPair for any rows. Its steps land on them.
func NewPairFor(p *testbed.Testbed, t *tableau.Tableau, rows Rows) *Pair {
	horizon := p.Family.Horizon()
	pair := &Pair{method: t.Reduced(), system: p.System, switches: p.Switches(),
		horizon: horizon, rows: rows, timetable: newTimetable(horizon, rows.Every)}
	pair.start = p.Session.Compile("solve_start", pair.newController(p.Session.Builder()).buildStart())
	pair.attempt = p.Session.Compile("solve_adaptive", pair.newController(p.Session.Builder()).buildAttempt())
	return pair
}

// trustedStep returns the largest step at which the error estimate means something.
func (p *Pair) trustedStep() float64 {
	if training := p.method.Training; training != nil && training.Step[1] > 0 {
		return trees.Reach * training.Step[1]
	}
	return math.Inf(1)
}

// Solve controls each task's step on its own. A task that fails ends before the horizon.
// The result is nil if the trajectories outgrow MaxLog: try again with fewer tasks.
func (p *Pair) Solve(batch *testbed.Batch, c Control) *Result {
	d, n := batch.Dimension(), batch.N
	r, w := &Result{tasks: n, dimension: d}, newWorkset(batch)
	defer w.scope.Free()
	var log *collector
	if !p.rows.onlyLast() {
		log = newCollector(r, attemptsPerLaunch)
		log.follow(w.scope, w.columns)
		log.reserve(p.timetable)
	}
	p.start.Run(n, 1, 0, []float64{c.Relative, c.Absolute, c.FirstStep}, w.tasks, w.now)
	params, slides := []float64{c.Relative, c.Absolute, cmp.Or(c.MaxStep, math.Inf(1))}, newSlideWatch(p, w)
	for attempts, left := 0, n; left > 0 && attempts < c.MaxAttempts && w.scope.Err() == nil; attempts += attemptsPerLaunch {
		if left <= len(w.columns)/4 {
			w.narrow()
			if log != nil {
				log.follow(w.scope, w.columns)
			}
		}
		slides.check(attempts)
		buffers := []kernels.Buffer{w.tasks, w.now, w.next}
		if log != nil {
			buffers = append(buffers, log.buffer)
		}
		sums := p.attempt.Run(len(w.columns), 1, attemptsPerLaunch, params, buffers...)
		w.now, w.next = w.next, w.now
		left = int(sums[0])
		if log != nil {
			log.collect(attemptsPerLaunch)
		}
		if p.rows.eachStep() && n > 1 && len(r.Log) > c.MaxLog {
			return nil
		}
		// A task ends at the horizon or with its last attempt, whichever comes first.
		ofHorizon, ofAttempts := sums[1]/p.horizon, float64(left*attempts)/float64(c.MaxAttempts)
		c.Progress.report((float64(n-left) + max(ofHorizon, ofAttempts)) / float64(n))
	}
	w.save()
	if log == nil {
		r.Log = w.progress[:r.entrySize()]
	}
	r.progress, r.Steps, r.Evaluations = w.progress, w.control(rowAccepted), w.control(rowEvaluations)
	r.Capped, r.Diverged = floats.Sum(w.control(rowCapped)), make([]float64, n)
	for task, reached := range w.progress[:n] {
		if reached != p.horizon {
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
	return &workset{batch: batch, progress: make([]float64, rows*n), columns: allTasks(n), scope: s,
		tasks: batch.Buffer, now: s.Alloc(rows, n), next: s.Alloc(rows, n)}
}

func (w *workset) control(row int) []float64 {
	return w.progress[(1+2*w.batch.Dimension()+row)*w.batch.N:][:w.batch.N]
}

func (w *workset) underWay(task int) bool {
	return w.progress[task] < w.batch.Family.Horizon() && w.control(rowStep)[task] > 0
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
	w.save()
	if w.scope.Err() != nil {
		return
	}
	w.columns = slices.DeleteFunc(w.columns, func(task int) bool { return !w.underWay(task) })
	w.scope.Free()
	w.tasks, w.now = w.upload(w.batch.Tasks.Float64s()), w.upload(w.progress)
	w.next = w.scope.Alloc(len(w.progress)/w.batch.N, len(w.columns))
}

func (w *workset) upload(rows []float64) kernels.Buffer {
	return w.scope.Upload(testbed.Columns(rows, w.batch.N, w.columns), len(w.columns))
}

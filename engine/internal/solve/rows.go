package solve

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Rows says at which times after 0 the state is wanted. The zero value means the horizon alone.
type Rows struct {
	EachStep bool
	Every    float64 // if not 0, each multiple of this up to the horizon, whatever EachStep says
}

func (r Rows) eachStep() bool { return r.EachStep && r.Every == 0 }
func (r Rows) onlyLast() bool { return r == Rows{} }

// sameTime is the relative difference up to which two times differ only by rounding.
const sameTime = 1e-12

// Multiples returns how many multiples of the interval lie in (0, horizon].
func Multiples(horizon, interval float64) float64 {
	return math.Floor(horizon / interval * (1 + sameTime))
}

// timetable gives the multiples of an interval as they would be typed: 0.3, where 3 × 0.1 is 0.30000000000000004.
type timetable struct {
	numerator, denominator float64 // of the interval
	horizon                float64
	rows                   int
}

func newTimetable(horizon, interval float64) timetable {
	if interval == 0 {
		return timetable{}
	}
	t := timetable{numerator: interval, denominator: 1, horizon: horizon, rows: int(Multiples(horizon, interval))}
	const exactPowers, exactWholes = 22, 1 << 53
	for digits := range exactPowers {
		power := math.Pow10(digits)
		whole := math.Round(interval * power)
		if whole/power == interval && whole*float64(t.rows) < exactWholes {
			t.numerator, t.denominator = whole, power
			break
		}
	}
	return t
}

// time returns that of a row, counted from 0.
func (t timetable) time(row int) float64 {
	return min(float64(row+1)*t.numerator/t.denominator, t.horizon)
}

// next is time in a kernel, and +Inf after the last row.
func (t timetable) next(w writer, row graph.Value) graph.Value {
	never := w.Const(math.Inf(1))
	if t.rows == 0 {
		return never
	}
	time := w.Div(w.Scale(t.numerator, w.Add(row, w.Const(1))), w.Const(t.denominator))
	return w.Select(w.Less(row, w.Const(float64(t.rows))), w.min(time, w.Const(t.horizon)), never)
}

// collector gathers a Result's log from kernels whose tasks each keep their own time.
// Such a kernel logs in every turn, with a time of NaN where it has nothing to say.
type collector struct {
	*Result
	mostTurns int
	entries   []int // that each task has so far

	scope   *kernels.Session
	columns []int // the task that each column of the buffer logs
	buffer  kernels.Buffer
	turns   []float64
}

func newCollector(r *Result, mostTurns int) *collector {
	return &collector{Result: r, mostTurns: mostTurns, entries: make([]int, r.tasks), turns: make([]float64, mostTurns*r.entrySize())}
}

// follow makes a buffer for launches on these tasks.
func (c *collector) follow(scope *kernels.Session, tasks []int) {
	c.scope, c.columns, c.buffer = scope, tasks, scope.Alloc(c.mostTurns*(1+c.dimension), len(tasks))
}

// collect takes what the last launch logged.
func (c *collector) collect(turns int) {
	rows, n := 1+c.dimension, len(c.columns)
	for turn := range slices.Chunk(c.scope.Read(c.buffer, 0, c.turns[:turns*rows*n]), rows*n) {
		for column, task := range c.columns {
			if math.IsNaN(turn[column]) {
				continue
			}
			c.extend(c.entries[task] + 1)
			entry := c.Log[c.entries[task]*c.entrySize():]
			for row := range rows {
				entry[row*c.tasks+task] = turn[row*n+column]
			}
			c.entries[task]++
		}
	}
}

func allTasks(n int) []int {
	tasks := make([]int, n)
	for task := range tasks {
		tasks[task] = task
	}
	return tasks
}

// extend makes the log at least so many entries long.
func (c *collector) extend(entries int) {
	old, wanted := len(c.Log), entries*c.entrySize()
	if old < wanted {
		c.Log = slices.Grow(c.Log, wanted-old)[:wanted]
		fill(c.Log[old:], math.NaN())
	}
}

// reserve gives every task every row of the timetable. The states of those that it never reaches stay NaN.
func (c *collector) reserve(t timetable) {
	c.extend(t.rows)
	for row := range t.rows {
		c.setTime(row, t.time(row))
	}
}

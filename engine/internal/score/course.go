package score

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

const (
	// Tail is the share of tasks that stay below the error that a method reaches.
	Tail = 0.95
	// pathValues bounds the true states that are held at once, to 64 MB, unless one path needs more.
	pathValues = 8 << 20
	// leastTasks is the fewest that testbed.PathTasks puts in a batch.
	leastTasks = 32
	// pieceOperations is a fraction of a second on one core, after which progress is due.
	pieceOperations = 1e9
	// stageOperations is about what forming a stage adds to f, for each state.
	stageOperations = 8
	// Up to keptTasks, one batch serves every call, which spares finding its true solution again.
	keptTasks = 1024
	// leastSize is that at which the least error is the floor, as for any exact solution.
	leastSize = testbed.LeastError / testbed.ErrorFloor
)

// Course is a split's first tasks, with their true paths on any grids in bounded memory.
type Course struct {
	*testbed.Testbed
	Tasks int

	split familyfile.Split

	batch  *testbed.Batch // of all the tasks, with the paths that are kept
	paths  map[testbed.Grid]*testbed.Path
	points int // in those paths
	// unkept is set once the batch's solution has proved too large to keep. Each group of grids would
	// then find it again, where a few tasks at a time need it once.
	unkept bool
}

// NewCourse returns a course of as many of these tasks as the split has. It must be freed.
func NewCourse(p *testbed.Testbed, split familyfile.Split, tasks int) *Course {
	return &Course{Testbed: p, split: split, Tasks: min(tasks, p.Family.Available(split))}
}

// Free releases the paths that are kept.
func (c *Course) Free() {
	if c.batch != nil {
		c.batch.Free()
	}
	c.batch, c.paths, c.points = nil, nil, 0
}

// Operations returns about how many one stage takes.
func Operations(p *testbed.Testbed) float64 {
	return float64(len(p.System.Nodes) + stageOperations*p.Dimension())
}

// evaluationsIn counts an order of a Taylor series as one evaluation of f.
func evaluationsIn(t testbed.Trial) float64 {
	return float64(t.Path.N) * float64(t.Method.Evaluations(t.Path.Steps)+t.Taylor*t.Path.Steps)
}

// try returns each trial's error on each task.
func (c *Course) try(trials []testbed.Trial) (errors [][]float64) {
	evaluations := 0.0
	for i, trial := range trials {
		evaluations += evaluationsIn(trial)
		if i == len(trials)-1 || evaluations*Operations(c.Testbed) > pieceOperations {
			errors = append(errors, testbed.TrialErrors(trials[len(errors):i+1])...)
			evaluations = 0
		}
	}
	return errors
}

// visit calls do until it has seen every task on every grid, each grid's tasks in order.
// The paths of one call are of one batch.
func (c *Course) visit(grids []testbed.Grid, do func(paths map[testbed.Grid]*testbed.Path)) {
	var distinct []testbed.Grid
	for _, grid := range grids {
		if !slices.Contains(distinct, grid) {
			distinct = append(distinct, grid)
		}
	}
	long := func(g testbed.Grid) bool { return !c.fits(g.Steps, c.Tasks) }
	if c.Tasks <= keptTasks && !slices.ContainsFunc(distinct, long) {
		for group := range c.groups(distinct, c.Tasks) {
			if c.unkept && len(group) < len(distinct) {
				break
			}
			do(c.kept(group))
			distinct = distinct[len(group):]
		}
	}
	if len(distinct) == 0 {
		return
	}
	c.Free()
	for group := range c.groups(distinct, leastTasks) {
		chunk := c.PathTasks([]int{testbed.Points(group)}, c.Tasks)
		for first := 0; first < c.Tasks && c.Session.Err() == nil; first += chunk {
			batch, paths := c.Draw(c.split, first, min(chunk, c.Tasks-first)), map[testbed.Grid]*testbed.Path{}
			batch.Once = true
			for i, path := range batch.PathsOn(group) {
				paths[group[i]] = path
			}
			do(paths)
			batch.Free()
		}
	}
}

// groups yields the grids in runs whose paths fit together for that many tasks.
func (c *Course) groups(grids []testbed.Grid, tasks int) iter.Seq[[]testbed.Grid] {
	return func(yield func([]testbed.Grid) bool) {
		for len(grids) > 0 && c.Session.Err() == nil {
			n := 1
			for n < len(grids) && c.fits(testbed.Points(grids[:n+1]), tasks) {
				n++
			}
			if !yield(grids[:n]) {
				return
			}
			grids = grids[n:]
		}
	}
}

func (c *Course) fits(points, tasks int) bool {
	return (points*c.Dimension()+c.System.Rows())*max(tasks, leastTasks) <= pathValues
}

// kept returns the paths on these grids, and keeps them while there is room.
func (c *Course) kept(grids []testbed.Grid) map[testbed.Grid]*testbed.Path {
	if c.batch == nil {
		c.batch, c.paths = c.Draw(c.split, 0, c.Tasks), map[testbed.Grid]*testbed.Path{}
	}
	missing := slices.DeleteFunc(slices.Clone(grids), func(g testbed.Grid) bool { return c.paths[g] != nil })
	if !c.fits(c.points+testbed.Points(missing), c.Tasks) {
		for _, path := range c.paths {
			path.Free()
		}
		clear(c.paths)
		c.points, missing = 0, grids
	}
	if len(missing) > 0 {
		for i, path := range c.batch.PathsOn(missing) {
			c.paths[missing[i]] = path
		}
		c.unkept = !c.batch.KeepsSolution()
	}
	c.points += testbed.Points(missing)
	paths := map[testbed.Grid]*testbed.Path{}
	for _, grid := range grids {
		paths[grid] = c.paths[grid]
	}
	return paths
}

// Entry is a method that crosses the horizon in so many equal steps.
type Entry struct {
	Method scheme.Method
	Steps  int
}

// run returns each entry's error on each task, as it is and over the largest norm of the task's solution.
// After a failure of the session they mean nothing, and may be fewer than the tasks.
func (c *Course) run(entries []Entry) (absolute, relative [][]float64) {
	absolute, relative = make([][]float64, len(entries)), make([][]float64, len(entries))
	grids := make([]testbed.Grid, len(entries))
	for i, entry := range entries {
		grids[i] = c.Grids([]int{entry.Steps})[0]
	}
	c.visit(grids, func(paths map[testbed.Grid]*testbed.Path) {
		var trials []testbed.Trial
		var owners []int
		for i, entry := range entries {
			if path := paths[grids[i]]; path != nil {
				trials, owners = append(trials, testbed.Trial{Path: path, Method: entry.Method}), append(owners, i)
			}
		}
		for k, errors := range c.try(trials) {
			i := owners[k]
			absolute[i] = append(absolute[i], errors...)
			for task, err := range errors {
				relative[i] = append(relative[i], max(testbed.ErrorFloor, err/max(trials[k].Path.Extent(task), leastSize)))
			}
		}
	})
	return absolute, relative
}

// Errors returns each entry's error on each task, over the largest norm of the task's solution.
// It is +Inf where the method diverged. Ask for many at once: they share launches.
func (c *Course) Errors(entries ...Entry) [][]float64 {
	_, relative := c.run(entries)
	return relative
}

// Reached returns the value that 95% of these stay below.
func Reached(values []float64) float64 { return Quantile(values, Tail) }

// Quantile returns the value that this share of them stay below: of two neighbours, the higher.
func Quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return math.Inf(1)
	}
	sorted := slices.Sorted(slices.Values(values))
	return sorted[int(math.Ceil(share*float64(len(sorted)-1)))]
}

func geometricMean(values []float64) float64 { return stat.GeometricMean(values, nil) }

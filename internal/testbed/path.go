package testbed

import (
	"cmp"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Grid is a number of equal steps from time 0, which end at or before the horizon.
type Grid struct {
	Steps int
	H     float64
}

// Grids returns the grids that cross the horizon in each of these numbers of steps.
func (p *Testbed) Grids(counts []int) []Grid {
	grids := make([]Grid, len(counts))
	for i, count := range counts {
		grids[i] = Grid{Steps: count, H: p.Family.Horizon() / float64(count)}
	}
	return grids
}

// Path is a batch's true solution at every point of one grid.
type Path struct {
	*Batch
	Grid
	Truth    kernels.Buffer // the states after each step, from FirstRow on; shared by the paths of one call
	FirstRow int
	Size     []float64 // each task's largest norm

	scope *kernels.Session // owns Truth
}

// Free releases the truth of all the paths of one call, before their batch would.
func (p *Path) Free() { p.scope.Free() }

// PathTasks returns how many of the wanted tasks' paths fit in a modest amount of memory.
func (p *Testbed) PathTasks(counts []int, wanted int) int {
	const values = 8 << 20
	points := 0
	for _, count := range counts {
		points += count
	}
	return min(wanted, max(tile, values/(points*p.Dimension())/tile*tile))
}

// Paths returns a path across the horizon for each number of steps.
func (b *Batch) Paths(counts []int) []*Path { return b.PathsOn(b.Grids(counts)) }

// PathsOn returns a path for each grid. Further calls on a batch are cheap, since it keeps its solution if that is small.
func (b *Batch) PathsOn(grids []Grid) []*Path {
	scope := b.Session.Scope()
	b.Scope.Adopt(scope)
	var points []gridPoint
	var distinct []*Path
	paths := make([]*Path, len(grids))
	for i, grid := range grids {
		if first := slices.Index(grids, grid); first < i {
			paths[i] = paths[first]
			continue
		}
		paths[i] = &Path{Batch: b, Grid: grid, FirstRow: len(points) * b.Dimension(), Size: make([]float64, b.N), scope: scope}
		distinct = append(distinct, paths[i])
		for step := 1; step <= grid.Steps; step++ {
			points = append(points, gridPoint{path: paths[i], steps: float64(step), row: len(points) * b.Dimension()})
		}
	}
	truth := scope.Upload(b.statesOn(points), b.N)
	for _, path := range distinct {
		path.Truth = truth
		for task, square := range path.Size {
			path.Size[task] = math.Sqrt(square)
		}
	}
	return paths
}

// gridPoint is the end of some steps of a path, and the first row of its states.
type gridPoint struct {
	path  *Path
	steps float64
	row   int
}

func (p gridPoint) time() float64 { return p.steps * p.path.H }

// statesOn returns the true states at the points, and leaves the square of each path's Size in it.
func (b *Batch) statesOn(points []gridPoint) []float64 {
	d, n := b.Dimension(), b.N
	slices.SortFunc(points, func(p, q gridPoint) int { return cmp.Compare(p.time(), q.time()) })
	states, reached, inverses := make([]float64, len(points)*d*n), make([]int, n), make([]float64, d)
	for state := range inverses {
		inverses[state] = 1 / b.System.Scale(state)
	}
	b.arcs(points[len(points)-1].time(), func(a *arc) {
		for _, p := range points[reached[a.task]:] {
			if !a.covers(p.time()) {
				break
			}
			// A method's steps add up to the exact product, and rounding it would cost t·ε times the slope.
			since, square := math.FMA(p.steps, p.path.H, -a.start), 0.0
			for state, inverse := range inverses {
				y := a.at(state, since)
				states[(p.row+state)*n+a.task] = y
				square += float64((y * inverse) * (y * inverse))
			}
			if square > p.path.Size[a.task] {
				p.path.Size[a.task] = square
			}
			if math.IsInf(square, 1) && b.Session.Err() == nil {
				b.Session.Fail(fault.Inputf("%s: the solution passes 1e154 by t = %.4g (%s), too large to square its errors; rescale it, or shorten the horizon",
					b.Family.Name(), p.time(), b.Describe(a.task)))
			}
			reached[a.task]++
		}
	})
	return states
}

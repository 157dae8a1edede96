package testbed

import (
	"cmp"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/blocks"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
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

// Points returns the steps of all the grids.
func Points(grids []Grid) (points int) {
	for _, grid := range grids {
		points += grid.Steps
	}
	return points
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

const (
	// pathValues is a modest amount of true states: 64 MB.
	pathValues = 8 << 20
	// tableValues is the most that the host holds at once, unless one path needs more. It is the longest path of one tile.
	tableValues = familyfile.MaxTrajectory * tile
)

// PathTasks returns how many of the wanted tasks, with their paths, fit in a modest amount of memory.
func (p *Testbed) PathTasks(counts []int, wanted int) int {
	points := 0
	for _, count := range counts {
		points += count
	}
	return min(wanted, max(tile, pathValues/(points*p.Dimension()+p.System.Rows())/tile*tile))
}

// Paths returns a path across the horizon for each number of steps.
func (b *Batch) Paths(counts []int) []*Path { return b.PathsOn(b.Grids(counts)) }

// PathsOn returns a path for each grid. Further calls on a batch are cheap, since it keeps its solution if that is small.
func (b *Batch) PathsOn(grids []Grid) []*Path {
	scope := b.Session.Scope()
	b.Scope.Adopt(scope)
	var distinct []*Path
	paths, rows := make([]*Path, len(grids)), 0
	for i, grid := range grids {
		if first := slices.Index(grids, grid); first < i {
			paths[i] = paths[first]
			continue
		}
		paths[i] = &Path{Batch: b, Grid: grid, FirstRow: rows, Size: make([]float64, b.N), scope: scope}
		distinct = append(distinct, paths[i])
		rows += grid.Steps * b.Dimension()
	}
	truth := scope.Alloc(rows, b.N)
	// The host holds a few paths at a time, so that it needs no second copy of them all.
	for len(distinct) > 0 {
		n := 1
		for n < len(distinct) && (distinct[n].endRow()-distinct[0].FirstRow)*b.N <= tableValues {
			n++
		}
		b.fillPaths(distinct[:n], truth)
		distinct = distinct[n:]
	}
	return paths
}

func (p *Path) endRow() int { return p.FirstRow + p.Steps*p.Dimension() }

// fillPaths writes the truth of paths whose rows follow each other.
func (b *Batch) fillPaths(paths []*Path, truth kernels.Buffer) {
	var points []gridPoint
	for _, path := range paths {
		for step := 1; step <= path.Steps; step++ {
			points = append(points, gridPoint{steps: float64(step), h: path.H, row: len(points) * b.Dimension()})
		}
	}
	var large blocks.Set
	defer large.Close()
	table, err := b.table(len(points)*b.Dimension()*b.paddedRow(), &large)
	if err != nil {
		b.Session.Fail(err)
		return
	}
	states := b.statesOn(points, table)
	b.Session.Write(truth, paths[0].FirstRow, states)
	for _, path := range paths {
		path.Truth = truth
		path.measure(states[(path.FirstRow-paths[0].FirstRow)*b.N:])
	}
}

// measure sets Size from the path's states.
func (p *Path) measure(states []float64) {
	squares := make([]float64, p.N)
	for step := range p.Steps {
		for task, square := range p.squaresTo(squares, states[step*p.Dimension()*p.N:]) {
			if square > math.MaxFloat64 {
				p.Session.Fail(p.tooLarge(task, float64(step+1)*p.H))
				return
			}
			if square > p.Size[task] {
				p.Size[task] = square
			}
		}
	}
	for task, square := range p.Size {
		p.Size[task] = math.Sqrt(square)
	}
}

// gridPoint is the end of some steps of size h, and the first row of its states.
type gridPoint struct {
	steps, h float64
	row      int
}

func (p gridPoint) time() float64 { return p.steps * p.h }

// paddedRow is the length of a table's rows while it is filled. Rows that lie a power of two apart would evict each other from the cache.
func (b *Batch) paddedRow() int {
	if b.N > tile {
		return b.N + cacheLine
	}
	return b.N
}

// statesOn returns the rows of true states at the points, in a table that has room for them padded.
func (b *Batch) statesOn(points []gridPoint, table []float64) []float64 {
	rows, stride, reached := len(points)*b.Dimension(), b.paddedRow(), make([]int, b.N)
	slices.SortFunc(points, func(p, q gridPoint) int { return cmp.Compare(p.time(), q.time()) })
	var places []place
	b.arcs(points[len(points)-1].time(), func(a *arc) {
		places = places[:0]
		for _, p := range points[reached[a.task]:] {
			if !a.covers(p.time()) {
				break
			}
			// A method's steps add up to the exact product, and rounding it would cost t·ε times the slope.
			places = append(places, place{since: math.FMA(p.steps, p.h, -a.start), index: p.row*stride + a.task})
		}
		reached[a.task] += len(places)
		for state := 0; state < b.Dimension() && len(places) > 0; state++ {
			a.fill(table[state*stride:], state, places)
		}
	})
	for row := range rows {
		copy(table[row*b.N:][:b.N], table[row*stride:])
	}
	return table[:rows*b.N]
}

// table returns room for n values. New memory costs more than filling it, so a modest table is used again.
func (p *Testbed) table(n int, large *blocks.Set) ([]float64, error) {
	if n >= blocks.Large {
		return large.Take(n)
	}
	p.spareTable = slices.Grow(p.spareTable[:0], n)
	return p.spareTable[:n], nil
}

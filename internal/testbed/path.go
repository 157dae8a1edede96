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
}

// PathTasks returns how many of the wanted tasks' paths fit in a modest amount of memory.
func (p *Testbed) PathTasks(counts []int, wanted int) int {
	const values, tile = 8 << 20, 32
	points := 0
	for _, count := range counts {
		points += count
	}
	return min(wanted, max(tile, values/(points*p.Dimension())/tile*tile))
}

// Paths returns a path across the horizon for each number of steps.
func (b *Batch) Paths(counts []int) []*Path { return b.PathsOn(b.Grids(counts)) }

// PathsOn returns a path for each grid, from one pass along the solutions.
func (b *Batch) PathsOn(grids []Grid) []*Path {
	type point struct {
		fraction float64
		path     *Path
		step     int
	}
	var points []point
	paths, rows := make([]*Path, len(grids)), 0
	for i, grid := range grids {
		if first := slices.Index(grids, grid); first < i {
			paths[i] = paths[first]
			continue
		}
		paths[i] = &Path{Batch: b, Grid: grid, FirstRow: rows, Size: make([]float64, b.N)}
		rows += grid.Steps * b.Dimension()
		stepsToHorizon := b.Family.Horizon() / grid.H
		if grid == b.Grids([]int{grid.Steps})[0] {
			stepsToHorizon = float64(grid.Steps) // exactly, so that grids share their common points
		}
		for step := range grid.Steps {
			points = append(points, point{float64(step+1) / stepsToHorizon, paths[i], step})
		}
	}
	truth := b.Scope.Alloc(rows, b.N)
	for _, path := range paths {
		path.Truth = truth
	}
	slices.SortFunc(points, func(p, q point) int { return cmp.Compare(p.fraction, q.fraction) })
	fractions := make([]float64, len(points))
	for i, p := range points {
		fractions[i] = p.fraction
	}
	fractions = slices.Compact(fractions)
	norms := make([]float64, b.N)
	b.follow(slices.Repeat([]float64{b.Family.Horizon()}, b.N), fractions, func(i int, states []float64) {
		b.normsTo(norms, states)
		if task := slices.Index(norms, math.Inf(1)); task >= 0 {
			b.Session.Fail(fault.Inputf("%s: the solution passes 1e154 by t = %.4g (%s), too large to square its errors; rescale it, or shorten the horizon",
				b.Family.Name(), fractions[i]*b.Family.Horizon(), b.Describe(task)))
		}
		for ; len(points) > 0 && points[0].fraction == fractions[i]; points = points[1:] {
			path := points[0].path
			b.Scope.Write(truth, path.FirstRow+points[0].step*b.Dimension(), states)
			for task, norm := range norms {
				path.Size[task] = max(path.Size[task], norm)
			}
		}
	})
	return paths
}

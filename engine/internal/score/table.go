// Package score measures methods against the classical catalogue on test tasks.
package score

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Table holds every method's error on every task and grid.
type Table struct {
	Horizon float64
	Tasks   int
	Counts  []int // the steps of each grid, increasing
	Inside  []int // the ten grids of the error ratio; a narrow range repeats some

	Methods, Classical []*Errors
	Taylor             map[int]*Errors // by the stages of the reference whose order it has
}

// Errors are one method's.
type Errors struct {
	Name   string
	Stages int
	Logs   [][]float64 // by grid and task; +Inf where it diverged
	sizes  [][]float64 // the solution's
}

// grids adds coarser and finer grids to the error ratio's. They show where a
// method stops winning, and let every rival reach its errors.
func grids(p *testbed.Testbed) (counts, inside []int) {
	ratioCounts := p.Counts(testbed.Sizes)
	counts = slices.Clone(ratioCounts)
	for count := float64(counts[0]) / 1.25; count > 0.7; count /= 1.25 {
		counts = append(counts, int(math.Round(count)))
	}
	finest := ratioCounts[testbed.Sizes-1]
	for count := 2 * finest; count <= 8*finest && count*p.Dimension() <= familyfile.MaxTrajectory/4; count *= 2 {
		counts = append(counts, count)
	}
	slices.Sort(counts)
	counts = slices.Compact(counts)
	for _, count := range ratioCounts {
		inside = append(inside, slices.Index(counts, count))
	}
	return counts, inside
}

// Measure runs the methods, the catalogue and the Taylor-series integrators on a split's first tasks.
func Measure(p *testbed.Testbed, split familyfile.Split, tasks int, methods []*tableau.Tableau) *Table {
	t := &Table{Horizon: p.Family.Horizon(), Tasks: min(tasks, p.Family.Available(split)), Taylor: map[int]*Errors{}}
	t.Counts, t.Inside = grids(p)
	sizes := make([][]float64, len(t.Counts))
	blank := func(name string, stages int) *Errors {
		return &Errors{name, stages, make([][]float64, len(t.Counts)), sizes}
	}
	var byStages [33]struct { // one launch serves all methods with equal stages
		methods     []*tableau.Tableau
		errors      []*Errors
		taylorOrder int
	}
	var all []*Errors
	for _, m := range slices.Concat(methods, tableau.Catalogue()) {
		group, e := &byStages[m.Stages()], blank(m.Name, m.Stages())
		group.methods, group.errors, all = append(group.methods, m), append(group.errors, e), append(all, e)
	}
	t.Methods, t.Classical = all[:len(methods)], all[len(methods):]
	for _, m := range methods {
		order := tableau.Reference(m.Stages()).Analyze().ClassicalOrder
		byStages[m.Stages()].taylorOrder, t.Taylor[m.Stages()] = order, blank(fmt.Sprint("taylor", order), 0)
	}

	chunk := p.PathTasks(t.Counts, t.Tasks)
	for first := 0; first < t.Tasks && p.Session.Err() == nil; first += chunk {
		batch := p.Draw(split, first, min(chunk, t.Tasks-first))
		for grid, path := range batch.Paths(t.Counts) {
			sizes[grid] = append(sizes[grid], path.Size...)
			for stages, group := range byStages {
				if group.taylorOrder > 0 {
					t.Taylor[stages].add(grid, testbed.TaylorErrors([]*testbed.Path{path}, group.taylorOrder)[0])
				}
				if len(group.methods) > 0 {
					for i, errors := range path.Errors(testbed.PackAll(group.methods)) {
						group.errors[i].add(grid, errors)
					}
				}
			}
		}
		batch.Free()
	}
	return t
}

func (e *Errors) add(grid int, errors []float64) {
	e.Logs[grid] = slices.Grow(e.Logs[grid], len(errors))
	for _, err := range errors {
		e.Logs[grid] = append(e.Logs[grid], math.Log(err))
	}
}

// Rivals returns the reference with that many stages, and the classical method that does best.
func (t *Table) Rivals(stages int) (reference, best *Errors) {
	rivals := slices.DeleteFunc(slices.Clone(t.Classical), func(e *Errors) bool { return e.Stages != stages })
	return rivals[0], slices.MinFunc(rivals, func(a, b *Errors) int {
		if gap := a.MeanLog(t.Inside) - b.MeanLog(t.Inside); math.Abs(gap) > 1e-4 { // less is rounding error between equals
			return cmp.Compare(gap, 0)
		}
		return cmp.Compare(a.Diverged(t.Inside), b.Diverged(t.Inside))
	})
}

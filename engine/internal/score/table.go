package score

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// sameMeanLog is the gap in mean log error that rounding leaves between methods that are one on a family.
const sameMeanLog = 1e-4

// Contender is a method to measure, or a Taylor-series integrator.
type Contender struct {
	Name   string
	Stages int           // 0 for the integrator
	trial  testbed.Trial // without a path
}

// Contend enters a tableau.
func Contend(t *tableau.Tableau) Contender {
	return Contender{Name: t.Name, Stages: t.Stages(), trial: testbed.Trial{Method: testbed.Pack(t)}}
}

// Evaluations returns the evaluations of f in that many steps: none for the integrator.
func (c Contender) Evaluations(steps int) int { return c.trial.Method.Evaluations(steps) }

// Peers returns the classical methods with that many stages, or if there are none, with the most
// below it. The reference is first. It also returns the Taylor-series integrator of the reference's order.
func Peers(stages int) (peers []Contender, taylor Contender) {
	classical := testbed.Classical(stages)
	if len(classical) == 0 {
		return Peers(stages - 1)
	}
	for _, t := range classical {
		peers = append(peers, Contend(t))
	}
	order := classical[0].Analyze().ClassicalOrder
	return peers, Contender{Name: fmt.Sprint("taylor", order), trial: testbed.Trial{Taylor: order}}
}

// Errors are one contender's, on some grids.
type Errors struct {
	Contender
	Logs [][]float64 // by grid and task; +Inf where it diverged
	// The contenders of one measurement share these: the log of each solution's largest norm,
	// and what a rival's error counts as where it diverged.
	sizes, ceilings [][]float64
}

// Measure returns each contender's errors on the grids.
// After a failure of the session they mean nothing, and may be fewer than the tasks.
func (c *Course) Measure(grids []testbed.Grid, contenders ...Contender) []*Errors {
	sizes, ceilings := make([][]float64, len(grids)), make([][]float64, len(grids))
	table := make([]*Errors, len(contenders))
	for i, contender := range contenders {
		table[i] = &Errors{Contender: contender, Logs: make([][]float64, len(grids)), sizes: sizes, ceilings: ceilings}
	}
	c.visit(grids, func(paths map[testbed.Grid]*testbed.Path) {
		var trials []testbed.Trial
		var logs []*[]float64
		for g, grid := range grids {
			path := paths[grid]
			if path == nil {
				continue
			}
			for task := range path.N {
				sizes[g] = append(sizes[g], math.Log(max(path.Extent(task), leastSize)))
			}
			for _, e := range table {
				trials, logs = append(trials, e.on(path)), append(logs, &e.Logs[g])
			}
		}
		for k, errors := range c.try(trials) {
			*logs[k] = slices.Grow(*logs[k], c.Tasks-len(*logs[k]))
			for _, err := range errors {
				*logs[k] = append(*logs[k], math.Log(err))
			}
		}
	})
	for g := range grids {
		ceilings[g] = slices.Clone(sizes[g])
		for _, e := range table {
			for task, log := range e.Logs[g] {
				if e.Stages > 0 && !diverged(log) {
					ceilings[g][task] = max(ceilings[g][task], log)
				}
			}
		}
	}
	return table
}

func (c Contender) on(path *testbed.Path) testbed.Trial {
	trial := c.trial
	trial.Path = path
	return trial
}

// Best returns the rival with the least mean error on the grids, as ratios count it, so that no
// other rival gives a higher ratio. Of equals it takes the first with the fewest diverged trajectories.
func Best(rivals []*Errors, grids []int) *Errors {
	return slices.MinFunc(rivals, func(a, b *Errors) int {
		gap := 0.0
		for _, grid := range grids {
			for task := range a.Logs[grid] {
				gap += (a.asRival(grid, task) - b.asRival(grid, task)) / float64(len(grids)*len(a.Logs[grid]))
			}
		}
		if math.Abs(gap) > sameMeanLog {
			return cmp.Compare(gap, 0)
		}
		return cmp.Compare(a.Diverged(grids), b.Diverged(grids))
	})
}

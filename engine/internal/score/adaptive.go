package score

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	// The absolute tolerance follows the relative one, at this share of the solutions' usual size.
	absoluteShare = 0.01
	// leastUsualSize keeps that tolerance above zero, and its square too.
	leastUsualSize = 1e-100
)

// ends returns the true states at the horizon, and the sum of each task's norms there and at the start.
func ends(batch *testbed.Batch) (truth, sizes []float64) {
	truth = batch.StatesAt(slices.Repeat([]float64{batch.Family.Horizon()}, batch.N))
	sizes = batch.Norms(truth)
	floats.Add(sizes, batch.Norms(batch.Initial()))
	return truth, sizes
}

// Run is one pair's mean result at one relative tolerance.
type Run struct {
	Tolerance, Step, Evaluations float64
	Error                        float64 // at the horizon; +Inf if any task failed
}

// MeasureAdaptive runs each pair at tolerances from 1e-1 to 1e-12, or until its
// steps are far below the family's range.
func MeasureAdaptive(p *testbed.Testbed, split familyfile.Split, tasks int, pairs []*tableau.Tableau) [][]Run {
	const mostTasks = 1024
	batch := p.Draw(split, 0, min(tasks, mostTasks))
	defer batch.Free()
	n, horizon := batch.N, p.Family.Horizon()
	truth, sizes := ends(batch)
	size, finest := max(leastUsualSize, stat.Mean(sizes, nil)/2), p.Counts(testbed.Sizes)[testbed.Sizes-1]

	runs := make([][]Run, len(pairs))
	for i, t := range pairs {
		pair := solve.NewPair(p, t, false)
		for digits := 1; digits <= 12; digits++ {
			tolerance := math.Pow10(-digits)
			result := pair.Solve(batch, solve.Control{Relative: tolerance, Absolute: tolerance * size * absoluteShare, MaxAttempts: 1000 + 200*finest})
			logs := batch.Norms(floats.SubTo(make([]float64, len(truth)), result.Log[n:], truth))
			for task, err := range logs {
				logs[task] = math.Log(max(err, testbed.ErrorFloor*sizes[task], testbed.LeastError))
				if result.Diverged[task] != 0 {
					logs[task] = math.Inf(1)
				}
			}
			steps := max(1, stat.Mean(result.Steps, nil))
			runs[i] = append(runs[i], Run{Tolerance: tolerance, Step: horizon / steps,
				Evaluations: stat.Mean(result.Evaluations, nil), Error: math.Exp(stat.Mean(logs, nil))})
			if steps > 8*float64(finest) && !slices.Contains(result.Diverged, 1) {
				break
			}
		}
	}
	return runs
}

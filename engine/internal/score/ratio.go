package score

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// Diverged counts the trajectories that diverged on the grids.
func (e *Errors) Diverged(grids []int) (count int) {
	for _, grid := range grids {
		for _, log := range e.Logs[grid] {
			if math.IsInf(log, 1) {
				count++
			}
		}
	}
	return count
}

// MeanLog returns the logarithm of the geometric mean error on the grids.
func (e *Errors) MeanLog(grids []int) (mean float64) {
	for _, grid := range grids {
		mean += stat.Mean(e.Logs[grid], nil) / float64(len(grids))
	}
	return mean
}

// Relative returns the geometric mean, on the grids, of the error over the size of the solution.
func (e *Errors) Relative(grids []int) float64 {
	mean := 0.0
	for _, grid := range grids {
		for task, log := range e.Logs[grid] {
			// The least size is that at which the least error is the floor, as for any exact solution.
			mean += (log - math.Log(max(e.sizes[grid][task], testbed.LeastError/testbed.ErrorFloor))) / float64(len(grids)*len(e.Logs[grid]))
		}
	}
	return math.Exp(mean)
}

// TaskLogRatios returns each task's mean, over the grids, of the log of own's error over the rival's.
//
// Where own diverged, that is +Inf. Where only the rival did, its error counts
// as the size of the solution, or own's error if larger: one such trajectory
// would otherwise make the whole ratio zero.
func TaskLogRatios(own, rival *Errors, grids []int) []float64 {
	means := make([]float64, len(own.Logs[grids[0]]))
	for _, grid := range grids {
		for task, log := range own.Logs[grid] {
			other := rival.Logs[grid][task]
			if math.IsInf(log, 1) {
				other = 0
			} else if math.IsInf(other, 1) {
				other = max(log, math.Log(own.sizes[grid][task]))
			}
			means[task] += (log - other) / float64(len(grids))
		}
	}
	return means
}

// GeometricMean returns exp of the mean, with Student's 95% interval. One task's
// errors at different steps go together, so each of the logs must be from another task.
func GeometricMean(logs []float64) (mean, low, high float64) {
	n, centre := float64(len(logs)), stat.Mean(logs, nil)
	if math.IsInf(centre, 1) {
		return centre, centre, centre
	}
	if n < 2 {
		return math.Exp(centre), 0, math.Inf(1)
	}
	half := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * stat.StdErr(stat.StdDev(logs, nil), n)
	return math.Exp(centre), math.Exp(centre - half), math.Exp(centre + half)
}

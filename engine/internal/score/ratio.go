package score

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

func diverged(err float64) bool { return math.IsInf(err, 1) }

// Diverged counts the trajectories that diverged on the grids.
func (e *Errors) Diverged(grids []int) (count int) {
	for _, grid := range grids {
		for _, log := range e.Logs[grid] {
			if diverged(log) {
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
	mean := e.MeanLog(grids)
	for _, grid := range grids {
		mean -= stat.Mean(e.sizes[grid], nil) / float64(len(grids))
	}
	return max(testbed.ErrorFloor, math.Exp(mean))
}

// Tasks returns how many were measured.
func (e *Errors) Tasks() int { return len(e.Logs[0]) }

// Standing returns how the method does on the first tasks of one grid.
func (e *Errors) Standing(grid, tasks int) Standing {
	logs := e.Logs[grid][:tasks]
	relative := make([]float64, tasks)
	for task, log := range logs {
		relative[task] = max(testbed.ErrorFloor, math.Exp(log-e.sizes[grid][task]))
	}
	return Standing{Reached: Reached(relative), Mean: geometricMean(relative), Absolute: math.Exp(stat.Mean(logs, nil))}
}

// asRival is the log of an error as ratios count it. Where the method diverged, that is the largest
// finite error of those measured with it, and at least the size of the solution: one such trajectory
// would otherwise make a whole ratio zero.
func (e *Errors) asRival(grid, task int) float64 {
	if log := e.Logs[grid][task]; !diverged(log) {
		return log
	}
	return e.ceilings[grid][task]
}

// TaskLogRatios returns each task's mean, over the grids, of the log of own's error over the rival's.
// Where own diverged, that is +Inf.
func TaskLogRatios(own, rival *Errors, grids []int) []float64 {
	means := make([]float64, len(own.Logs[grids[0]]))
	for _, grid := range grids {
		for task, log := range own.Logs[grid] {
			means[task] += (log - rival.asRival(grid, task)) / float64(len(grids))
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

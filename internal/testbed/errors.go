package testbed

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// An error counts as at least ErrorFloor times the size of the solution, and as
// at least LeastError, so that methods tie on a solution that stays at zero.
const (
	ErrorFloor = 1e-14
	LeastError = 1e-300
)

// Errors returns the error on each task of each of the methods: the largest distance from
// the truth, or +Inf where it diverged.
func (p *Path) Errors(methods []scheme.Method) [][]float64 { return Errors([]*Path{p}, methods)[0] }

// Errors is Path.Errors on each of a batch's paths, with one wait for the device.
func Errors(paths []*Path, methods []scheme.Method) [][][]float64 {
	var trials []Trial
	for _, path := range paths {
		for _, m := range methods {
			trials = append(trials, Trial{Path: path, Method: m})
		}
	}
	return slices.Collect(slices.Chunk(TrialErrors(trials), len(methods)))
}

// TaylorErrors is Errors for the Taylor-series integrator of that order.
func TaylorErrors(paths []*Path, order int) [][]float64 {
	var trials []Trial
	for _, path := range paths {
		trials = append(trials, Trial{Path: path, Taylor: order})
	}
	return TrialErrors(trials)
}

// TrialErrors returns each trial's error on each task. The paths must be of one batch.
func TrialErrors(trials []Trial) [][]float64 {
	errors := runTrials(trials, false)
	for i, byTask := range errors {
		for task, e := range byTask {
			byTask[task] = floored(e, trials[i].Path.Size[task])
		}
	}
	return errors
}

// StateErrors is TrialErrors for each state on its own. It returns, for each trial, rows of
// the states' largest errors and of their largest true values, over the steps after a starter's.
func StateErrors(trials []Trial) (errors, sizes [][]float64) {
	for _, rows := range runTrials(trials, true) {
		misses, values := rows[:len(rows)/2], rows[len(rows)/2:]
		for i, e := range misses {
			misses[i] = floored(e, values[i])
		}
		errors, sizes = append(errors, misses), append(sizes, values)
	}
	return errors, sizes
}

func floored(err, size float64) float64 {
	if math.IsNaN(err) {
		return math.Inf(1)
	}
	return max(err, ErrorFloor*size, LeastError)
}

// CountUnstable returns the number of tasks on which a method with these errors blew up.
func (p *Path) CountUnstable(errors []float64) (count int) {
	for task, e := range errors {
		if size := p.Extent(task); !math.IsNaN(size) && Unstable(e, size) {
			count++
		}
	}
	return count
}

// Extent returns the largest norm of a task's solution, its initial state included.
func (p *Path) Extent(task int) float64 {
	if p.initialSize == nil {
		p.initialSize = p.Norms(p.Initial())
	}
	return max(p.initialSize[task], p.Size[task])
}

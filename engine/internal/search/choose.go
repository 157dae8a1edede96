package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

const (
	// margin is how much lower, in the log, a learned method's error must be to count as a win.
	margin = 0.01
	// On so many tasks, the difference between two methods' mean log errors is good to about that margin.
	validationTasks = 256
	// A cheaper starter may raise the error by this much, in the log.
	starterSlack = 0.05
)

// Choose returns the best of the population and the classical methods on validation tasks.
func (s *Search) Choose() (scheme.Method, Fragility) {
	s.unload()
	if s.stress != nil {
		s.stress.Batch.Free()
		s.stress = nil
	}
	eligible := s.eligible()
	thetas := slices.Concat(eligible, s.Population)
	stress := s.stressPath(familyfile.Validation)
	fragile := fragilities(stress, s.methods(thetas))
	stress.Free()

	sizes := s.curriculum.choose
	batch := s.testbed.Draw(familyfile.Validation, 0, s.testbed.PathTasks(countsOf(sizes.grids), validationTasks))
	defer batch.Free()
	validation := weighted{paths: batch.PathsOn(sizes.grids), weights: sizes.weights}
	losses := validation.logErrors(s.methods(thetas))
	for i, theta := range thetas {
		losses[i] += fragile[i].cost()
		if i >= len(eligible) {
			losses[i] += margin + penalty{ridge: ridge}.at(s.Shape, theta)
		}
	}
	best := floats.MinIdx(losses)
	if s.Memory == 0 {
		return s.method(thetas[best]), fragile[best]
	}
	if best < len(eligible) {
		return testbed.Pack(testbed.Classical(s.Stages)[best]), fragile[best]
	}
	logError := func(m scheme.Method) float64 { return validation.logErrors([]scheme.Method{m})[0] }
	allowed := logError(s.method(thetas[best])) + starterSlack
	return withCheapestStarter(s.method(thetas[best]), logError, allowed), fragile[best]
}

// logErrors returns each method's weighted mean of the log of its errors, plus the cost of its
// blow-ups on all but the first path, which the stress test covers on far more tasks.
func (w weighted) logErrors(methods []scheme.Method) []float64 {
	losses := make([]float64, len(methods))
	for grid, byMethod := range testbed.Errors(w.paths, methods) {
		path := w.paths[grid]
		for i, errors := range byMethod {
			if grid > 0 {
				losses[i] += Fragility{BlowUps: path.CountUnstable(errors), Tasks: path.N}.cost()
			}
			for task, e := range errors {
				// With its cost counted, a blow-up need not also make the mean infinite.
				capped := min(e, testbed.BlownUp*path.Size[task]+testbed.LeastError)
				losses[i] += math.Log(capped) * w.weights[grid] / float64(path.N)
			}
		}
	}
	return losses
}

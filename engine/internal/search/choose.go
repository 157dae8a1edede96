package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// margin is how much lower, in the log, a learned method's error must be to count as a win.
const margin = 0.01

// Choose returns the best of the population and the classical methods on validation tasks.
func (s *Search) Choose() ([]float64, Fragility) {
	s.unload()
	eligible := s.eligible()
	thetas := slices.Concat(thetasOfTableaux(eligible), s.Population)
	stress := s.stressPath(familyfile.Validation)
	fragile, losses := fragilities(stress, s.methods(thetas)), make([]float64, len(thetas))
	stress.Free()
	for i, theta := range thetas {
		if losses[i] = fragile[i].cost(); i >= len(eligible) {
			losses[i] += margin + ridge*floats.Dot(theta, theta)
		}
	}
	counts := s.testbed.Counts(testbed.Sizes)
	batch := s.testbed.Draw(familyfile.Validation, 0, s.testbed.PathTasks(counts, max(256, s.plan.polishTasks/4)))
	defer batch.Free()
	for grid, path := range batch.Paths(counts) {
		for i, errors := range path.Errors(s.methods(thetas)) {
			if grid > 0 { // fragilities has counted those at the largest step
				losses[i] += Fragility{path.CountUnstable(errors), batch.N}.cost()
			}
			for task, e := range errors {
				// With its cost counted, a blow-up need not also make the mean infinite.
				losses[i] += math.Log(min(e, testbed.BlownUp*path.Size[task]+1e-100)) / float64(len(counts)*batch.N)
			}
		}
	}
	best := floats.MinIdx(losses)
	return thetas[best], fragile[best]
}

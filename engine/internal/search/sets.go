package search

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// setKey names an objective: the first so many training tasks, at the step sizes of a phase, under a norm.
type setKey struct {
	tasks     int
	refined   bool
	screening bool // on a few steps alone
	norm      float64
}

type trainingSet struct {
	key       setKey
	batch     *testbed.Batch
	objective *residuals
}

func (s *Search) exploreSet() setKey { return setKey{tasks: s.plan.exploreTasks, norm: smoothNorm} }

// set returns that objective. It is quick to make, so only the last is kept.
func (s *Search) set(key setKey) *residuals {
	if s.loaded != nil && s.loaded.key == key {
		return s.loaded.objective
	}
	s.unload()
	sizes := s.curriculum.explore
	if key.refined {
		sizes = s.curriculum.refine
	}
	var batch *testbed.Batch
	if key.screening {
		sizes.grids = cut(sizes.grids, screeningLength(s.testbed, s.Memory))
		batch = scatteredTasks(s.testbed, key.tasks, sizes.grids)
	} else {
		batch = s.testbed.Draw(familyfile.Training, 0, key.tasks)
	}
	s.testbed.Session.Adopt(batch.Scope)
	sets := []weighted{{paths: batch.PathsOn(sizes.grids), weights: slices.Clone(sizes.weights)}}
	if key.refined {
		if hard := s.hardTasks(s.Population[0]); hard != nil {
			batch.Scope.Adopt(hard.Scope)
			sets[0].weights[0] -= hardWeight
			sets = append(sets, weighted{paths: hard.PathsOn(sizes.grids[:1]), weights: []float64{hardWeight}})
		}
	}
	s.loaded = &trainingSet{key: key, batch: batch, objective: newTrajectories(batch.Scope, s.method(nil), key.norm, sets...)}
	return s.loaded.objective
}

func (s *Search) unload() {
	if s.loaded != nil {
		s.loaded.batch.Free()
		s.loaded = nil
	}
}

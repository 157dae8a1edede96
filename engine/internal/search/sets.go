package search

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// setKey names an objective: the first so many training tasks, at so many step sizes, under a norm.
type setKey struct{ tasks, sizes, norm int }

// Exploring uses four of the ten step sizes, each weighted for its neighbours.
var (
	exploreSizes, exploreWeights = []int{0, 3, 6, 9}, []float64{0.2, 0.3, 0.3, 0.2}

	exploreSet = setKey{exploreTasks, len(exploreSizes), smoothNorm}
)

type trainingSet struct {
	key       setKey
	batch     *testbed.Batch
	objective *trajectories
}

// set returns that objective. Rounds never go back to an earlier one, so only the last is kept.
func (s *Search) set(key setKey) *trajectories {
	if s.loaded != nil && s.loaded.key == key {
		return s.loaded.objective
	}
	s.unload()
	counts, weights := s.testbed.Counts(testbed.Sizes), slices.Repeat([]float64{1.0 / testbed.Sizes}, testbed.Sizes)
	if key.sizes != testbed.Sizes {
		for i, size := range exploreSizes {
			counts[i] = counts[size]
		}
		counts, weights = counts[:key.sizes], exploreWeights
	}
	batch := s.testbed.Draw(familyfile.Training, 0, key.tasks)
	s.testbed.Session.Adopt(batch.Scope)
	paths := batch.Paths(counts)
	if key != exploreSet {
		if hard := s.hardTasks(s.Population[0]); hard != nil {
			batch.Scope.Adopt(hard.Scope)
			weights[0] -= hardWeight
			paths, weights = append(paths, hard.Paths(counts[:1])...), append(weights, hardWeight)
		}
	}
	s.loaded = &trainingSet{key, batch, newTrajectories(paths, weights, s.Stages, key.norm)}
	return s.loaded.objective
}

func (s *Search) unload() {
	if s.loaded != nil {
		s.loaded.batch.Free()
		s.loaded = nil
	}
}

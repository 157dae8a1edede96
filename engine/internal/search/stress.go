package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// The most accurate methods often lie at the edge of stability, and fail on tasks
// too rare for a training set to hold. So the search also tries them on a far
// larger set, at the largest step alone.

const (
	// blowUpCost is in units of the log of the error: to blow up on one task in a thousand doubles it.
	blowUpCost = 1000 * math.Ln2
	// A task is hard if the error is this part of the solution's size.
	hardError = 0.1
	// hardWeight is the hard tasks' share of the loss.
	hardWeight = 0.005
	// stressErrors is the most errors held at once: 8 MB.
	stressErrors = 1 << 20
)

// Fragility counts the tasks on which a method blows up.
type Fragility struct{ BlowUps, Tasks int }

func (f Fragility) cost() float64 { return blowUpCost * float64(f.BlowUps) / float64(f.Tasks) }

func (s *Search) stressPath(split familyfile.Split) *testbed.Path {
	return s.testbed.Draw(split, 0, s.testbed.PathTasks(s.testbed.Counts(testbed.Sizes)[:1], s.plan.stressTasks)).RoughPath()
}

func (s *Search) trainingStress() *testbed.Path {
	if s.stress == nil {
		s.stress = s.stressPath(familyfile.Training)
		s.testbed.Session.Adopt(s.stress.Scope)
	}
	return s.stress
}

func fragilities(path *testbed.Path, methods []scheme.Method) (results []Fragility) {
	for some := range slices.Chunk(methods, max(1, stressErrors/path.N)) {
		for _, errors := range path.Errors(some) {
			results = append(results, Fragility{BlowUps: path.CountUnstable(errors), Tasks: path.N})
		}
	}
	return results
}

// demoteFragile sorts the points anew, with the cost of their blow-ups.
func (s *Search) demoteFragile(points []*point) {
	for i, f := range fragilities(s.trainingStress(), s.methods(thetasOf(points))) {
		points[i].loss += f.cost()
	}
	slices.SortStableFunc(points, byLoss)
}

// hardTasks returns those on which the method comes nearest to blowing up, or nil
// if none is hard. Their errors rise steeply towards the edge, and keep a descent from it.
func (s *Search) hardTasks(theta []float64) *testbed.Batch {
	path := s.trainingStress()
	errors := path.Errors(s.methods([][]float64{theta}))[0]
	var hard []int
	for task, size := range path.Size {
		errors[task] /= size
		if hardError < errors[task] && errors[task] < testbed.BlownUp {
			hard = append(hard, task)
		}
	}
	if len(hard) == 0 {
		return nil
	}
	slices.SortStableFunc(hard, func(a, b int) int { return cmp.Compare(errors[b], errors[a]) })
	return path.Pick(hard[:min(len(hard), tile)])
}

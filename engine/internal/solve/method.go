package solve

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// steppers are the methods that a run of fixed steps uses.
type steppers struct {
	scheme.Method
	last scheme.Packed[float64] // takes a short last step
	side scheme.Packed[float64] // goes from a point of the grid to a row before the next
}

func newSteppers(t *tableau.Tableau) steppers {
	s := steppers{Method: testbed.Pack(withoutIdleStages(t))}
	s.last, s.side = s.Packed, s.Packed
	switch {
	case s.Memory > 0:
		s.last, s.side = s.Starter, s.Starter
	case t.Training != nil: // it may be far less accurate on a part of its step
		accurate, _ := tableau.Classical("vern7")
		s.side = testbed.Pack(accurate).Packed
	}
	return s
}

// withoutIdleStages drops the last stages if they serve only an error estimate.
func withoutIdleStages(t *tableau.Tableau) *tableau.Tableau {
	stages := t.Stages()
	for t.Memory == nil && stages > 1 && t.B[stages-1] == 0 {
		stages--
	}
	return &tableau.Tableau{A: t.A[:stages], B: t.B[:stages], Memory: t.Memory}
}

// withoutLastSlope drops a last stage that is the slope at the new point, which an attempt has anyway.
func withoutLastSlope(t *tableau.Tableau) *tableau.Tableau {
	last := t.Stages() - 1
	if last == 0 || !slices.Equal(t.A[last], t.B) {
		return t
	}
	shorter := *t
	shorter.A, shorter.B, shorter.BEmbedded = nil, t.B[:last], slices.Clone(t.BEmbedded[:last+1])
	for _, row := range t.A[:last] {
		shorter.A = append(shorter.A, row[:last])
	}
	for _, again := range t.BEmbedded[last+1:] {
		shorter.BEmbedded[last] += again
	}
	return &shorter
}

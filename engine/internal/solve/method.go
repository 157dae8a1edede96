package solve

import (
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
	if s.Memory > 0 {
		s.last, s.side = s.Starter, s.Starter
	}
	// What was learned may be far less accurate on a part of its step, and a starter anywhere but at the start.
	if t.Training != nil {
		accurate, _ := tableau.Classical("vern9")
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

package trial

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// field evaluates f for one task, within a budget of work that all tasks share.
type field struct {
	*Budget
	system          *ode.System
	params, initial []float64
	values          []float64
}

// overhead is what a stage costs beyond f, in operations for each state.
const overhead = 4

func (f *field) slope(t float64, y, out []float64) {
	f.spend(len(f.system.Nodes) + overhead*len(y))
	f.values = f.system.Values(f.values[:0], t, f.params, y)
	for i, node := range f.system.Slopes {
		out[i] = f.values[node]
	}
}

// stepper takes steps of one classical method.
type stepper struct {
	*field
	method *tableau.Tableau
	nodes  []float64
	slopes [][]float64 // of each stage, and then at the step's end
	stage  []float64
	next   []float64 // the state after the step
}

func newStepper(f *field, name string) *stepper {
	method, _ := tableau.Classical(name)
	s := &stepper{field: f, method: method, nodes: method.C(), stage: make([]float64, len(f.initial)), next: make([]float64, len(f.initial))}
	for range method.Stages() + 1 {
		s.slopes = append(s.slopes, make([]float64, len(f.initial)))
	}
	f.slope(0, f.initial, s.slopes[0])
	return s
}

func (s *stepper) endSlope() []float64 { return s.slopes[len(s.slopes)-1] }

// try takes a step from (t, y), where the slope is slopes[0].
func (s *stepper) try(t, h float64, y []float64) {
	for i := 1; i < len(s.nodes); i++ {
		s.combine(s.stage, y, h, s.method.A[i][:i])
		s.slope(t+s.nodes[i]*h, s.stage, s.slopes[i])
	}
	s.combine(s.next, y, h, s.method.B)
	s.slope(t+h, s.next, s.endSlope())
}

func (s *stepper) accept(y []float64) {
	copy(y, s.next)
	copy(s.slopes[0], s.endSlope())
}

func (s *stepper) combine(out, y []float64, h float64, weights []float64) {
	copy(out, y)
	for j, weight := range weights {
		floats.AddScaled(out, h*weight, s.slopes[j])
	}
}

func finite(y []float64) bool {
	for _, x := range y {
		if !(math.Abs(x) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

// widen raises each peak to the size of its value.
func widen(peaks, values []float64) {
	for i, x := range values {
		peaks[i] = max(peaks[i], math.Abs(x))
	}
}

package testbed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// replayOperations bounds a replay on the host, to about a second.
const replayOperations = 5e7

// Undefined replays a method on one task, and says where it meets a point at which f has no value:
// the expression, its values and the remedy. It returns "" if there is none, or if numbers only overflow.
func (b *Batch) Undefined(m scheme.Method, grid Grid, task int) string {
	_, initial := b.task(task)
	return b.UndefinedFrom(m, grid, task, 0, initial)
}

// UndefinedFrom is Undefined for a method that starts afresh from y, after the first steps of the grid.
func (b *Batch) UndefinedFrom(m scheme.Method, grid Grid, task, first int, y []float64) string {
	params, _ := b.task(task)
	r := replay{Batch: b, params: params, h: grid.H, memory: m.Memory}
	for step := range min(grid.Steps-first, int(replayOperations)/(len(b.System.Nodes)*m.Stages)) {
		method := m.Packed
		if step < m.Memory {
			method = m.Starter
		}
		next, why := r.step(method, float64(first+step)*grid.H, y)
		if next == nil {
			return why
		}
		y = next
	}
	return ""
}

// replay takes steps on the host.
type replay struct {
	*Batch
	params         []float64
	h              float64
	memory         int
	states, slopes [][]float64 // of past steps, the latest first
}

// step returns the next state, or else nil and what Family.Undefined says.
func (r *replay) step(m scheme.Packed[float64], t float64, y []float64) (next []float64, why string) {
	var stages [][]float64
	next = y
	for row := 1; row <= m.Stages; row++ {
		at, slope := t+scheme.Node(m, row-1)*r.h, make([]float64, len(y))
		r.System.Slope(at, r.params, next, slope)
		if !(floats.Norm(slope, 1) < math.Inf(1)) {
			return nil, r.Family.Undefined(at, r.params, next)
		}
		stages, next = append(stages, slope), slices.Clone(y)
		for j, a := range m.A(row) {
			floats.AddScaled(next, r.h*a, stages[j])
		}
		for l := range m.Memory {
			floats.AddScaled(next, m.States(row)[l], floats.SubTo(make([]float64, len(y)), r.states[l], y))
			floats.AddScaled(next, r.h*m.Slopes(row)[l], r.slopes[l])
		}
	}
	r.states, r.slopes = slices.Insert(r.states, 0, y), slices.Insert(r.slopes, 0, stages[0])
	r.states, r.slopes = r.states[:min(len(r.states), r.memory)], r.slopes[:min(len(r.slopes), r.memory)]
	return next, ""
}

// task returns one task's parameters and initial state.
func (b *Batch) task(task int) (params, initial []float64) {
	column := Columns(b.Tasks.Float64s(), b.N, []int{task})
	return column[:len(b.System.Parameters)], column[len(b.System.Parameters):]
}

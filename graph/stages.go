package graph

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// Method is a method's coefficients inside a program.
type Method = scheme.Packed[Value]

// Stages returns the slopes that a step of size h from time t evaluates, and the
// change in y. If the slope at (t, y) is at hand, first holds it.
func (f Field) Stages(m Method, t, h Value, s State, first []Value) (slopes [][]Value, change []Value) {
	if first == nil {
		first = f.Slope(t, s.Y)
	}
	slopes = append(slopes, first)
	for row := 1; row < m.Stages; row++ {
		point := f.Combine(f.recall(m, row, h, s, s.Y), h, m.A(row), slopes)
		slopes = append(slopes, f.Slope(f.b.Add(t, f.b.Mul(f.node(m, row), h)), point))
	}
	return slopes, f.Combine(f.recall(m, m.Stages, h, s, nil), h, m.B(), slopes)
}

// recall adds to y what a row takes from past steps.
func (f Field) recall(m Method, row int, h Value, s State, y []Value) []Value {
	if m.Memory == 0 {
		return y
	}
	// yₙ₋ₗ − yₙ is minus the last l changes, so a change has the weights of all states before it.
	weights := slices.Clone(m.States(row))
	for l := m.Memory - 2; l >= 0; l-- {
		weights[l] = f.b.Add(weights[l], weights[l+1])
	}
	y = f.Combine(y, f.b.Const(-1), weights, s.changes)
	return f.Combine(y, h, m.Slopes(row), s.slopes)
}

// node is scheme.Node inside a program.
func (f Field) node(m Method, row int) Value {
	b := f.b
	node := b.Const(0)
	for _, a := range m.A(row) {
		node = b.Add(node, a)
	}
	for l := range m.Memory {
		node = b.Add(node, b.Sub(m.Slopes(row)[l], b.Scale(float64(l+1), m.States(row)[l])))
	}
	return node
}

// Combine returns y + h·Σ weights[j]·slopes[j], where a nil y is zero.
func (f Field) Combine(y []Value, h Value, weights []Value, slopes [][]Value) []Value {
	n := len(weights)
	stage, out := stageFormula(n), make([]Value, len(slopes[0]))
	inputs := slices.Concat([]Value{f.b.Const(0), h}, weights, make([]Value, n))
	for i := range out {
		if y != nil {
			inputs[0] = y[i]
		}
		for j := range n {
			inputs[2+n+j] = slopes[j][i]
		}
		out[i] = stage.instantiate(f.b, inputs...)
	}
	return out
}

// Step returns the state after one step. The state may remember more than the method reads, as it
// does while a starter fills it. The change is summed apart from y, so y is rounded once.
func (f Field) Step(m Method, t, h Value, s State) State {
	slopes, change := f.Stages(m, t, h, s, nil)
	return s.moved(f.b, change, slopes[0])
}

// StepSeries returns a plain method's step from y as a series in h: the coefficients of each power from 0 to order.
func (f Field) StepSeries(m Method, t Value, y []Value, order int) [][]Value {
	s := newPowerSeries(f.b)
	return s.upTo(f.Step(m, t, s.Line(f.b.Const(0)), State{Y: y}).Y, order)
}

// Clock returns the time at the start of each step of the loop, from step number
// first on. It counts steps, since adding up h would drift.
func (f Field) Clock(first, h Value) Value {
	count := f.b.Carry(first)
	f.b.Advance(count, f.b.Add(count, f.b.Const(1)))
	return f.b.Mul(count, h)
}

// Package scheme knows the shape of a method's coefficients, and how they lie in one vector.
//
// A method of s stages and memory m forms these points, of which the last is yₙ₊₁:
//
//	Yᵢ = yₙ + Σₗ states[i][l]·(yₙ₋ₗ − yₙ) + h Σₗ slopes[i][l]·fₙ₋ₗ + h Σⱼ a[i][j]·f(Yⱼ)
//
// Rows count from 0 to s. Row 0 is empty, and row s of a is the weights b. The vector holds
// rows 1 to s of slopes, then of states, then of a: so a plain tableau is a₂₁, a₃₁, a₃₂, …, b₁, …, bₛ.
// Checkpoints store that order.
package scheme

import "slices"

// The largest method that can be learned. The search's work grows with the cube of the coefficients.
const (
	MaxStages = 8
	MaxMemory = 4
)

// Shape is the size of a method.
type Shape struct {
	Stages int `json:"stages"` // evaluations of f in a step
	Memory int `json:"memory"` // past states, each with its slope, that a step reads
}

// Plain returns the shape of a tableau without memory.
func Plain(stages int) Shape { return Shape{Stages: stages} }

// Learnable reports whether the shape is within the limits of training.
func (s Shape) Learnable() bool {
	return s.Stages >= 1 && s.Stages <= MaxStages && s.Memory >= 0 && s.Memory <= MaxMemory
}

// Len returns the number of coefficients.
func (s Shape) Len() int { return s.past() + triangle(s.Stages) }

func (s Shape) past() int { return 2 * s.Stages * s.Memory }

func triangle(n int) int { return n * (n + 1) / 2 }

// Packed is a method's coefficients: numbers, or values of a program. Its rows share Theta's memory.
type Packed[T any] struct {
	Shape
	Theta []T `json:"theta"`
}

// Of gives a vector its shape.
func Of[T any](shape Shape, theta []T) Packed[T] { return Packed[T]{Shape: shape, Theta: theta} }

// A returns the weights that a row gives to this step's earlier slopes.
func (p Packed[T]) A(row int) []T { return p.Theta[p.past()+triangle(row-1):][:row] }

// B returns the last row of A.
func (p Packed[T]) B() []T { return p.A(p.Stages) }

// Slopes returns the weights that a row, from 1, gives to past slopes, the latest first.
func (p Packed[T]) Slopes(row int) []T { return p.Theta[(row-1)*p.Memory:][:p.Memory] }

// States is Slopes for past states.
func (p Packed[T]) States(row int) []T { return p.Theta[(p.Stages+row-1)*p.Memory:][:p.Memory] }

// Method is all that it takes to integrate.
type Method struct {
	Packed[float64]
	// Starter is the plain method that takes the first Memory steps.
	Starter Packed[float64] `json:"starter"`
}

// Whole reports whether a method read from a file has the coefficients that its shapes call for.
func (m Method) Whole() bool {
	whole := func(p Packed[float64]) bool {
		return p.Stages >= 1 && p.Stages <= len(p.Theta) && p.Memory >= 0 && p.Memory <= len(p.Theta) && len(p.Theta) == p.Len()
	}
	return whole(m.Packed) && (m.Memory == 0 || whole(m.Starter) && m.Starter.Memory == 0)
}

// Evaluations returns the evaluations of f in that many steps, the start included.
func (m Method) Evaluations(steps int) int {
	first := min(steps, m.Memory)
	return first*m.Starter.Stages + (steps-first)*m.Stages
}

// Node returns the part of the step at which a row's point lies. A method is consistent if the last row's is 1.
func Node(p Packed[float64], row int) (node float64) {
	for _, a := range p.A(row) {
		node += a
	}
	for l := 0; row > 0 && l < p.Memory; l++ {
		node += p.Slopes(row)[l] - float64(l+1)*p.States(row)[l]
	}
	return node
}

// Pack packs a plain tableau. It reads only the entries of a below the diagonal.
func Pack(a [][]float64, b []float64) Packed[float64] { return PackMemory(a, b, nil, nil) }

// PackMemory packs a method whose slopes and states have s+1 rows, or none.
func PackMemory(a [][]float64, b []float64, slopes, states [][]float64) Packed[float64] {
	shape := Plain(len(b))
	if len(slopes) > 0 {
		shape.Memory = len(slopes[0])
	}
	p := Of(shape, make([]float64, shape.Len()))
	for row := 1; row < shape.Stages; row++ {
		copy(p.A(row), a[row])
	}
	copy(p.B(), b)
	for row := 1; row < len(slopes); row++ {
		copy(p.Slopes(row), slopes[row])
		copy(p.States(row), states[row])
	}
	return p
}

// Unpack returns the square matrix a and the weights b, which share nothing with p.
func Unpack(p Packed[float64]) (a [][]float64, b []float64) {
	return matrix(p.Stages, p.Stages, p.A), slices.Clone(p.B())
}

// UnpackMemory returns the s+1 rows of slopes and of states, which share nothing with p.
func UnpackMemory(p Packed[float64]) (slopes, states [][]float64) {
	return matrix(p.Stages+1, p.Memory, p.Slopes), matrix(p.Stages+1, p.Memory, p.States)
}

func matrix(rows, columns int, row func(int) []float64) [][]float64 {
	out := make([][]float64, rows)
	for i := range out {
		out[i] = make([]float64, columns)
		if i > 0 {
			copy(out[i], row(i))
		}
	}
	return out
}

// Extend returns the same plain method with the slope at the new point as one more stage, of weight zero.
func Extend(p Packed[float64]) Packed[float64] {
	return Of(Plain(p.Stages+1), slices.Concat(p.Theta, p.B(), []float64{0}))
}

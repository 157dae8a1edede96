package paper

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Adam (Kingma and Ba, arXiv:1412.6980) is a kernel of one task, so that a step needs nothing from the host:
//
//	m ← m + (1 − β)(g − m)    v ← v + (1 − β)(g² − v)    w ← w − rate·m/(√v + ε)
//
// The rate holds the corrections for bias, which join into 1/√(1 − βᵗ).

// The loss falls by twenty orders of magnitude, so Adam must forget the size of
// old gradients quickly; its valleys are narrow, so it needs much momentum.
const (
	Decay     = 0.99 // β, of both moments
	FinalRate = 1e-4 // of the first
	epsilon   = 1e-12
)

// A position on the device is these parts, each with a row for every coefficient.
const (
	partTheta = iota // the weights, after the softmax
	partWeights
	partMomentum
	partVariance
	positionParts
)

// A step's entry in the journal is the means of the loss's first sums and the gradient's
// square. Then comes the position after the step, but with the coefficients that were measured.
const (
	entryGradientSquare = sumGradient + iota
	entryPosition
)

type adamRoutines struct{ load, step *kernels.Routine }

func compileAdam(s *kernels.Session, stages, tasks, parts int) adamRoutines {
	return adamRoutines{load: s.Compile("paper_load", loadProgram(stages)), step: s.Compile("paper_adam", stepProgram(stages, tasks, parts))}
}

// loadProgram stores the position that its parameters give: weights, momentum and variance.
// It has the step's own softmax, so a resumed run goes on with the same bits.
func loadProgram(stages int) *kernels.Builder {
	b, n := &kernels.Builder{}, scheme.Plain(stages).Len()
	state := b.Params((positionParts - partWeights) * n)
	b.Store(b.Bind(kernels.Binding{}), 0, slices.Concat(coefficients(b, state[:n], stages), state)...)
	return b
}

// stepProgram reads a position, the loss's sums for each part, and a rate. It stores the next position, and an entry.
func stepProgram(stages, tasks, parts int) *kernels.Builder {
	b, n := &kernels.Builder{}, scheme.Plain(stages).Len()
	position := slices.Collect(slices.Chunk(b.Load(b.Bind(kernels.Binding{}), 0, positionParts*n), n))
	means := slices.Repeat([]graph.Value{b.Const(0)}, sumGradient+n)
	for sums := range slices.Chunk(b.Load(b.Bind(kernels.Binding{}), 0, parts*len(means)), len(means)) {
		means = graph.Zipped(means, sums, b.Add)
	}
	means = graph.Scaled(b, b.Const(1/float64(tasks)), means)
	rate := b.Load(b.Bind(kernels.Binding{}), 0, 1)[0]

	gradient := throughSoftmax(b, position[partTheta], means[sumGradient:], stages)
	blend := func(old, now graph.Value) graph.Value { return b.Add(old, b.Scale(1-Decay, b.Sub(now, old))) }
	momentum := graph.Zipped(position[partMomentum], gradient, blend)
	variance := graph.Zipped(position[partVariance], graph.Zipped(gradient, gradient, b.Mul), blend)
	strides := graph.Zipped(momentum, variance, func(m, v graph.Value) graph.Value {
		return b.Div(b.Mul(rate, m), b.Add(b.Emit(kernels.OpSqrt, v), b.Const(epsilon)))
	})
	weights := graph.Zipped(position[partWeights], strides, b.Sub)

	state := slices.Concat(weights, momentum, variance)
	b.Store(b.Bind(kernels.Binding{}), 0, slices.Concat(coefficients(b, weights, stages), state)...)
	b.Store(b.Bind(kernels.Binding{}), 0, slices.Concat(means[:sumGradient], []graph.Value{b.Dot(gradient, gradient)}, position[partTheta], state)...)
	return b
}

// coefficients applies the softmax to the last weights.
func coefficients(b *kernels.Builder, weights []graph.Value, stages int) []graph.Value {
	firstLogit := len(weights) - stages
	top, total := b.Const(math.Inf(-1)), b.Const(0)
	for _, logit := range weights[firstLogit:] {
		top = b.Emit(kernels.OpMax, top, logit)
	}
	theta := slices.Clone(weights)
	for i := firstLogit; i < len(theta); i++ {
		theta[i] = b.Emit(kernels.OpExp, b.Sub(weights[i], top))
		total = b.Add(total, theta[i])
	}
	for i := firstLogit; i < len(theta); i++ {
		theta[i] = b.Div(theta[i], total)
	}
	return theta
}

// throughSoftmax turns a gradient by the coefficients into one by the weights.
func throughSoftmax(b *kernels.Builder, theta, gradient []graph.Value, stages int) []graph.Value {
	firstLogit := len(theta) - stages
	mean, byWeights := b.Dot(theta[firstLogit:], gradient[firstLogit:]), slices.Clone(gradient)
	for i := firstLogit; i < len(theta); i++ {
		byWeights[i] = b.Mul(theta[i], b.Sub(gradient[i], mean))
	}
	return byWeights
}

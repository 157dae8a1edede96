package graph_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// derivatives returns a function's value, its gradient in the inputs, and its rate along the direction.
func derivatives(b *kernels.Builder, output graph.Value, inputs []graph.Value, direction []float64) []graph.Value {
	var rates []graph.Value
	for _, x := range direction {
		rates = append(rates, b.Const(x))
	}
	value := []graph.Value{output}
	return slices.Concat(value, graph.Gradient(b, output, inputs), graph.NewTangent(b).Seed(inputs, rates).Of(value))
}

func TestTangentAndGradientMatchFiniteDifferences(t *testing.T) {
	const now, h = 0.4, 0.3
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 60 {
		k := randomTask(rng, 1+trial%5)
		x := slices.Concat(k.values[1:], k.theta)
		direction := make([]float64, len(x))
		for i := range direction {
			direction[i] = rng.NormFloat64()
		}
		got, system := k.run(t, func(b *kernels.Builder, f graph.Field, y []graph.Value, theta graph.Method) []graph.Value {
			next := f.Step(theta, b.Const(now), b.Const(h), graph.State{Y: y}).Y
			return derivatives(b, b.Mul(next[0], next[1]), slices.Concat(y, theta.Theta), direction)
		})

		product := func(x []float64) float64 {
			next := task{values: []float64{k.values[0], x[0], x[1]}, theta: x[2:]}.complexStep(system, now, h)
			return real(next[0] * next[1])
		}
		gradient := fd.Gradient(nil, product, x, &fd.Settings{Formula: fd.Central})
		want := slices.Concat([]float64{product(x)}, gradient, []float64{floats.Dot(gradient, direction)})
		if !floats.EqualApprox(got, want, 1e-8) {
			t.Errorf("%+v: value, gradient and rate are\n%v, want\n%v", k, got, want)
		}
	}
}

func TestDerivativesAtKinksAndEdges(t *testing.T) {
	for _, test := range []struct {
		expression string
		y, want    float64
	}{
		{"abs(3*y)", 2, 3}, {"abs(3*y)", -2, -3},
		{"max(y^2, 3*y)", 4, 8}, {"max(y^2, 3*y)", 1, 3}, {"min(y^2, 3*y)", 4, 3}, {"min(y^2, 3*y)", 1, 2},
		{"y + sqrt(max(0, y))", -1, 1}, {"y + max(0, y)^0.3", -1, 1}, {"y + max(0, y)^a", -1, 1}, {"y + max(0, y)^(a + y^2)", -1, 1},
		{"y^2", 0, 0}, {"y^7", 0, 0}, {"y^7", -2, 448}, {"y^-8", -2, 8. / 512}, {"y^a", -2, 12},
	} {
		got, _ := task{family: scalarFamily(test.expression), values: []float64{3, test.y}}.run(t,
			func(b *kernels.Builder, f graph.Field, y []graph.Value, _ graph.Method) []graph.Value {
				return derivatives(b, f.Slope(b.Const(0), y)[0], y, []float64{1})
			})
		if !near(got[1], test.want, 1e-15) || !near(got[2], test.want, 1e-15) {
			t.Errorf("%s at %g: the gradient is %v and the rate %v, want %v", test.expression, test.y, got[1], got[2], test.want)
		}
	}
}

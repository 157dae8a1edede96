package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

// disturbed returns a published method in a larger shape, with every coefficient moved a little.
func disturbed(t *testing.T, name string, shape scheme.Shape) scheme.Method {
	rng := rand.New(rand.NewPCG(1, 2))
	theta := embed(testbed.Pack(testbedtest.Classical(t, name)).Packed, shape)
	for i := range theta {
		theta[i] += 0.01 * rng.NormFloat64()
	}
	closeWeights(shape, theta, 1)
	return scheme.Method{Packed: scheme.Of(shape, theta), Starter: finestStarter()}
}

// On y′ = −y the error of Euler's method is e⁻ⁿʰ − (1 − h)ⁿ.
func TestTheSharpLossIsTheLogOfTheLargestError(t *testing.T) {
	p := testbedtest.New(t, "horizon = 4; step = 0.25; [initial]; y = 3; [equations]; y = '-y'")
	batch := p.Draw(familyfile.Training, 0, tile)
	largest := 0.0
	for n := range 17 {
		largest = max(largest, 3*(math.Exp(-0.25*float64(n))-math.Pow(0.75, float64(n))))
	}
	euler := scheme.Method{Packed: scheme.Of(scheme.Plain(1), []float64{1})}
	set := weighted{paths: batch.Paths([]int{16}), weights: []float64{1}}
	check := func(o objective, want float64) {
		if got := o.values([][]float64{euler.Theta})[0]; got < want || got > want+math.Log(4)/sharpNorm {
			t.Errorf("loss %v, want a little above %v", got, want)
		}
	}
	check(newTrajectories(batch.Scope, euler, sharpNorm, set), math.Log(largest))
	// Any mean of equal errors is that error.
	for _, level := range []float64{1e-9, largest / 3, 1} {
		check(newTail(set.paths, euler, sharpNorm, level, 4), math.Log(largest/3))
	}
}

func TestGradientsAreThoseOfTheLoss(t *testing.T) {
	p := testbedtest.New(t, "horizon = 1; step = 0.1; [parameters]; a = 'uniform(1, 2)'; [initial]; x = 'uniform(1, 2)'; v = 0.5; "+
		"[scales]; v = 0.1; [equations]; x = 'v'; v = 'a*(1 - x^2)*v - x + sin(3*t)'")
	batch := p.Draw(familyfile.Training, 0, 40)
	for _, shape := range []scheme.Shape{{Stages: 3}, {Stages: 3, Memory: 2}} {
		m := disturbed(t, "kutta3", shape)
		var o objective = newTrajectories(batch.Scope, m, middleNorm, weighted{paths: batch.Paths([]int{10, 17}), weights: []float64{0.3, 0.7}})
		if shape.Memory > 0 {
			o = newTail(batch.Paths([]int{10}), m, middleNorm, 0.02, 4)
		}
		at := newPoint(shape, m.Theta)
		o.linearise([]*point{at})
		if value := o.values([][]float64{m.Theta})[0]; math.Abs(value-at.loss) > 1e-12 {
			t.Errorf("%+v: the loss is %v with slopes and %v without", shape, at.loss, value)
		}
		const distance = 1e-7
		for i, slope := range at.gradient {
			moved := func(by float64) []float64 {
				return floats.AddScaledTo(slices.Clone(m.Theta), m.Theta, by, at.direction(i))
			}
			ends := o.values([][]float64{moved(distance), moved(-distance)})
			if want := (ends[0] - ends[1]) / (2 * distance); math.Abs(slope-want) > 1e-4*(1+math.Abs(want)) {
				t.Errorf("%+v: slope %d is %v, and by differences %v", shape, i, slope, want)
			}
		}
	}
}

func TestGrowingAMethodKeepsItsErrors(t *testing.T) {
	batch := testbedtest.New(t, "vanderpol").Draw(familyfile.Training, 0, tile)
	path := batch.Paths([]int{20})[0]
	from := disturbed(t, "abm3", scheme.Shape{Stages: 2, Memory: 1})
	want := path.Errors([]scheme.Method{from})[0]
	shape := scheme.Shape{Stages: 4, Memory: 1}
	thetas := append(grown(rand.New(rand.NewPCG(1, 2)), from.Packed, shape, 3), embed(from.Packed, shape))
	for _, theta := range thetas {
		got := path.Errors([]scheme.Method{{Packed: scheme.Of(shape, theta), Starter: from.Starter}})[0]
		if len(thetas) != 4 || !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("errors %v, want %v", got[:3], want[:3])
		}
	}
}

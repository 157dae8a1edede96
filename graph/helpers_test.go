package graph_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// task is one point at which a program is tried. Theta goes in as parameters, so nothing folds.
type task struct {
	family string
	values []float64 // the parameter a, if the equations read it, and the states
	theta  []float64
}

func scalarFamily(slope string) string {
	return fmt.Sprintf(`horizon = 1; step = [0.1, 0.1]; [parameters]; a = "uniform(0, 1)"; [initial]; y = 0; [equations]; y = %q`, slope)
}

type program func(b *kernels.Builder, f graph.Field, y []graph.Value, theta graph.Method) []graph.Value

func (k task) stages() int { return int(math.Sqrt(float64(2 * len(k.theta)))) }

// run returns the program's outputs, and the family's system.
func (k task) run(t *testing.T, build program) ([]float64, *ode.System) {
	t.Helper()
	p, b := testbedtest.New(t, k.family), &kernels.Builder{}
	f, y := graph.LoadTask(b, p.System)
	b.Sum(build(b, f, y, testbed.Params(b, scheme.Plain(k.stages())))...)
	values := k.values[len(k.values)-p.System.Rows():]
	return p.Session.Compile("test", b).Run(1, 1, 0, k.theta, p.Session.Upload(values, 1)), p.System
}

// randomTask has two states, reads time and a parameter, and is smooth everywhere.
func randomTask(rng *rand.Rand, stages int) task {
	forms := []string{"(%s + %s)", "(%s - %s)", "%s*%s", "%s/(2 + cos(%s))", "sin(%s - %s)", "tanh(%s)*%s", "atan(%s*%s)", "-(%s)^3*%s",
		"exp(-(%s)^2)*%s", "log(2 + (%s)^2) * %s", "sqrt(2 + sin(%s))*%s", "sinh(sin(%s))/cosh(sin(%s))", "tan(sin(%s)/2)*%s", "(2 + sin(%s))^cos(%s)"}
	var grow func(depth int) string
	grow = func(depth int) string {
		if depth == 0 {
			return []string{"u", "v", "u", "v", "a", "t", "0.75"}[rng.IntN(7)]
		}
		return fmt.Sprintf(forms[rng.IntN(len(forms))], grow(depth-1), grow(rng.IntN(depth)))
	}
	k := task{family: fmt.Sprintf(`horizon = 1; step = [0.1, 0.1]; [parameters]; a = "uniform(0, 1)"; [initial]; u = 0; v = 0; [equations]; u = "a*v + %s"; v = "%s - u"`, grow(3), grow(3))}
	for range 3 {
		k.values = append(k.values, 2*rng.Float64()-1)
	}
	for range scheme.Plain(stages).Len() {
		k.theta = append(k.theta, rng.Float64()-0.3)
	}
	return k
}

var analytic = map[ode.Op]func(complex128) complex128{
	ode.Sqrt: cmplx.Sqrt, ode.Exp: cmplx.Exp, ode.Log: cmplx.Log, ode.Sin: cmplx.Sin, ode.Cos: cmplx.Cos, ode.Tan: cmplx.Tan,
	ode.Cot: cmplx.Cot, ode.Atan: cmplx.Atan, ode.Sinh: cmplx.Sinh, ode.Cosh: cmplx.Cosh, ode.Tanh: cmplx.Tanh,
}

// continued is an operation continued into the complex plane.
func continued(op ode.Op, x, y complex128) complex128 {
	switch op {
	case ode.Add:
		return x + y
	case ode.Sub:
		return x - y
	case ode.Mul:
		return x * y
	case ode.Div:
		return x / y
	case ode.Pow:
		return cmplx.Pow(x, y)
	case ode.Neg:
		return -x
	}
	return analytic[op](x)
}

func complexSlope(s *ode.System, a float64, t complex128, y []complex128) (slope []complex128) {
	values := make([]complex128, len(s.Nodes))
	for i, n := range s.Nodes {
		switch n.Op {
		case ode.Const:
			values[i] = complex(n.Value, 0)
		case ode.Time:
			values[i] = t
		case ode.State:
			values[i] = y[n.A]
		case ode.Parameter:
			values[i] = complex(a, 0)
		default:
			values[i] = continued(n.Op, values[n.A], values[n.B])
		}
	}
	for _, n := range s.Slopes {
		slope = append(slope, values[n])
	}
	return slope
}

// complexStep is a textbook Runge-Kutta step of complex size.
func (k task) complexStep(s *ode.System, t float64, h complex128) []complex128 {
	var slopes [][]complex128
	for rest := k.theta; ; {
		y, now := []complex128{complex(k.values[1], 0), complex(k.values[2], 0)}, complex(t, 0)
		for j, slope := range slopes {
			weight := h * complex(rest[j], 0)
			y[0], y[1], now = y[0]+weight*slope[0], y[1]+weight*slope[1], now+weight
		}
		if rest = rest[len(slopes):]; len(rest) == 0 {
			return y
		}
		slopes = append(slopes, complexSlope(s, k.values[0], now, y))
	}
}

// cauchy returns g's kth Taylor coefficient at 0, by the integral round a circle.
// Its rounding error is about 1e-16/radiusᵏ.
func cauchy(g func(complex128) complex128, k int, radius float64) float64 {
	const points = 64
	var total complex128
	for j := range points {
		angle := 2 * math.Pi * float64(j) / points
		total += g(cmplx.Rect(radius, angle)) * cmplx.Rect(1, -angle*float64(k))
	}
	return real(total) / points / math.Pow(radius, float64(k))
}

func near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}

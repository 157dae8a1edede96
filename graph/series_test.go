package graph_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const order = 8

// expand returns the coefficients in h of an expression at y + h.
func expand(t *testing.T, expression string, a, y float64) ([]float64, *ode.System) {
	t.Helper()
	return task{family: scalarFamily(expression), values: []float64{a, y}}.run(t,
		func(b *kernels.Builder, f graph.Field, y []graph.Value, _ graph.Method) (terms []graph.Value) {
			s := graph.NewSeries(b)
			slope := f.Slope(b.Const(0), []graph.Value{s.Line(y[0])})
			for k := range order + 1 {
				terms = append(terms, s.Terms(slope, k)...)
			}
			return terms
		})
}

func factorial(k int) float64 { return math.Gamma(float64(k + 1)) }

// binomial is the coefficient of hᵏ in (y + h)ⁿ.
func binomial(y, n float64, k int) float64 {
	c := 1.0
	for j := range k {
		c *= (n - float64(j)) / float64(j+1)
	}
	if c == 0 {
		return 0
	}
	return c * math.Pow(y, n-float64(k))
}

func checkSeries(t *testing.T, expression string, a, y float64, want func(k int) float64) {
	t.Helper()
	terms, _ := expand(t, expression, a, y)
	for k, got := range terms {
		if !(math.Abs(got-want(k)) <= 1e-13*math.Abs(want(k))) {
			t.Errorf("%s at a = %g, y = %g: term %d is %v, want %v", expression, a, y, k, got, want(k))
		}
	}
}

func TestDerivativesMatchClosedForms(t *testing.T) {
	const a, y = 1.7, 0.6
	for expression, derivative := range map[string]func(k float64) float64{
		"exp(a*y)": func(k float64) float64 { return math.Pow(a, k) * math.Exp(a*y) },
		"a^y":      func(k float64) float64 { return math.Pow(math.Log(a), k) * math.Pow(a, y) },
		"sin(y)":   func(k float64) float64 { return math.Sin(y + k*math.Pi/2) },
		"cos(y)":   func(k float64) float64 { return math.Cos(y + k*math.Pi/2) },
		"sinh(y)":  func(k float64) float64 { return (math.Exp(y) - math.Pow(-1, k)*math.Exp(-y)) / 2 },
		"cosh(y)":  func(k float64) float64 { return (math.Exp(y) + math.Pow(-1, k)*math.Exp(-y)) / 2 },
		"exp(y)*sin(y)": func(k float64) float64 {
			return math.Pow(2, k/2) * math.Exp(y) * math.Sin(y+k*math.Pi/4)
		},
		"log(y)": func(k float64) float64 {
			if k == 0 {
				return math.Log(y)
			}
			return -math.Gamma(k) / math.Pow(-y, k)
		},
		"atan(y)": func(k float64) float64 {
			if k == 0 {
				return math.Atan(y)
			}
			return math.Gamma(k) * math.Pow(1+y*y, -k/2) * math.Sin(k*(math.Atan(y)+math.Pi/2))
		},
		// Away from its kink, each of these is one of its branches.
		"abs(exp(y))":          func(float64) float64 { return math.Exp(y) },
		"abs(-exp(y))":         func(float64) float64 { return math.Exp(y) },
		"max(exp(y), sin(y))":  func(float64) float64 { return math.Exp(y) },
		"max(sin(y), exp(y))":  func(float64) float64 { return math.Exp(y) },
		"min(-exp(y), sin(y))": func(float64) float64 { return -math.Exp(y) },
		"min(sin(y), -exp(y))": func(float64) float64 { return -math.Exp(y) },
		"sqrt(max(0, y - 1))":  func(float64) float64 { return 0 },
		"max(0, y - 1)^1.5":    func(float64) float64 { return 0 },
		"max(0, y - 1)^a":      func(float64) float64 { return 0 },
	} {
		checkSeries(t, expression, a, y, func(k int) float64 { return derivative(float64(k)) / factorial(k) })
	}
	for expression, n := range map[string]float64{"sqrt(y)": 0.5, "1/y": -1, "y^a": a, "y^2.5": 2.5, "y^-1.5": -1.5, "y^0.3": 0.3, "y^7.5": 7.5} {
		checkSeries(t, expression, a, y, func(k int) float64 { return binomial(y, n, k) })
	}
}

func TestIntegerPowersOfZeroAndNegativeBases(t *testing.T) {
	for n := -9.0; n <= 12; n++ {
		for _, y := range []float64{0, -1.3, 0.8} {
			if y != 0 || n >= 0 {
				want := func(k int) float64 { return binomial(y, n, k) }
				checkSeries(t, fmt.Sprintf("y^(%g)", n), 0, y, want)
				checkSeries(t, "y^a", n, y, want) // whole only at run time
			}
		}
	}
}

func TestEveryFunctionOfACurveMatchesCauchysIntegral(t *testing.T) {
	for _, form := range []string{"sin(%s)", "cos(%s)", "tan(%s)", "cot(%s)", "atan(%s)", "sinh(%s)", "cosh(%s)", "tanh(%s)",
		"exp(%s)", "log(%s)", "sqrt(%s)", "(%s)^a", "(%s)^y", "y^(%s)", "y/(%s)", "(%s)^-3", "-(%s)*y"} {
		const a, y = 1.7, 0.9
		expression := fmt.Sprintf(form, "0.2 + y^2/3 + y^3/4")
		terms, system := expand(t, expression, a, y)
		for k, got := range terms {
			want := cauchy(func(h complex128) complex128 { return complexSlope(system, a, 0, []complex128{y + h})[0] }, k, 0.3)
			if !near(got, want, 1e-10) {
				t.Errorf("%s: term %d is %v, want %v", expression, k, got, want)
			}
		}
	}
}

func TestStepSeriesMatchesCauchysIntegral(t *testing.T) {
	const now, radius = 0.4, 0.1
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 24 {
		k := randomTask(rng, 1+trial%4)
		terms, system := k.run(t, func(b *kernels.Builder, f graph.Field, y []graph.Value, theta graph.Method) []graph.Value {
			return slices.Concat(f.StepSeries(theta, b.Const(now), y, order)...)
		})
		for i, got := range terms {
			want := cauchy(func(h complex128) complex128 { return k.complexStep(system, now, h)[i%2] }, i/2, radius)
			if !near(got, want, 1e-14/math.Pow(radius, float64(i/2))) {
				t.Errorf("%+v: term %d of state %d is %v, want %v", k, i/2, i%2, got, want)
			}
		}
	}
}

func TestTaylorMatchesKnownSolutions(t *testing.T) {
	const a, start, now = 0.7, 1.3, 0.5
	for slope, solution := range map[string]func(k int) float64{
		"-a*y":   func(k int) float64 { return start * math.Pow(-a, float64(k)) / factorial(k) },
		"-a*y^2": func(k int) float64 { return start * math.Pow(-a*start, float64(k)) },
		"a*y/t":  func(k int) float64 { return start * binomial(now, a, k) / math.Pow(now, a) },
		"a/y":    func(k int) float64 { return math.Sqrt(2*a) * binomial(start*start/(2*a), 0.5, k) },
	} {
		terms, _ := task{family: scalarFamily(slope), values: []float64{a, start}}.run(t,
			func(b *kernels.Builder, f graph.Field, y []graph.Value, _ graph.Method) []graph.Value {
				return slices.Concat(f.Taylor(b.Const(now), y, 12)...)
			})
		for k, got := range terms {
			if want := solution(k); !(math.Abs(got/want-1) < 1e-12) {
				t.Errorf("y' = %s: term %d is %v, want %v", slope, k, got, want)
			}
		}
	}
}

func TestMinAndMaxKeepNaN(t *testing.T) {
	for _, expression := range []string{"min(log(y), 1)", "min(1, log(y))", "max(log(y), 1)", "max(1, log(y))", "abs(log(y))"} {
		if terms, _ := expand(t, expression, 0, -1); !math.IsNaN(terms[0]) {
			t.Errorf("%s at y = -1 is %v, which hides that y left the domain", expression, terms[0])
		}
	}
}

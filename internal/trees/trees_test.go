package trees

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

var (
	rk4A = [][]float64{{0, 0, 0, 0}, {0.5, 0, 0, 0}, {0, 0.5, 0, 0}, {0, 0, 1, 0}}
	rk4B = []float64{1. / 6, 1. / 3, 1. / 3, 1. / 6}
)

func randomMethod(rng *rand.Rand, stages int) []float64 {
	theta := make([]float64, scheme.Plain(stages).Len())
	for i := range theta {
		theta[i] = rng.Float64() - 0.4
	}
	return theta
}

// A tree has p!/σ labellings, which sum to Cayley's p^(p−1), and p!/(σγ) monotone ones, which sum to (p−1)!.
func TestTreesAreCountedRight(t *testing.T) {
	c := New(1, MaxOrder)
	var count, labelled, monotone [MaxOrder + 1]float64
	for i := range c.Len() {
		p := c.Order(i)
		labellings := math.Gamma(float64(p+1)) / c.Symmetry(i)
		count[p]++
		labelled[p] += labellings
		monotone[p] += labellings / c.Density(i)
	}
	for i, want := range []float64{1, 1, 2, 4, 9, 20, 48, 115, 286, 719, 1842} {
		p := float64(i + 1)
		if count[i+1] != want || labelled[i+1] != math.Pow(p, p-1) || monotone[i+1] != math.Gamma(p) {
			t.Errorf("order %v: %v trees, %v labelled, %v monotone", p, count[i+1], labelled[i+1], monotone[i+1])
		}
	}
}

func TestResidualsMatchTheTextbookConditions(t *testing.T) {
	theta := randomMethod(rand.New(rand.NewPCG(1, 1)), 3)
	a21, a31, a32, b1, b2, b3 := theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]
	c2, c3 := a21, a31+a32
	want := []float64{b1 + b2 + b3 - 1, b2*c2 + b3*c3 - 1./2, b2*c2*c2 + b3*c3*c3 - 1./3, b3*a32*c2 - 1./6}
	got := make([]float64, 4)
	New(3, 3).Evaluate(theta, got, nil)
	if !slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) < 1e-15 }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestJacobianMatchesDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, size := range [][2]int{{1, 1}, {1, 3}, {2, 2}, {4, 5}, {8, 7}, {12, MaxOrder}} {
		c, theta := New(size[0], size[1]), randomMethod(rng, size[0])
		above, below := make([]float64, c.Len()), make([]float64, c.Len())
		jacobian := slices.Repeat([]float64{math.NaN()}, c.Len()*len(theta))
		if n := testing.AllocsPerRun(1, func() { c.Evaluate(theta, above, jacobian) }); n != 0 {
			t.Errorf("%v: %v allocations", size, n)
		}
		for j, x := range theta {
			const h = 1e-6
			theta[j] = x + h
			c.Evaluate(theta, above, nil)
			theta[j] = x - h
			c.Evaluate(theta, below, nil)
			theta[j] = x
			for i := range above {
				got, want := jacobian[i*len(theta)+j], (above[i]-below[i])/(2*h)
				if math.IsNaN(got) || math.Abs(got-want) > 1e-7*(1+math.Abs(want)) {
					t.Fatalf("%v: condition %d by coefficient %d: %v, want %v", size, i, j, got, want)
				}
			}
		}
	}
}

func TestControlOrder(t *testing.T) {
	for name, test := range map[string]struct {
		embedded []float64
		want     int
	}{
		"inconsistent":          {[]float64{2, 0, 0, 0}, 1},
		"Euler":                 {[]float64{1, 0, 0, 0}, 1},
		"midpoint":              {[]float64{0, 1, 0, 0}, 2},
		"nearly midpoint":       {[]float64{1e-3, 0.999, 0, 5e-4}, 2},
		"new slope":             {[]float64{1. / 6, 1. / 3, 1. / 3, 0, 1. / 6}, 3},
		"nearly new slope":      {[]float64{1./6 + 1e-4, 1. / 3, 1./3 - 2e-4, 0, 1. / 6}, 3},
		"small but first order": {[]float64{1./6 + 1e-6, 1. / 3, 1. / 3, 1./6 - 1e-6}, 1},
	} {
		if got := ControlOrder(rk4A, rk4B, test.embedded); got != test.want {
			t.Errorf("%s: order %d, want %d", name, got, test.want)
		}
	}
}

func BenchmarkJacobian(b *testing.B) {
	c, theta := New(6, 5), randomMethod(rand.New(rand.NewPCG(3, 3)), 6)
	residuals, jacobian := make([]float64, c.Len()), make([]float64, c.Len()*len(theta))
	for b.Loop() {
		c.Evaluate(theta, residuals, jacobian)
	}
}

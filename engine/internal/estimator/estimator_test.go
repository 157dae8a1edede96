package estimator_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/estimator"
	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// quadrature gives equal slopes at equal nodes, which blinds the estimate of highest order.
const quadrature = `horizon = 2; step = [0.02, 0.2]; [parameters]; a = "uniform(2, 4)"; [initial]; y = 1; [equations]; y = "exp(sin(a*t))"`

func learn(t *testing.T, p *testbed.Testbed, name string) *tableau.Tableau {
	t.Helper()
	method := testbedtest.Classical(t, name)
	smallest, largest := p.Family.Steps()
	method.BEmbedded = estimator.Learn(p, scheme.Pack(method.A, method.B))
	method.Training = &tableau.Training{Step: [2]float64{smallest, largest}}
	if err := method.Validate(); err != nil || math.Abs(floats.Sum(method.BEmbedded)-1) > 1e-12 {
		t.Fatalf("%s on %s: the weights are %v: %v", name, p.Family.Name(), method.BEmbedded, err)
	}
	return method
}

// step returns the new state, and the size of its estimated error.
func step(p *testbed.Testbed, method *tableau.Tableau, params []float64, t, h float64, y []float64) ([]float64, float64) {
	next, slopes := testbedtest.Step(p, method, params, t, h, y)
	estimate, b := make([]float64, len(y)), append(slices.Clone(method.B), 0)
	for j, k := range slopes {
		floats.AddScaled(estimate, h*(method.BEmbedded[j]-b[j]), k)
	}
	return next, floats.Norm(estimate, 2)
}

func TestEstimateTracksTheLocalErrorOnUnseenTasks(t *testing.T) {
	const substeps = 8
	fine := testbedtest.Classical(t, "verner6")
	for _, family := range []string{"vanderpol", "kepler", "duffing", "linear", quadrature} {
		p := testbedtest.New(t, family)
		_, largest := p.Family.Steps()
		batch := p.Draw(familyfile.Test, 0, 300).Early(p.Family.Horizon() - largest)
		for _, name := range []string{"euler", "midpoint", "kutta3", "rk4", "merson4", "dopri5"} {
			method := learn(t, p, name)
			var estimates, errors, misses []float64
			for task, h := range batch.RandomSteps() {
				params, truth := testbedtest.Task(batch, task)
				next, estimate := step(p, method, params, batch.Times[task], h, truth)
				for i := range substeps {
					truth, _ = testbedtest.Step(p, fine, params, batch.Times[task]+float64(i)*h/substeps, h/substeps, truth)
				}
				if err := floats.Distance(next, truth, 2); err > testbed.ErrorFloor*floats.Norm(truth, 2) {
					estimates, errors, misses = append(estimates, math.Log(estimate)), append(errors, math.Log(err)), append(misses, estimate/err)
				}
			}
			slices.Sort(misses)
			n, correlation := len(misses), stat.Correlation(estimates, errors, nil)
			low, middle, high := misses[n/10], misses[n/2], misses[n*9/10]
			t.Logf("%s, %s: estimate over error %.2f, %.2f, %.2f at 10, 50, 90%%; correlation %.3f; order %d",
				p.Family.Name(), name, low, middle, high, correlation, trees.ControlOrder(method.A, method.B, method.BEmbedded))
			if !(low > 0.1 && middle > 0.5 && middle < 3 && high < 30 && correlation > 0.85) {
				t.Error("that is too loose")
			}
		}
	}
}

func TestEmbeddedMethodHasAClassicalOrder(t *testing.T) {
	p := testbedtest.New(t, "vanderpol")
	for name, order := range map[string]int{"euler": 1, "heun2": 1, "kutta3": 2, "rk38": 3, "dopri5": 4} {
		method := learn(t, p, name)
		second := tableau.Tableau{B: method.BEmbedded}
		second.A, _ = scheme.Unpack(scheme.Extend(scheme.Pack(method.A, method.B)))
		if got := second.Analyze().ClassicalOrder; got < order {
			t.Errorf("%s: the embedded method has order %d, want %d", name, got, order)
		}
	}
}

func TestErrorsFallWithTheTolerance(t *testing.T) {
	for _, family := range []string{"lotka", "kepler", quadrature} {
		p := testbedtest.New(t, family)
		_, largest := p.Family.Steps()
		for _, name := range []string{"heun2", "heun3", "rk4", "tsit5"} {
			runs := score.MeasureAdaptive(p, familyfile.Test, 64, []*tableau.Tableau{learn(t, p, name)})[0]
			for i, run := range runs {
				// The loosest tolerances all give steps above the range, at their limit.
				stalls := i > 0 && runs[i-1].Step < largest && run.Error > max(runs[i-1].Error/2, 1e-13)
				if stalls || math.IsInf(run.Error, 1) {
					t.Errorf("%s on %s: at a tolerance of %g the error is %.1e; all runs: %.2g", name, p.Family.Name(), run.Tolerance, run.Error, runs)
				}
			}
		}
	}
}

func TestAMethodThatIsExactStillGetsAValidPair(t *testing.T) {
	learn(t, testbedtest.New(t, quadrature, "equations.y=a*t"), "rk4")
	learn(t, testbedtest.New(t, "square", "y=0"), "kutta3")
}

package tableau_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

func TestCatalogueHasItsOrders(t *testing.T) {
	orders := map[string][2]int{ // classical and embedded
		"euler": {1}, "heun2": {2}, "midpoint": {2}, "ralston2": {2},
		"kutta3": {3}, "heun3": {3}, "ralston3": {3, 2}, "ssp3": {3}, "rk3-1": {3}, "rk3-2": {3},
		"rk4": {4}, "rk38": {4}, "ralston4": {4}, "merson4": {4, 3},
		"dopri5": {5, 4}, "cashkarp5": {5, 4}, "tsit5": {5, 4}, "butcher6": {6}, "verner6": {6, 5},
		"sofroniou4": {4, 3}, "vern6": {6, 5}, "vern7": {7}, "vern8": {8}, "vern9": {9}, "dop853": {8, 5},
		"vern7-pair": {7, 6}, "vern8-pair": {8, 7}, "vern9-pair": {9, 8},
	}
	all := tableau.Catalogue()
	sorted := slices.IsSortedFunc(all, func(a, b *tableau.Tableau) int { return a.Stages() - b.Stages() })
	all = append(all, load(t, "vern7-pair"), load(t, "vern8-pair"), load(t, "vern9-pair"))
	if len(all) != len(orders) || !sorted {
		t.Errorf("%d methods, or not sorted by stages", len(all))
	}
	for _, method := range all {
		analysis := method.Analyze()
		got := [2]int{analysis.ClassicalOrder}
		if analysis.EmbeddedOrder != nil {
			got[1] = *analysis.EmbeddedOrder
			if control := trees.ControlOrder(method.A, method.B, method.BEmbedded); control != got[1] {
				t.Errorf("%s: control order %d", method.Name, control)
			}
		}
		if got != orders[method.Name] || method.Source == "" {
			t.Errorf("%s: orders %v, source %q", method.Name, got, method.Source)
		}
		largest := slices.Max(slices.Concat(slices.Concat(method.A...), method.B))
		for _, residual := range analysis.Residuals[:got[0]] {
			if residual.Largest > max(1e-13, 2e-15*largest*largest) {
				t.Errorf("%s: %+v", method.Name, residual)
			}
		}
	}
}

func TestRoundingIsExcusedButNotAWrongDigit(t *testing.T) {
	slipped := load(t, "vern6")
	slipped.A[7][2] += 1e-8
	// Rounding weights this large could cause any residual, but that is no evidence of an order.
	wild := &tableau.Tableau{A: [][]float64{{0, 0, 0}, {1e9, 0, 0}, {1e9, 0, 0}}, B: []float64{1, 1e9, -1e9}}
	for _, method := range []*tableau.Tableau{slipped, wild} {
		if order := method.Analyze().ClassicalOrder; order != 1 {
			t.Errorf("%v has order %d, want 1", method.B, order)
		}
	}
}

func TestALastRowThatIsBCostsNothing(t *testing.T) {
	want := load(t, "dopri5")
	printed := &tableau.Tableau{Name: want.Name, Source: want.Source, BEmbedded: want.BEmbedded}
	printed.A, printed.B = scheme.Unpack(scheme.Extend(scheme.Pack(want.A, want.B)))
	if got := printed.Reduced(); !reflect.DeepEqual(got, want) || want.Reduced() != want || printed.Stages() != 7 {
		t.Errorf("reduced to %+v", got)
	}
	if exported(t, printed, "c") != exported(t, want, "c") {
		t.Error("the export evaluates the last stage twice")
	}
}

// The first term of |R(iy)|² − 1 decides, and for vern6 rounding is larger than the terms that cancel before it.
func TestImaginaryIntervalsOfHighOrders(t *testing.T) {
	for _, method := range tableau.Catalogue() {
		analysis := method.Analyze()
		growth := func(y float64) float64 {
			r := complex(0, 0)
			for _, c := range slices.Backward(analysis.StabilityPolynomial) {
				r = r*complex(0, y) + complex(c, 0)
			}
			return cmplx.Abs(r) - 1
		}
		end := float64(analysis.ImaginaryStability)
		if end == 0 && growth(0.5) <= 0 || end > 0 && (growth(0.99*end) > 0 || growth(1.01*end) <= 0) {
			t.Errorf("%s: imaginary interval %v", method.Name, end)
		}
	}
}

func TestCatalogueLookups(t *testing.T) {
	for i, want := range []string{"euler", "heun2", "kutta3", "rk4", "merson4", "dopri5", "butcher6", "verner6"} {
		if got := tableau.Reference(i + 1).Name; got != want {
			t.Errorf("the reference for %d stages is %s", i+1, got)
		}
	}
	if tableau.Reference(0) != nil || tableau.Reference(9) != nil {
		t.Error("a reference outside 1 to 8 stages")
	}
	for name, want := range map[string]string{"RK4": "rk4", "rk3-3": "kutta3", "bs3": "ralston3", "RK45": "dopri5", "abm4": "abm4"} {
		if got := load(t, name).Name; got != want {
			t.Errorf("%s is %s", name, got)
		}
	}
	load(t, "rk4").A[1][0] = 7
	if c := load(t, "rk4").C(); !slices.Equal(c, []float64{0, 0.5, 0.5, 1}) {
		t.Errorf("rk4 has nodes %v", c)
	}
}

func TestAnalysisMatchesPublishedValues(t *testing.T) {
	// The stability_size of these methods in OrdinaryDiffEq.jl.
	for name, want := range map[string]float64{
		"euler": 2, "heun2": 2, "kutta3": 2.5127453266183286, "rk4": 2.785293563405282,
		"dopri5": 3.306567892634947, "tsit5": 3.5068469938049547, "verner6": 4.064777441244461,
	} {
		if got := float64(load(t, name).Analyze().RealStability); !near(got, want, 1e-12) {
			t.Errorf("%s: real interval %v, want %v", name, got, want)
		}
	}
	for name, want := range map[string]float64{
		"euler": 0, "heun2": 0, "ssp3": math.Sqrt(3), "rk4": math.Sqrt(8), "ralston4": math.Sqrt(8), "merson4": math.Sqrt(12),
	} {
		if got := float64(load(t, name).Analyze().ImaginaryStability); !near(got, want, 1e-12) {
			t.Errorf("%s: imaginary interval %v, want %v", name, got, want)
		}
	}
	// Closed forms, and NodePy's manual for rk4.
	for name, want := range map[string]float64{
		"euler": 0.5, "ralston2": 1. / 6, "heun2": math.Sqrt(5) / 12, "bs3": math.Sqrt(145) / 288, "rk4": 0.014504582343198208,
	} {
		if got := load(t, name).Analyze().PrincipalErrorNorm; !near(got, want, 1e-12) {
			t.Errorf("%s: error norm %v, want %v", name, got, want)
		}
	}
	for name, want := range map[string]float64{"dopri5": 3.99e-4, "tsit5": 1.385e-4} {
		if got := load(t, name).Analyze().PrincipalErrorNorm; !near(got, want, 1e-3) {
			t.Errorf("%s: error norm %v, want %v", name, got, want)
		}
	}
	got, want := load(t, "dopri5").Analyze().StabilityPolynomial, []float64{1, 1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 600}
	if !slices.EqualFunc(got, want, func(x, y float64) bool { return near(x, y, 1e-13) }) {
		t.Errorf("dopri5 has the polynomial %v", got)
	}
}

// Euler steps sized by the roots of a Chebyshev polynomial are stable to 2s², though
// |R| touches 1 at s−1 points on the way.
func TestStabilityThatTouchesOne(t *testing.T) {
	for s := 1; s <= 10; s++ {
		var steps, theta []float64
		for i := range s {
			root := math.Cos(math.Pi * (float64(i) + 0.5) / float64(s))
			steps = append(steps, 1/(float64(s*s)*(1-root)))
			theta = append(theta, steps...)
		}
		var method tableau.Tableau
		method.A, method.B = scheme.Unpack(scheme.Of(scheme.Plain(s), theta))
		if got := float64(method.Analyze().RealStability); !near(got, float64(2*s*s), 1e-8) {
			t.Errorf("%d stages: interval %v", s, got)
		}
	}
}

func TestStabilityIntervalsEndWhereAStepGrows(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for trial := range 200 {
		method := randomMethod(rng, 1+trial%9)
		growth := func(z complex128) float64 {
			var k []complex128
			for _, row := range append(slices.Clone(method.A), method.B) {
				y := complex(1, 0)
				for j, slope := range k {
					y += complex(row[j], 0) * z * slope
				}
				k = append(k, y)
			}
			return cmplx.Abs(k[len(k)-1])
		}
		analysis := method.Analyze()
		for direction, end := range map[complex128]tableau.Number{-1: analysis.RealStability, 1i: analysis.ImaginaryStability} {
			for i := range 101 {
				if x := float64(end) * float64(i) / 100; growth(direction*complex(x, 0)) > 1+1e-9 {
					t.Fatalf("trial %d: unstable at %v·%v, within %v", trial, direction, x, end)
				}
			}
			if growth(direction*complex(float64(end)+1e-4, 0)) <= 1 {
				t.Fatalf("trial %d: still stable past %v·%v", trial, direction, end)
			}
		}
	}
}

// randomMethod is consistent, and has no other order.
func randomMethod(rng *rand.Rand, stages int) *tableau.Tableau {
	theta := make([]float64, stages*(stages+1)/2)
	for i := range theta {
		theta[i] = (3*rng.Float64() - 0.5) / float64(stages)
	}
	method := &tableau.Tableau{}
	method.A, method.B = scheme.Unpack(scheme.Of(scheme.Plain(stages), theta))
	method.B[0] = 1
	for _, weight := range method.B[1:] {
		method.B[0] -= weight
	}
	return method
}

func TestApproximateOrdersShowAsResiduals(t *testing.T) {
	// The fixture is ralston3 with c₂ up and c₃ down by 1e-7.
	analysis := load(t, fixture).Analyze()
	r := analysis.Residuals
	if analysis.ClassicalOrder != 1 || len(r) != 4 || !near(r[1].Largest, 1e-7/9, 1e-6) ||
		r[2].Largest > 1e-7 || !near(r[3].ErrorNorm, math.Sqrt(145)/288, 1e-5) {
		t.Errorf("got %+v", analysis)
	}
}

func TestWeightsNeedNotSumToOne(t *testing.T) {
	method, err := tableau.Parse("m.json", []byte(`{"format": "rknn-tableau", "version": 1, "a": [[0]], "b": [0]}`))
	if err != nil {
		t.Fatal(err)
	}
	data, err := json.Marshal(method.Analyze())
	for _, want := range []string{`"classical_order":0`, `"principal_error_norm":1`, `"real_stability_interval":null`} {
		if err != nil || !strings.Contains(string(data), want) {
			t.Errorf("no %s in %s (%v)", want, data, err)
		}
	}
}

func ExampleTableau_Analyze() {
	rk4, _ := tableau.Classical("rk4")
	analysis := rk4.Analyze()
	fmt.Printf("order %d, stable for -%.3f ≤ hλ ≤ 0\n", analysis.ClassicalOrder, analysis.RealStability)
	// Output: order 4, stable for -2.785 ≤ hλ ≤ 0
}

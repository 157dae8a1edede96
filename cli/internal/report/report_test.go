package report

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func must[T any](t *testing.T) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func classical(names ...string) (methods []*tableau.Tableau) {
	for _, name := range names {
		t, _ := tableau.Classical(name)
		methods = append(methods, t)
	}
	return methods
}

func linear(t *testing.T, changes ...string) *family.Family {
	return must[*family.Family](t)(must[*family.Family](t)(family.Load("linear")).Set(changes...))
}

func judge(t *testing.T, f *family.Family, methods ...*tableau.Tableau) *page.Page {
	verdicts := must[[]*engine.Verdict](t)(engine.Evaluate(t.Context(), f, engine.EvalOptions{Options: engine.Options{Device: "cpu"}, Samples: 4}, methods...))
	return must[*page.Page](t)(judged(t.Context(), f, methods, verdicts, 1))
}

func figures(p *page.Page, title string) (found []page.Figure) {
	for _, section := range p.Sections {
		for _, block := range section.Blocks {
			for _, f := range block.Figures {
				if strings.HasPrefix(f.Title, title) {
					found = append(found, f)
				}
			}
		}
	}
	return found
}

func TestChartsShowEulersErrorOnADecay(t *testing.T) {
	p := judge(t, linear(t, "a=2", "y=3"), classical("euler")...)
	stepped := func(h, time float64) float64 { return 3 * math.Pow(1-2*h, math.Round(time/h)) }
	miss := func(h, time float64) float64 { return math.Abs(stepped(h, time) - 3*math.Exp(-2*time)) }
	worst := func(h float64) (most float64) {
		for time := h; time < 1+h/2; time += h {
			most = max(most, miss(h, time))
		}
		return most
	}
	const middle = 1. / 32
	for _, test := range []struct {
		title  string
		series int
		want   func(x float64) float64
	}{
		{"Error against step size", 0, worst},
		{"Error against evaluations", 0, func(n float64) float64 { return worst(1 / n) }},
		{"Task 1: the solution", 0, func(time float64) float64 { return stepped(middle, time) }},
		{"Task 1: the solution", 1, func(time float64) float64 { return 3 * math.Exp(-2*time) }},
		{"Task 2: the error", 0, func(time float64) float64 { return miss(middle, time) }},
		{"One step of a decay", 0, func(z float64) float64 { return 1 + z }},
	} {
		points := figures(p, test.title)[0].Chart.Series[test.series].Points
		if len(points) < 10 {
			t.Errorf("%s has %d points", test.title, len(points))
		}
		for _, point := range points {
			if want := test.want(point.X); !(math.Abs(point.Y-want) < 1e-10) {
				t.Errorf("%s at %v: got %v, want %v", test.title, point.X, point.Y, want)
			}
		}
	}
}

func TestBoundaryOfKnownRegions(t *testing.T) {
	for name, reach := range map[string]float64{"euler": 2, "heun2": 2, "kutta3": 2.5127, "rk4": 2.7853, "dopri5": 3.3066} {
		leftmost := 0.0
		for _, z := range slices.Concat(nearOrigin(boundary(classical(name)[0].Analyze().StabilityPolynomial))...) {
			leftmost = min(leftmost, real(z))
		}
		if math.Abs(leftmost+reach) > 2e-3 {
			t.Errorf("%s reaches %v, want %v", name, leftmost, -reach)
		}
	}
	if loops := boundary(polynomial{1, 0, 0}); loops != nil {
		t.Errorf("a constant has the boundary %v", loops)
	}
}

// The edge of Adams–Bashforth's region is z = (ζ² − ζ)/(3ζ/2 − 1/2) for |ζ| = 1, so there the largest root has size 1.
func TestRegionOfAMethodWithMemory(t *testing.T) {
	ab2 := classical("ab2")[0]
	largestRoot := func(z complex128) float64 {
		half := (1 + 1.5*z) / 2
		root := cmplx.Sqrt(half*half - z/2)
		return max(cmplx.Abs(half+root), cmplx.Abs(half-root))
	}
	loop, top := region(ab2.Analyze())[0], 0.0
	for _, z := range loop {
		top = max(top, imag(z))
		if size := largestRoot(z); math.Abs(size-1) > 1e-4 {
			t.Fatalf("at %v the largest root has size %v", z, size)
		}
	}
	if gap := cmplx.Abs(loop[0] - loop[len(loop)-1]); gap > 1e-3 || math.Abs(top-0.806) > 0.01 || len(loop) > 1000 {
		t.Errorf("the curve of %d points is open by %v, and reaches %vi", len(loop), gap, top)
	}
	for _, x := range []float64{-0.1, -0.7, -1.1} {
		if got, want := decay(ab2)(x), largestRoot(complex(x, 0)); math.Abs(got-want) > 1e-6 {
			t.Errorf("at %v the factor is %v, want %v", x, got, want)
		}
	}
}

// By the argument principle, the closed curves together wind R round 0 once for each root.
func TestBoundaryIsWholeAndClosed(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 200 {
		r := polynomial{1, 1}
		for k := range rng.IntN(8) {
			r = append(r, r[k+1]*(1+rng.NormFloat64())/float64(k+2))
		}
		turns := 0.0
		for _, loop := range boundary(r) {
			if gap := cmplx.Abs(loop[0]/loop[len(loop)-1] - 1); gap > 1e-6 {
				t.Fatalf("%v: a curve is open by %v", r, gap)
			}
			for i := 1; i < len(loop); i++ {
				turns += cmplx.Phase(r.at(loop[i])/r.at(loop[i-1])) / (2 * math.Pi)
				if size := cmplx.Abs(r.at(loop[i])); cmplx.Abs(loop[i]) < 20 && math.Abs(size-1) > 1e-6 {
					t.Fatalf("%v has modulus %v at %v", r, size, loop[i])
				}
			}
		}
		if far := len(nearOrigin(boundary(r))) < len(boundary(r)); !far && math.Abs(turns-float64(len(r)-1)) > 1e-3 {
			t.Fatalf("%v winds %v times", r, turns)
		}
	}
}

func TestEveryMethodOfManyIsChartedWithAStyleOfItsOwn(t *testing.T) {
	methods := slices.Concat(tableau.Catalogue(), tableau.Catalogue())[:32]
	p, shown := judge(t, linear(t), methods...), 0
	for _, f := range figures(p, "Error against step size") {
		var keys []string
		for _, key := range f.Chart.Legend(f.Shaded) {
			if slices.Contains(keys, key.SVG()) {
				t.Errorf("%s shares its style in %q", key.Name, f.Title)
			}
			keys = append(keys, key.SVG())
		}
		for _, s := range f.Chart.Series {
			if !strings.HasSuffix(s.Name, "best classical") {
				shown++
			}
		}
	}
	if shown != len(methods) {
		t.Errorf("%d of %d methods are shown", shown, len(methods))
	}
}

func TestHeadlineOfAComparison(t *testing.T) {
	wild := &tableau.Tableau{Name: "wild", A: [][]float64{{0, 0}, {1e9, 0}}, B: []float64{-1e9, 1e9}}
	for want, methods := range map[string][]*tableau.Tableau{
		"rk4 is the most accurate of these 3": append(classical("euler", "rk4"), wild),
		"tie as the most accurate":            classical("heun3", "kutta3", "euler"), // the same method, on a linear family
		"all 2 methods diverge":               {wild, wild},
	} {
		if got := judge(t, linear(t), methods...).Headline; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
}

func TestComparisonGoesByUnseenStepsIfTheyDecide(t *testing.T) {
	judged := func(name string, ten, unseen tableau.Number) subject {
		return subject{label: name, Verdict: &engine.Verdict{Steps: []engine.StepVerdict{{Error: ten}},
			Unseen: &engine.UnseenVerdict{Decides: unseen != ten, Steps: []engine.StepVerdict{{Error: unseen}}}}}
	}
	if got := winners([]subject{judged("fitted", 1e-6, 1e-2), judged("steady", 1e-3, 1e-3)}); !strings.HasPrefix(got, "steady is the most accurate") {
		t.Error(got)
	}
}

func TestOddFamiliesAndMethodsGiveFiniteCharts(t *testing.T) {
	methods := append(classical("dopri5"),
		&tableau.Tableau{Name: "still", A: [][]float64{{0}}, B: []float64{0}},
		&tableau.Tableau{Name: "rk4", A: [][]float64{{0, 0}, {1e-200, 0}}, B: []float64{0.5, 0.5}},
		&tableau.Tableau{Name: "wild", A: [][]float64{{0, 0}, {1e9, 0}}, B: []float64{-1e9, 1e9}})
	wide := must[*family.Family](t)(must[*family.Family](t)(family.Load("diagonal")).Set("d=8"))
	for _, f := range []*family.Family{linear(t, "y=0"), linear(t, "step=[1, 1]"), linear(t, "y=1e100"), linear(t, "a=1000"), linear(t, "horizon=10"), wide} {
		for _, chosen := range [][]*tableau.Tableau{methods, methods[3:]} {
			html := string(must[[]byte](t)(judge(t, f, chosen...).HTML()))
			if at := max(strings.Index(html, "NaN"), strings.Index(html, "Inf")); at >= 0 {
				t.Errorf("%s\nshows %q", f.Source(), html[at-60:at+20])
			}
		}
	}
}

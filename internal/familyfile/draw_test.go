package familyfile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestDrawsFollowTheirDistributions(t *testing.T) {
	const n = 50_000
	for text, cdf := range map[string]func(float64) float64{
		"uniform(-1, 3)":              distuv.Uniform{Min: -1, Max: 3}.CDF,
		"loguniform(0.01, 100)":       func(x float64) float64 { return (math.Log10(x) + 2) / 4 },
		"normal(2, 0.5)":              distuv.Normal{Mu: 2, Sigma: 0.5}.CDF,
		"normal(0, 1) - normal(0, 1)": distuv.Normal{Sigma: math.Sqrt2}.CDF,
		"uniform(0, uniform(0, 1))":   func(x float64) float64 { return x - x*math.Log(x) },
	} {
		xs := draw(t, parse(t, sample, "rate="+text), 3, Training, 0, n)["rate"]
		slices.Sort(xs)
		for i, x := range xs {
			// Kolmogorov's bound at the 0.1% level.
			if gap := math.Abs(cdf(x) - (float64(i)+0.5)/n); !(gap < 1.95/math.Sqrt(n)) {
				t.Errorf("%s: the distribution function is off by %g at %g", text, gap, x)
				break
			}
		}
	}
}

func TestStreamsAreIndependent(t *testing.T) {
	const n = 20_000
	m := builtin(t, "dense", "d=2")
	var streams [][]float64
	for seed := range uint64(2) {
		for split := Training; split <= All; split++ {
			tasks := draw(t, m, seed, split, 0, n+1)
			streams = append(streams, tasks["A[1,2]"][:n], tasks["A[2,1]"][:n], tasks["y[1]"][:n], tasks["y[1]"][1:])
		}
	}
	for i := range streams {
		for j := range i {
			if r := stat.Correlation(streams[i], streams[j], nil); math.Abs(r) > 4.5/math.Sqrt(n) {
				t.Errorf("streams %d and %d have correlation %g", i, j, r)
			}
		}
	}
}

func TestATaskDependsOnlyOnItsNumber(t *testing.T) {
	m := builtin(t, "kepler")
	whole := draw(t, m, 5, Test, 0, 2000)
	for _, part := range [][2]int{{0, 1}, {511, 2}, {700, 1300}} {
		for name, got := range draw(t, m, 5, Test, part[0], part[1]) {
			if !slices.Equal(got, whole[name][part[0]:][:part[1]]) {
				t.Errorf("%s differs in the part %v", name, part)
			}
		}
	}
	for i := range whole["x"] {
		energy := (whole["vx"][i]*whole["vx"][i]+whole["vy"][i]*whole["vy"][i])/2 - 1/math.Hypot(whole["x"][i], whole["y"][i])
		wantClose(t, "orbital energy", []float64{energy}, []float64{-0.5})
	}
	if !slices.Equal(draw(t, parse(t, sample), 1, Test, 0, 9)["u"], draw(t, parse(t, sample, "rate=1"), 1, Test, 0, 9)["u"]) {
		t.Error("fixing rate changed the draws of u")
	}
	wantClose(t, "one number", draw(t, parse(t, scalar("x")), 1, All, math.MaxInt-1, 1)["x"], []float64{1})
}

// A tableau file stores a seed in place of its tasks, so these values may never change.
func TestSeedsKeepTheirMeaning(t *testing.T) {
	if got := mix(golden); got != 0xe220a8397b1dcdaf { // SplitMix64's first output from seed 0
		t.Errorf("mix gave %x", got)
	}
	wantClose(t, "a", draw(t, builtin(t, "vanderpol"), 1, All, 0, 2)["a"], []float64{1.771438098486283, 1.3652518725680425})
	wantClose(t, "rows", draw(t, withTasks(t, parse(t, sample), numberedRows(20)), 1, Test, 0, 4)["u"], []float64{18, 3, 5, 13})
}

func TestBadDrawsNameTheirLine(t *testing.T) {
	for _, c := range [][4]string{
		{"2*u", "uniform(u, -3.5)", "f.toml:11", "reversed"},
		{"2*u", "sqrt(u + 3.9)", "f.toml:11", "NaN"},
		{"2*u", "normal(0, u)", "f.toml:11", "standard deviation"},
		{"uniform(-4, -3)", "exp(1000*rate)", "f.toml:10", "+Inf"},
	} {
		_, err := parse(t, edited(c[0], c[1])).Draw(1, Training, 0, 1000)
		wantError(t, err, c[2], c[3])
	}
	_, err := parse(t, sample).Draw(1, Training, 0, 0)
	wantError(t, err, "at least one")
}

func outside(t *testing.T, m, trained *Family, n int) (int, string) {
	t.Helper()
	tasks, err := m.Draw(9, All, 0, n)
	if err != nil {
		t.Fatal(err)
	}
	return m.Outside(trained, tasks)
}

func TestOutside(t *testing.T) {
	trained := parse(t, sample)
	rows := withTasks(t, trained, "rate,u\n1,-3\n1.5,-3.5\n1.7,-4\n")
	for _, c := range []struct {
		m, trained *Family
		count      int
		example    string
	}{
		{rows, trained, 0, ""},
		{rows, rows, 0, ""},
		{withTasks(t, trained, "rate,u\n1,-3\n2.5,-9\n1,0\n"), trained, 2, "rate = 2.5, trained on 1 to 2"},
		{withTasks(t, trained, "rate,u,drag\n1,-3,-0.5\n1,-3,0\n1,-3,-0.5\n"), trained, 1, "drag = 0, trained on -0.5 only"},
		{parse(t, sample, "rate=1.8", "u=-3"), rows, 3, "rate = 1.8, trained on 1 to 1.7"},
		{parse(t, sample, "v=0"), trained, 3, "v = 0, trained on -8 to -6"},
	} {
		if count, example := outside(t, c.m, c.trained, 3); count != c.count || example != c.example {
			t.Errorf("got %d, %q; want %d, %q", count, example, c.count, c.example)
		}
	}
}

func TestOutsideRaisesNoFalseAlarm(t *testing.T) {
	for _, name := range Builtins() {
		m := builtin(t, name)
		if count, example := outside(t, m, m, 20_000); count != 0 {
			t.Errorf("%s: %s", name, example)
		}
	}
	random := rand.New(rand.NewPCG(3, 4))
	forms := []string{
		"sin(u)", "cos(u)", "tan(u)", "cot(u)", "cosh(u)", "abs(u)", "-u", "u^2", "u^3", "u^-2", "1/u", "u*rate", "u - rate",
		"abs(u)^rate", "abs(u)^u", "log(u*u)", "sqrt(u*u)", "(u*u)^0.5", "min(u, rate)", "atan(1/u)", "sin(1/u)", "normal(u, rate)",
	}
	for range 40 {
		lo := 8*random.Float64() - 4
		for _, form := range forms {
			m := parse(t, sample, fmt.Sprintf("u=uniform(%g, %g)", lo, lo+4*random.Float64()), "v="+form)
			if count, example := outside(t, m, m, 200); count != 0 {
				t.Errorf("%s from %g: %s", form, lo, example)
			}
		}
	}
}

func BenchmarkDraw(b *testing.B) {
	for name, c := range map[string]struct {
		m *Family
		n int
	}{"vanderpol": {builtin(b, "vanderpol"), 1_000_000}, "dense32": {builtin(b, "dense", "d=32"), 3000}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := c.m.Draw(1, Training, 0, c.n); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestWithinNeedsEveryRangeInside(t *testing.T) {
	trained := builtin(t, "duffing")
	for assignment, want := range map[string]bool{
		"horizon=9": true, "omega=1.2": true, "x=normal(1, 0.05)": true,
		"omega=uniform(1, 1.5)": false, "omega=0.9": false, "x=normal(1, 0.2)": false, "v=1e-9": false,
	} {
		if got := builtin(t, "duffing", assignment).Within(trained); got != want {
			t.Errorf("with %s, Within is %v", assignment, got)
		}
	}
}

func TestOperationsOnABlockGiveTheTablesBits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	x, y, out := make([]float64, 999), make([]float64, 999), make([]float64, 999)
	for j := range x {
		x[j], y[j] = math.Ldexp(rng.NormFloat64(), rng.IntN(1100)-550), float64(2+j%2)
	}
	for _, op := range []ode.Op{ode.Add, ode.Sub, ode.Mul, ode.Div, ode.Pow, ode.Max} {
		evaluateAll(op, out, x, y, y)
		for j, got := range out {
			if want := op.Function().Eval(x[j], y[j], 0); got != want {
				t.Fatalf("%v %s %v is %v, want %v", x[j], op.Function().Name, y[j], got, want)
			}
		}
	}
}

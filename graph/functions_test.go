package graph_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/peer"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// These tests run through the table of functions, so a new entry is tested as soon as it is there.

// point is the values of the states x, y and z.
type point [3]float64

func (p point) plain(op ode.Op) float64 { return op.Function().Eval(p[0], p[1], p[2]) }

// written returns the operation as a user writes it.
func written(op ode.Op) string {
	f := op.Function()
	switch _, callable := ode.Named(f.Name); {
	case callable:
		return f.Name + "(" + strings.Join([]string{"x", "y", "z"}[:f.Operands], ", ") + ")"
	case f.Operands == 1:
		return f.Name + "x"
	}
	return "x " + f.Name + " y"
}

// A probe writes what is wanted of an expression, which it gets as a function of the states.
type probe func(b *kernels.Builder, expression func([]graph.Value) graph.Value, states []graph.Value) []graph.Value

func itsValue(_ *kernels.Builder, expression func([]graph.Value) graph.Value, states []graph.Value) []graph.Value {
	return []graph.Value{expression(states)}
}

// itsDerivatives gives the gradient, the same by tangents, and the series along the curves of testdata/functions.py.
func itsDerivatives(b *kernels.Builder, expression func([]graph.Value) graph.Value, states []graph.Value) []graph.Value {
	value := expression(states)
	results := graph.Gradient(b, value, states)
	series, curves := graph.NewSeries(b), make([]graph.Value, len(states))
	for i, state := range states {
		results = append(results, graph.NewTangent(b).Seed([]graph.Value{state}, []graph.Value{b.Const(1)}).Of([]graph.Value{value})...)
		terms := []graph.Value{state, b.Const(1 / float64(1+i)), b.Const(0.25), b.Const(0)}
		curves[i] = series.Symbol(func(k int) graph.Value { return terms[min(k, len(terms)-1)] })
	}
	along := []graph.Value{expression(curves)}
	for k := range order + 1 {
		results = append(results, series.Terms(along, k)...)
	}
	return results
}

func openDevice(t *testing.T, device string) *kernels.Session {
	t.Helper()
	session, err := kernels.Open(t.Context(), kernels.Options{Device: device, RequireGPU: device != "cpu", Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = session.Close() })
	return session
}

// atPoints takes an expression from a family file to a kernel, and returns the probe's results at each point.
func atPoints(t *testing.T, session *kernels.Session, expression string, what probe, points ...point) (results [][]float64) {
	t.Helper()
	defer session.Free()
	family := testbedtest.Family(t, fmt.Sprintf("horizon = 1; [initial]; x = 0; y = 0; z = 0; [equations]; x = %q; y = 0; z = 0", expression))
	b := &kernels.Builder{}
	f, states := graph.LoadTask(b, family.System())
	wanted := what(b, func(at []graph.Value) graph.Value { return f.Slope(b.Const(0), at)[0] }, states)
	b.Store(b.Bind(kernels.Binding{}), 0, wanted...)

	n := len(points)
	rows := make([]float64, len(states)*n)
	for j, p := range points {
		for i, x := range p {
			rows[i*n+j] = x
		}
	}
	out := session.Alloc(len(wanted), n)
	session.Compile("probe", b).Run(n, 1, 0, nil, session.Upload(rows, n), out)
	rows = session.Read(out, 0, make([]float64, len(wanted)*n))
	if err := session.Err(); err != nil {
		t.Fatal(err)
	}
	for j := range points {
		results = append(results, testbedtest.Column(rows, n, j))
	}
	return results
}

// mpmath returns the answers of testdata/functions.py for every operation, at each of its points.
func mpmath(t *testing.T, question string, pointsOf func(ode.Op) []point) map[ode.Op][][]float64 {
	t.Helper()
	var questions, complaints strings.Builder
	var asked []ode.Op
	for op := range ode.Operations() {
		for _, p := range pointsOf(op) {
			fmt.Fprintln(&questions, op.Function().Name, strings.Trim(fmt.Sprintf("%x", p[:op.Operands()]), "[]"))
			asked = append(asked, op)
		}
	}
	command := exec.Command(peer.Python(t, "mpmath"), "testdata/functions.py", question)
	command.Stdin, command.Stderr = strings.NewReader(questions.String()), &complaints
	output, err := command.Output()
	lines := slices.Collect(strings.Lines(string(output)))
	if err != nil || len(lines) != len(asked) {
		t.Fatalf("%d answers to %d questions: %v\n%s", len(lines), len(asked), err, &complaints)
	}
	answers := map[ode.Op][][]float64{}
	for i, line := range lines {
		var numbers []float64
		for word := range strings.FieldsSeq(line) {
			x, err := strconv.ParseFloat(word, 64)
			if err != nil {
				t.Fatal(err)
			}
			numbers = append(numbers, x)
		}
		answers[asked[i]] = append(answers[asked[i]], numbers)
	}
	return answers
}

// largestOperand is where the manual's promise ends, or where all that is left is overflow.
var largestOperand = map[string]float64{
	"sin": 1e14, "cos": 1e14, "tan": 1e14, "cot": 1e14,
	"exp": 1e4, "expm1": 1e4, "exprel": 709, "sinh": 1e4, "cosh": 1e4, "tanh": 1e4, "erf": 1e4,
}

// scattered returns points of every size, and many near 1 and near overflow, where formulas lose digits.
func scattered(op ode.Op) []point {
	const count = 840
	rng, largest := rand.New(rand.NewPCG(7, 7)), 1e300
	if limit, limited := largestOperand[op.Function().Name]; limited {
		largest = limit
	}
	between := func(low, high float64) float64 { return low + (high-low)*rng.Float64() }
	signed := func(x float64) float64 { return math.Copysign(x, rng.NormFloat64()) }
	points := make([]point, count)
	for j := range points {
		for i := range points[j] {
			points[j][i] = signed([...]float64{
				math.Pow(10, between(-300, math.Log10(largest))), math.Pow(10, between(-9, 3)), between(0, 1), between(0, 7),
				1 + signed(math.Pow(10, between(-15, -1))), between(690, 720), math.Mod(math.Round(math.Pow(2, between(1, 54)))/2, largest),
			}[j%7])
			points[j][i] = min(points[j][i], largest)
		}
		switch p := &points[j]; {
		case op == ode.Pow:
			p[1] = math.Mod(p[1], 100)
		case op == ode.Mod && j%7 != 3:
			p[0] = p[1] * signed(math.Pow(10, between(-6, 6)))
		}
	}
	return points
}

const leastNormal = 0x1p-1022

// ulps returns the distance from one of mpmath's values, in units in its last place.
func ulps(got float64, truth []float64) float64 {
	want := truth[0]
	switch {
	case math.IsNaN(want) && math.IsNaN(got), math.Abs(want) < leastNormal && math.Abs(got) < leastNormal:
		return 0
	case math.IsNaN(want) || math.IsNaN(got):
		return math.Inf(1)
	case math.IsInf(want, 0) && got == want:
		return 0
	case math.IsInf(want, 0):
		return math.Inf(1)
	}
	return math.Abs((got-want)/(math.Nextafter(math.Abs(want), math.Inf(1))-math.Abs(want)) - truth[1])
}

func TestEveryFunctionIsWithinFourUlpOfMpmath(t *testing.T) {
	truths, session := mpmath(t, "values", scattered), openDevice(t, "cpu")
	for op := range ode.Operations() {
		points := scattered(op)
		worst, where := 0.0, point{}
		for j, got := range atPoints(t, session, written(op), itsValue, points...) {
			if miss := ulps(got[0], truths[op][j]); miss > worst {
				worst, where = miss, points[j]
			}
			// Constants are folded by the math package, which is less exact and overflows a little early.
			if plain, truth := points[j].plain(op), truths[op][j]; ulps(plain, truth) > 100 && math.Abs(truth[0]) < 1e300 {
				t.Errorf("the plain %s at %v is %v, want %v", written(op), points[j], plain, truth[0])
			}
		}
		t.Logf("%s: %.2f ulp at %v", written(op), worst, where[:op.Operands()])
		if worst > 4 {
			t.Errorf("%s is off by %.3g ulp at %v", written(op), worst, where[:op.Operands()])
		}
	}
}

func same(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) }

func checkSameValues(t *testing.T, session, other *kernels.Session) {
	t.Helper()
	for op := range ode.Operations() {
		points := scattered(op)
		want := atPoints(t, session, written(op), itsValue, points...)
		for j, got := range atPoints(t, other, written(op), itsValue, points...) {
			if !same(got[0], want[j][0]) {
				t.Errorf("%s at %v is %v on %s, but %v on %s", written(op), points[j], got[0], other.Device(), want[j][0], session.Device())
				break
			}
		}
	}
}

func TestEveryCPUBackEndGivesTheSameValues(t *testing.T) {
	fastest := openDevice(t, "cpu")
	for _, backend := range kernels.CPUBackends() {
		t.Setenv("RKNN_CPU", backend)
		checkSameValues(t, fastest, openDevice(t, "cpu"))
	}
}

func TestPTXGivesTheSameValues(t *testing.T) {
	cudatest.Enter(t, cudatest.Options{}, func(*cudatest.Driver) {
		checkSameValues(t, openDevice(t, "cpu"), openDevice(t, "0"))
	})
}

// smoothPoints lie on no switch, and on both sides of each place where an expansion changes its formula.
func smoothPoints(ode.Op) []point {
	return []point{
		{-2.6, 1.1, 3}, {-1.05, -0.4, 3}, {-0.72, 2, 3}, {-0.3, -1.9, 3}, {1e-3, 0.8, 3},
		{0.68, 0.3, 3}, {0.95, -3, 3}, {1.3, 2.4, 3}, {6.5, 0.9, 3},
	}
}

func TestEveryFunctionsDerivativesAndSeriesMatchMpmath(t *testing.T) {
	truths, session := mpmath(t, "series", smoothPoints), openDevice(t, "cpu")
	for op := range ode.Operations() {
		points, checked := smoothPoints(op), 0
		for j, got := range atPoints(t, session, written(op), itsDerivatives, points...) {
			truth, n := truths[op][j], op.Operands()
			if slices.ContainsFunc(truth, math.IsNaN) {
				continue
			}
			partials := slices.Concat(truth[:n], make([]float64, len(point{})-n))
			want := slices.Concat(partials, partials, truth[n:])
			if !slices.EqualFunc(got, want, func(x, y float64) bool { return near(x, y, 1e-12) }) {
				t.Errorf("%s at %v: gradient, tangents and series are\n%v, want\n%v", written(op), points[j][:n], got, want)
			}
			checked++
		}
		if checked < 2 {
			t.Errorf("%s was checked at only %d points", written(op), checked)
		}
	}
}

// This needs no peer, so that an operation missing from a kernel or a rule fails wherever the tests run.
func TestEveryKernelAgreesWithThePlainFunction(t *testing.T) {
	session := openDevice(t, "cpu")
	for op := range ode.Operations() {
		points := smoothPoints(op)
		for j, got := range atPoints(t, session, written(op), itsDerivatives, points...) {
			p, value := points[j], got[2*len(point{})]
			if want := p.plain(op); !same(value, want) && !near(value, want, 1e-14) {
				t.Errorf("%s at %v is %v, want %v", written(op), p, value, want)
			}
			gradient := fd.Gradient(nil, func(x []float64) float64 { return point(x).plain(op) }, p[:], &fd.Settings{Formula: fd.Central, Step: 1e-7})
			for i, want := range gradient {
				if !math.IsNaN(want) && !near(got[i], want, 1e-6) {
					t.Errorf("%s at %v: derivative %d is %v, want %v", written(op), p, i, got[i], want)
				}
			}
		}
	}
}

func TestValuesAtEdges(t *testing.T) {
	session, infinity, nan := openDevice(t, "cpu"), math.Inf(1), math.NaN()
	for expression, values := range map[string]map[float64]float64{
		"heav(x)":      {0: 1, -1e-300: 0},
		"heav(-x)":     {0: 1},
		"sign(x)":      {0: 0, 1e-300: 1, -infinity: -1},
		"floor(x)":     {-1e-300: -1, 3: 3, 0.49999999999999994: 0, 1<<51 + 0.5: 1 << 51, -(1<<51 + 0.5): -(1<<51 + 1), infinity: infinity, nan: nan},
		"ceil(x)":      {1e-300: 1, -3: -3, -0.5: 0},
		"mod(x, 3)":    {-1: 2, 6: 0, 7.5: 1.5},
		"mod(x, -3)":   {1: -2, -7.5: -1.5},
		"exprel(x)":    {0: 1, -infinity: 0, 1000: infinity, nan: nan},
		"expm1(x)":     {0: 0, -infinity: -1, infinity: infinity, nan: nan},
		"log1p(x)":     {0: 0, -1: -infinity, -2: nan, infinity: infinity},
		"asin(x)":      {1: math.Pi / 2, -1: -math.Pi / 2, 1.5: nan},
		"acos(x)":      {1: 0, -1: math.Pi, -1.5: nan},
		"acosh(x)":     {1: 0, 0.5: nan, -2: nan, infinity: infinity},
		"asinh(x)":     {0: 0, -infinity: -infinity, nan: nan},
		"atanh(x)":     {1: infinity, -1: -infinity, 2: nan},
		"atan2(y, x)":  {0: 0, -1: math.Pi, 1: 0, nan: nan},
		"atan2(-y, x)": {-1: math.Pi},
		"atan2(x, -y)": {1: math.Pi / 2, -1: -math.Pi / 2},
		"hypot(x, y)":  {0: 0, -1e308: 1e308, 5e-324: 5e-324, infinity: infinity, nan: nan},
		"cbrt(x)":      {0: 0, -8: -2, 27: 3, 1e-9: 1e-3, -infinity: -infinity, nan: nan},
		"erf(x)":       {0: 0, 30: 1, -infinity: -1, nan: nan},
		"log10(x)":     {0: -infinity, -1: nan, 1: 0, 1000: 3, 1e-5: -5, 1e15: 15, 1e22: 22},
		"log2(x)":      {8: 3, 0x1p-29: -29, 0x1p1000: 1000, infinity: infinity},
	} {
		for x, want := range values {
			if got := atPoints(t, session, expression, itsValue, point{x})[0][0]; !same(got, want) {
				t.Errorf("%s at x = %v is %v, want %v", expression, x, got, want)
			}
		}
	}
}

func TestWhatIsNotChosenSpoilsNothing(t *testing.T) {
	session := openDevice(t, "cpu")
	for _, c := range []struct {
		guarded, plain string
		at             point
	}{
		{"if(x > 0, log(x), x*y)", "x*y", point{-1, 2}},
		{"if(x > 0, log(x), x*y)", "x*y", point{0, 2}},
		{"if(x == 0, y^2, sin(x*y)/x)", "y^2", point{0, 2}},
		{"if(x != 0 and y/x > 1, y/x, y)", "y", point{0, 2}},
		{"y*if(x, 1/x, y)", "y*y", point{0, 2}},
		{"if(x < 1, x*y, exp(1000*y)*x)^2", "(x*y)^2", point{0.5, 2}},
		{"if(abs(x) <= 1, asin(x)*y + atanh(x), x^2)", "x^2", point{3, 2}},
		{"if(x < 0, y, if(y > 5, (x - 9)^y, sin(x)))", "sin(x)", point{1, 2.5}},
		{"if(x > 0, log(x)*y, y) + if(x > 0, 1/(log(x)*y), x)", "y + x", point{-1, 2}},
		{"if(x > 5, y/0 + log(-1), x*y)", "x*y", point{1, 2}},
		{"if(x > 0, -log(x), -y) + if(x > 0, x - sqrt(x), 1)", "1 - y", point{-1, 2}},
		{"max(x, log(y))", "x", point{1, 0}},
		{"min(x, 1/y)", "x", point{1, 0}},
		{"x + y/(1 + exp(100*x))", "x", point{8, 2}},
		{"x + y/(1 + exp(100*x))", "x", point{7, 2}},
		{"x + y/cosh(100*x)^2", "x", point{4, 2}},
		{"x + y/exprel(100*x)", "x", point{8, 2}},
		{"x + y/expm1(100*x)", "x", point{8, 2}},
		{"x + y*tanh(1000*x) - y*erf(1000*x)", "x", point{8, 2}},
		{"x + hypot(max(0, y), max(0, z)) + cbrt(max(0, y))", "x", point{1, -1, -1}},
		{"x + heav(y)*floor(z)*sign(x)", "x + 2", point{1, 0, 2}},
	} {
		got, want := atPoints(t, session, c.guarded, itsDerivatives, c.at)[0], atPoints(t, session, c.plain, itsDerivatives, c.at)[0]
		if !slices.EqualFunc(got, want, func(x, y float64) bool { return near(x, y, 1e-15) }) {
			t.Errorf("%s at %v: gradient, tangents and series are\n%v, want\n%v", c.guarded, c.at, got, want)
		}
	}
}

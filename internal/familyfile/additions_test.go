package familyfile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/interp"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// dosing has every optional section. Its functions are on lines 3 and 4, and its first equation on line 17.
const dosing = `horizon = 24
[functions]
"saturate(v, k)" = "v/(k + v)"
"uptake(v)" = "top*saturate(v, half)"
[parameters]
top = "uniform(1, 2)"
half = 3
volume = "uniform(4, 5)"
times = [0, 6, 12]
rates = [1, 4, 0]
[initial]
gut = 10
blood = "uptake(gut)"
[definitions]
flow = "uptake(gut)"
[equations]
gut = "interp(t, times, rates) - flow"
blood = "flow - if(mod(t, 8) < 1, blood, 0)"
[outputs]
level = "blood/volume"
flow = "flow"
high = "level > 1"
gut = "gut"
[scales]
gut = "10*half"
`

func TestConditions(t *testing.T) {
	const x, time = 3.0, 0.25
	for text, want := range map[string]float64{
		"x < 3": 0, "x <= 3": 1, "x > 3": 0, "x >= 3": 1, "x == 3": 1, "x != 3": 0, "x > t": 1, "x ≥ 4": 0, "x ≠ t": 1, "t ≤ x": 1,
		"x + 1 > 2*x - 3": 1, "2*(x > 1) + (t > 1)": 2, "-x < 0": 1, "x<-1": 0,
		"0 < t < 1": 1, "0 < x < 2": 0, "4 > x > 2": 1, "0 < t < x <= 3": 1, "(0 < x) < 2": 1,
		"x and t": 1, "x and 0": 0, "0 or x": 1, "not x": 0, "not not x": 1, "not(x - 3)": 1, "x > 1 AND t > 1": 0,
		"x > 1 or t > 1 and x > 9": 1, "(x > 1 or t > 1) and x > 9": 0, "not x > 9 and t < 1": 1, "x and -t": 1, "x and √x": 1,
		"if(x > 1, 5, 7)": 5, "if(x - 3, 5, 7)": 7, "IF(t, x, 7)": 3, "if(t > 1, 1, if(t > 0, 2, 3))": 2, "x and if(t, 5, 7)": 1,
		"heav(x - 3)": 1, "sign(t - x)": -1, "floor(-t)": -1, "ceil(t)": 1, "mod(-t, x)": 2.75, "mod(x, -2)": -1,
		"√(x + 1)": 2, "√4*x": 6, "mod(1, 0.1)": math.Mod(1, 0.1),
	} {
		wantClose(t, text, slope(parse(t, scalar(text)), time, nil, []float64{x}), []float64{want})
	}
}

func TestAChainOfComparisonsReadsEachValueOnce(t *testing.T) {
	nested := strings.Repeat("(0 < ", 90) + "x" + strings.Repeat(" < 2)", 90)
	wantClose(t, "nested", slope(parse(t, scalar(nested)), 0, nil, []float64{1}), []float64{1})

	const tasks = 4000
	total := 0.0
	for _, inside := range draw(t, parse(t, sample, "u=0.4 < uniform(0, 1) < 0.6"), 1, All, 0, tasks)["u"] {
		total += inside
	}
	if share := total / tasks; math.Abs(share-0.2) > 0.03 { // two draws would give 0.36
		t.Errorf("the condition holds for %v of the tasks, want 0.2", share)
	}
}

func TestAnUndefinedConstantIsAnErrorUnlessGuarded(t *testing.T) {
	const head = `horizon = 1
[functions]
"when(c, a)" = "if(c, a, 7)"
[parameters]
k = 0
life = "1/k"
[initial]
x = 1
[definitions]
rate = "x/k"
[equations]
x = `
	for _, text := range []string{
		"if(k > 0, rate*life, 7)", "if(x > 9, rate*life, 7)", "when(k > 0, rate + life)", "when(x > 9, log(k) + rate/life)",
		"7 + (k != 0 and rate > life)", "if(x > 9, rate, 7) + sum(i = 1:2, if(i == i, 0, life))",
	} {
		m := parse(t, head+quote(text))
		wantClose(t, text, slope(m, 0, nil, []float64{1}), []float64{7})
		checkOutcome(t, m, nil)
		tasks, err := m.Draw(1, All, 0, 1)
		if count, example := m.Outside(m, tasks); err != nil || count > 0 {
			t.Errorf("%s: %v, or outside its own ranges: %s", text, err, example)
		}
	}
	for text, line := range map[string]string{
		"life*rate": ":6:", "0*rate + life": ":10:", "if(life > 1, rate, 2)": ":6:", "when(k == 0, rate) + life": ":10:",
		"if(x > 0, life, 1)": ":10:", "heav(life) + rate": ":6:", "interp(x, [0, 1], [life, rate])": ":6:",
	} {
		_, err := Parse("f.toml", []byte(head+quote(text)))
		wantError(t, err, line, "always zero")
	}
}

func TestFunctionsOutputsAndScales(t *testing.T) {
	m := parse(t, dosing)
	s, params, y := m.System(), []float64{2, 4}, []float64{9, 8}
	if !slices.Equal(s.Parameters, []string{"top", "volume"}) || !slices.Equal(s.Outputs, []string{"level", "flow", "high"}) {
		t.Fatalf("parameters %v, outputs %v", s.Parameters, s.Outputs)
	}
	wantClose(t, "while cleared", slope(m, 8.5, params, y), []float64{4 - 4*2.5/6 - 1.5, 1.5 - 8})
	wantClose(t, "between", slope(m, 3, params, y), []float64{2.5 - 1.5, 1.5})
	columns := make([]float64, 3)
	s.Observer.Slope(3, params, y, columns)
	wantClose(t, "outputs", columns, []float64{2, 1.5, 1})
	wantClose(t, "scales", []float64{s.Scale(0), s.Scale(1)}, []float64{30, 1})
	tasks := draw(t, m, 1, All, 0, 1)
	wantClose(t, "initial value", tasks["blood"], []float64{tasks["top"][0] * 10 / 13})
	checkOutcome(t, m, nil)

	wantClose(t, "an array's scale", builtin(t, "dense", "d=2", "scales.y=5").System().Scales, []float64{5, 5})
	wantClose(t, "an element's scale", builtin(t, "dense", "d=2", "scales.y[2]=5").System().Scales, []float64{1, 5})
	replaced := parse(t, dosing, "functions.uptake(v)=v")
	wantClose(t, "an overridden function", slope(replaced, 3, []float64{4}, y), []float64{2.5 - 9, 9})
}

func TestAFunctionSeesItsArgumentsAndNotItsCaller(t *testing.T) {
	const file = `horizon = 1
[functions]
"shift(x)" = "x + i"
"twice(t)" = "shift(shift(t))"
"now()" = "t"
"sin(x)" = "5*x"
"sum(a, b)" = "a + b"
"element(j)" = "w[j]"
[parameters]
i = 100
w = [10, 20]
[initial]
x = 1
[equations]
x = `
	for text, want := range map[string]float64{
		"shift(2)": 102, "sum(i = 1:2, shift(i))": 203, "twice(x)": 203, "now()": 0.5, "sin(x)": 15, "sum(x, 1)": 4, "sum(k = 1:2, element(k))": 30,
	} {
		wantClose(t, text, slope(parse(t, file+quote(text)), 0.5, nil, []float64{3}), []float64{want})
	}
}

func TestMistakesInTheOptionalSections(t *testing.T) {
	for _, c := range []struct{ old, new, place, want string }{
		{"v/(k + v)", "v/(q + v)", ":3:", `unknown name "q"`},
		{"v/(k + v)", "saturate(v, k)", ":3:", "calls itself"},
		{"v/(k + v)", "uptake(v)", ":4:", "calls itself"},
		{"saturate(v, half)", "saturate(v)", ":4:", "defined as saturate(v, k)"},
		{"saturate(v, half)", "satruate(v, half)", ":4:", `did you mean "saturate"`},
		{`"saturate(v, k)"`, `"saturate(v, v)"`, ":3:", "different names"},
		{`"saturate(v, k)"`, "saturate", ":3:", "is not a function"},
		{`"uptake(v)"`, `"saturate(v)"`, ":4:", "already given"},
		{"half = 3", `"half(v)" = 3`, ":7:", "[functions]"},
		{"[0, 6, 12]", "[0, 6, 6]", ":17:", "increasing order"},
		{"[0, 6, 12]", "[0, 6]", ":17:", "times has 2 points but rates has 3"},
		{"times, rates", "half, rates", ":17:", "must be lists"},
		{"times, rates", "times", ":17:", "two arrays"},
		{`flow = "flow"`, `flow = "2*flow"`, ":21:", "also in [definitions]"},
		{"blood/volume", "high", ":20:", "depends on itself"},
		{`gut = "10*half"`, "gutt = 1", ":25:", `did you mean "gut"`},
		{"10*half", "top", ":25:", "same for all tasks"},
		{"10*half", "0", ":25:", "usual size"},
		{"10*half", "1/0", ":25:", "always zero"},
	} {
		_, err := Parse("f.toml", []byte(strings.Replace(dosing, c.old, c.new, 1)))
		wantError(t, err, c.place, c.want)
	}
}

func TestFunctionsCannotExpandWithoutEnd(t *testing.T) {
	tower := func(height int, body string) error {
		text := scalar(fmt.Sprintf("f%d(x)", height)) + "\n[functions]\n'f0(v)' = 'v*v'\n"
		for i := range height {
			text += fmt.Sprintf("'f%d(v)' = '%s'\n", i+1, strings.ReplaceAll(body, "f", fmt.Sprint("f", i)))
		}
		_, err := Parse("f.toml", []byte(text))
		return err
	}
	if err := tower(MaxNesting-1, "f(v) + 1"); err != nil {
		t.Error(err)
	}
	wantError(t, tower(MaxNesting, "f(v) + 1"), "deeper than the limit of 200")
	wantError(t, tower(60, "f(f(v))"), "200000 operations")
	wantError(t, tower(60, "f(v) + f(v)"), "name repeated calls")
}

func TestInterpMatchesGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for points := 2; points < 9; points++ {
		xs, ys := make([]float64, points), make([]float64, points)
		for i := range xs {
			xs[i], ys[i] = float64(i)+0.9*rng.Float64(), rng.NormFloat64()
		}
		var line interp.PiecewiseLinear
		if err := line.Fit(xs, ys); err != nil {
			t.Fatal(err)
		}
		list := func(values []float64) string { return strings.ReplaceAll(fmt.Sprint(values), " ", ", ") }
		named := parse(t, scalar("x"), "parameters.xs="+list(xs), "parameters.ys="+list(ys), "equations.x=interp(x, xs, ys)")
		inline := parse(t, scalar(fmt.Sprintf("interp(x, %s, %s)", list(xs), list(ys))))
		for _, x := range append(slices.Clone(xs), -1e300, 1e300, 0.95, xs[points-1]-0.01, float64(points)*rng.Float64()) {
			got := slices.Concat(slope(named, 0, nil, []float64{x}), slope(inline, 0, nil, []float64{x}))
			wantClose(t, fmt.Sprint(xs, ys, x), got, []float64{line.Predict(x), line.Predict(x)})
		}
	}
	wantClose(t, "one point", slope(parse(t, scalar("interp(x, [1], [4])")), 0, nil, []float64{9}), []float64{4})
	const profile = "horizon = 1\n[initial]\n'u[1:2]' = 0\n[definitions]\n'u[0]' = 7\n[equations]\n'u[i=1:2]' = 'interp(i - 0.5, [0, 1, 2], u)'"
	wantClose(t, "states and their boundary", slope(parse(t, profile), 0, nil, []float64{1, 3}), []float64{4, 2})
}

// The first release reserved only t, so its families may use any other word as a name.
func TestWordsOfTheLanguageServeAsNames(t *testing.T) {
	words := slices.Concat(callableNames(), []string{"and", "or", "not", "Not", "true", "outputs", "scales", "functions", "step", "horizon", "name"})
	const file = "horizon = 1\nstep = 0.1\n[parameters]\n%s = 5\n[initial]\n%s = 1\n[equations]\n%[2]s = %q"
	for _, word := range words {
		for form, want := range map[string]float64{"W": 5, "W - x": 2, "x*W + W": 20, "-W^2": -25, "max(W, -W)*(W)": 25, "x - W - 1": -3} {
			text := strings.ReplaceAll(form, "W", word)
			wantClose(t, text, slope(parse(t, fmt.Sprintf(file, word, "x", text)), 0, nil, []float64{3}), []float64{want})
		}
		wantClose(t, word, slope(parse(t, fmt.Sprintf(file, "k", word, word+" - k")), 0, nil, []float64{3}), []float64{-2})
		array := strings.Replace(fmt.Sprintf(file, word, "x", word+"[2]*x"), "= 5", "= [4, 5]", 1)
		wantClose(t, word, slope(parse(t, array), 0, nil, []float64{3}), []float64{15})
	}
	both := parse(t, fmt.Sprintf(file, "sign", "or", "sign*sign(-or) + (or or sign)"))
	wantClose(t, "name and function", slope(both, 0, nil, []float64{3}), []float64{-4})
}

func TestSystemsHoldOnlyTheBasicSwitches(t *testing.T) {
	for _, node := range parse(t, scalar("heav(x) + sign(x) + ceil(x) + mod(x, t) + (x != t)")).System().Nodes {
		if node.Op.Function().Jumps || node.Op == ode.Mod {
			t.Errorf("%s was not expanded", node.Op.Function().Name)
		}
	}
}

func TestUndefinedNamesTheExpressionItsValuesAndTheRemedy(t *testing.T) {
	for text, want := range map[string][]string{
		"0.1*(x - 3)/(1 - exp(-(x - 3)/10))": {"f.toml:6: in x, ", "is 0/0 at t = 0.5", "exprel"},
		"(x - x)/sqrt((x - x)^2)":            {"if(i == j, 0, term)"},
		"(x - 3)/abs(x - 3)":                 {"sign(x)"},
		"sin(x - 3)/(x - 3)":                 {"; give the limit with if("},
		"1 + 2/(x - 3)":                      {"2/(x - 3) is 2/0", "with if"},
		"(1 - x)^1.5":                        {"(1 - x)^1.5 is (-2)^1.5", "max(0, "},
		"asin(x)":                            {"asin(x) is asin(3)", "where the function is defined"},
		"if(x > 0, log(x - 3), sqrt(-x))":    {"log(x - 3) is log(0)"},
		"if(x > 0, log(-1), 1)":              {"x has no value at t = 0.5", "constants in the branch taken"},
		"interp(t, [0, x, 2], [1, 2, 3])":    {"increasing order"},
		"interp(t, [0, x, 3], [1, 2, 3])":    nil,
		"exp(300*x)/(1 + exp(300*x))":        {"is exp(900)", "1/(1 + exp(-x))"},
		"if(x > 0, 1, log(-x))":              nil,
		"exp(300*x)":                         nil,
	} {
		got := parse(t, scalar(text)).Undefined(0.5, nil, []float64{3})
		if want == nil && got != "" || slices.ContainsFunc(want, func(part string) bool { return !strings.Contains(got, part) }) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestEveryFunctionStaysWithinItsBounds(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	span := func() interval { return hull(3*rng.NormFloat64(), 3*rng.NormFloat64()*float64(rng.IntN(2))) }
	within := func(r interval) float64 { return r.lo + (r.hi-r.lo)*rng.Float64() }
	for op := range ode.Operations() {
		if op == ode.If || op.Function().Jumps { // ranges handles the first, and no graph holds the others
			continue
		}
		for range 300 {
			a, b := span(), span()
			if x := op.Function().Eval(within(a), within(b), 0); finite(x) && !enclose(op, a, b).holds(x) {
				t.Fatalf("%s of %v and %v is bounded by %v, but reaches %v", op.Function().Name, a, b, enclose(op, a, b), x)
			}
		}
	}
}

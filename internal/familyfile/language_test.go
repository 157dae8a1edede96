package familyfile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

func scalar(equation string) string {
	return "horizon = 1\nstep = 0.1\n[initial]\nx = 1\n[equations]\nx = " + quote(equation)
}

func TestExpressions(t *testing.T) {
	const x, time = 3.0, 0.25
	for text, want := range map[string]float64{
		"-x^2": -9, "2^x^2": 512, "x**2": 9, "x^-1": 1 / x, "-2^-x": -0.125, "(-x)^3": -27, "x²": 9, "x⁻¹": 1 / x,
		"10 - x - 2": 5, "12/x/2": 2, "12/x*2": 8, "1 + x*2": 7, "x - -1": 4, "+x": 3, "2*-x": -6,
		".5*x": 1.5, "5.*x": 15, "1e-3*x": 0.003, "1E+2": 100, "−x × 2 ÷ 4 · 2": -3, " x\n+ t ": 3.25,
		"ln(x)": math.Log(x), "log(x)": math.Log(x), "Sin(pi*t)": math.Sqrt2 / 2, "cos(4*π*t)": -1,
		"tan(x)": math.Tan(x), "cot(x)": math.Cos(x) / math.Sin(x), "atan(x)": math.Atan(x), "exp(x)": math.Exp(x),
		"sinh(x)": math.Sinh(x), "cosh(x)": math.Cosh(x), "tanh(x)": math.Tanh(x), "sqrt(x)": math.Sqrt(x), "x^1.5": math.Sqrt(27),
		"abs(1 - x)": 2, "min(x, t)": time, "max(x, t)": x, "mod(-1, 5)": 4,
		"0*x + 1*x^1 + x^0 - 0": 4, "0 - x": -3, "sum(k = 0:3, x^k)": 40, "sum(k = 1:0, x)": 0, "sum(i = 1:3, sum(j = 1:i, j))": 10,
	} {
		wantClose(t, text, slope(parse(t, scalar(text)), time, nil, []float64{x}), []float64{want})
	}
}

// Random trees are printed with as few brackets as precedence allows, and computed as they are built.
func TestRandomExpressions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var build func(depth, context int) (string, float64)
	build = func(depth, context int) (text string, value float64) {
		if depth == 0 {
			i := random.IntN(5)
			return []string{"x", "t", "1", "0", "2.5"}[i], []float64{1.5, 0.75, 1, 0, 2.5}[i]
		}
		kind := random.IntN(6)
		level := []int{0, 0, 1, 1, 2, 3}[kind]
		left, a := build(random.IntN(depth), level+kind/5)
		right, b := build(depth-1, level+1)
		if kind == 3 && math.Abs(b) < 0.01 {
			right, b = "x", 1.5
		}
		text = []string{left + "+" + right, left + "-" + right, left + "*" + right, left + "/" + right, "-" + left, left + "^2"}[kind]
		if level < context {
			text = "(" + text + ")"
		}
		return text, []float64{a + b, a - b, a * b, a / b, -a, a * a}[kind]
	}
	for range 500 {
		text, want := build(6, 0)
		wantClose(t, text, slope(parse(t, scalar(text)), 0.75, nil, []float64{1.5}), []float64{want})
	}
}

func TestSystemIsFoldedSharedAndPruned(t *testing.T) {
	m := parse(t, sample, "parameters.spare=uniform(0, 1)", "definitions.idle=exp(u)",
		"equations.u=rate*v + u^(1 - 2*drag)", "equations.v=v*rate")
	want := []ode.Node{
		{Op: ode.Parameter}, {Op: ode.State, A: 1}, {Op: ode.Mul, B: 1}, {Op: ode.State},
		{Op: ode.Const, Value: 2}, {Op: ode.Pow, A: 3, B: 4}, {Op: ode.Add, A: 2, B: 5},
	}
	if s := m.System(); len(s.Nodes) != len(want) || !slices.Equal(s.Parameters, []string{"rate"}) {
		t.Errorf("got %v", s)
	}
	m = parse(t, sample, "equations.u=rate*v + u^(1 - 2*drag)", "equations.v=v*rate")
	if s := m.System(); !slices.Equal(s.Nodes, want) || !slices.Equal(s.Slopes, []int32{6, 2}) {
		t.Errorf("got %v", s)
	}
}

func TestBuiltins(t *testing.T) {
	cases := map[string]struct{ params, y, want []float64 }{
		"linear":      {[]float64{2}, []float64{3}, []float64{-6}},
		"square":      {[]float64{2}, []float64{3}, []float64{-18}},
		"vanderpol":   {[]float64{2}, []float64{3, 5}, []float64{5, -83}},
		"brusselator": {[]float64{2}, []float64{3, 5}, []float64{37, -39}},
		"duffing":     {[]float64{2, math.Pi}, []float64{3, 5}, []float64{5, -27.5}},
		"kepler":      {nil, []float64{3, 4, 1, 2}, []float64{1, 2, -0.024, -0.032}},
		"lotka":       {[]float64{2, 7}, []float64{3, 5}, []float64{-9, -20}},
		"pendulum":    {[]float64{2, 7}, []float64{math.Pi / 2, 5}, []float64{5, -37}},
		"dense":       {[]float64{1, 2, 3, 4, 5, 6, 7, 8, 0, 0, 0, 1, 1, 0, 0, 0}, []float64{1, 10, 100, 1000}, []float64{4321, 8765, 1000, 1}},
		"diagonal":    {[]float64{1, 2, 3, 4}, []float64{2, 3, 4, 5}, []float64{4, 18, 48, 100}},
	}
	for _, name := range Builtins() {
		m, c := builtin(t, name), cases[name]
		if m.Name() != name || m.Description() == "" || len(c.params) != len(m.System().Parameters) {
			t.Fatalf("%s: %q, %q, %v", name, m.Name(), m.Description(), m.System().Parameters)
		}
		wantClose(t, name, slope(m, 1, c.params, c.y), c.want)
		wantWarning(t, m, "")
		wantSame(t, name, parse(t, m.doc.render()), m)
	}
}

func TestDiagonalHasThePapersRangesAndStaysNegative(t *testing.T) {
	tasks := draw(t, builtin(t, "diagonal", "d=320"), 1, Training, 0, 2000)
	for i := 1; i <= 320; i++ {
		b := tasks[fmt.Sprintf("B[%d]", i)]
		lo, hi := -2+0.05*float64(i-1), -2+0.05*float64(i+1)
		if slices.Max(b) >= 0 || i <= 32 && (math.Abs(slices.Min(b)-lo) > 1e-3 || math.Abs(slices.Max(b)-hi) > 1e-3) {
			t.Errorf("B[%d] runs from %g to %g", i, slices.Min(b), slices.Max(b))
		}
	}
}

func TestArrays(t *testing.T) {
	const head = "horizon = 1\nstep = 0.1\n[sizes]\nn = 3\n[initial]\n'u[1:n]' = 0\n"
	for body, want := range map[string][]float64{
		"[definitions]\n'u[0]' = 7\n'u[n+1]' = 'u[1]'\n[equations]\n'u[i=1:n]' = 'u[i-1] - u[i+1]'":      {-3, -99, 9},
		"[equations]\n'u[i=1:n]' = 'u[mod(i, n) + 1]'":                                                   {10, 100, 1},
		"[equations]\n'u[i=2:n]' = 'u[i-1]'\n'u[1]' = 5":                                                 {5, 1, 10},
		"[equations]\n'u[i=1:n]' = 'u[i-1]'\n'u[1]' = 5":                                                 {5, 1, 10},
		"[equations]\nu = ['u[3]', 2, 'n']":                                                              {100, 2, 3},
		"[parameters]\nA = [[1,2,3],[0,0,0],[4,0,1]]\n[equations]\nu[i=1:n] = 'sum(j=1:n, A[i,j]*u[j])'": {321, 0, 104},
		"[definitions]\n'L[i=1:n, j=1:i]' = 'j*u[j]'\n[equations]\n'u[i=1:n]' = 'sum(j=1:i, L[i,j])'":    {1, 21, 321},
	} {
		m := parse(t, head+body)
		wantClose(t, body, slope(m, 0, nil, []float64{1, 10, 100}), want)
		wantSame(t, body, parse(t, m.doc.render()), m)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	clean := parse(t, sample)
	for what, text := range map[string]string{
		"mark and CRLF": "\ufeff" + edited("\n", "\r\n"),
		"Unicode minus": edited("-", "−"),
		"code page":     "# caf\xe9\n" + edited("-", "\x96"),
		"curly quotes":  edited(`= "`, "= “", "\"\n", "”\n"),
		"hard spaces":   edited(" ", "\u00a0"),
		"full width":    edited("2*u", "２＊ｕ"),
		"letter case":   edited("horizon", "Horizon", "[initial]", "[INITIAL]", `u = "uniform`, `U = "Uniform`),
		"no zero":       edited("0.01, 0.1", ".01, .1", "-0.5", "-.5"),
		"code fence":    "```toml\n" + sample + "```\n",
		"quoted number": edited("2.0", `"4/2"`, "-0.5", `"-0.5"`),
		"inline table":  edited("[parameters]\n", "parameters = {", "\ndrag = -0.5", ", drag = -0.5}"),
		"dotted keys":   edited("[parameters]\n", "parameters.", "drag =", "parameters.drag ="),
	} {
		m := parse(t, text)
		wantSame(t, what, m, clean)
		wantSame(t, what+", from Source", parse(t, m.Source()), clean)
		wantWarning(t, m, "")
	}
	if clean.Source() != sample {
		t.Errorf("Source changed the text:\n%s", clean.Source())
	}
}

func TestNames(t *testing.T) {
	m := parse(t, edited("rate", "ω₀", "drag =", "é =", "drag", "e\u0301"))
	wantClose(t, "Unicode", slope(m, 0, []float64{2}, []float64{3, 4}), []float64{4, -8})
	m = parse(t, edited("rate", "K", "drag", "k"))
	wantClose(t, "K and k", slope(m, 0, []float64{2}, []float64{3, 4}), []float64{4, -8})
	wantWarning(t, m, "")
	wantWarning(t, parse(t, edited("rate =", "RATE =")), "f.toml:15: reading rate as RATE")
	wantWarning(t, parse(t, edited("sample", "caf\xe9")), "Windows-1252")

	unnamed := parse(t, scalar("x"))
	if again, err := Parse("other", []byte(unnamed.Source())); err != nil || again.Name() != "f" {
		t.Errorf("the name from the file did not survive Source: %v", err)
	}
	if name := parse(t, edited("sample", `a\n\u001bb`)).Name(); name != "a b" {
		t.Errorf("name %q", name)
	}
}

func TestKinksWarnOnlyAlongATrajectory(t *testing.T) {
	wantWarning(t, parse(t, edited("drag*v", "drag*abs(v)")), "f.toml:15: abs puts a kink")
	wantWarning(t, parse(t, edited("drag*v", "min(1, 2*t)")), "min puts a kink")
	wantWarning(t, parse(t, edited("drag*v", "max(rate, 1.5)*v", "2*u", "abs(u)")), "")
}

func TestLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "mine.toml")
	if err := os.WriteFile(path, []byte(sample), 0o600); err != nil {
		t.Fatal(err)
	}
	for argument, want := range map[string]string{path: "sample", "VanDerPol": "vanderpol"} {
		if m, err := Load(argument); err != nil || m.Name() != want {
			t.Errorf("%s: %v", argument, err)
		}
	}
	for argument, want := range map[string]string{
		"vanderpool": `did you mean "vanderpol"`, strings.TrimSuffix(path, ".toml"): "mine.toml?", filepath.Dir(path): "directory", "": "neither",
	} {
		_, err := Load(argument)
		wantError(t, err, want)
	}
}

// Every TOML block of the guide that has a horizon is a whole family.
func TestGuideExamplesParse(t *testing.T) {
	guide, err := os.ReadFile("../../docs/equations.md")
	if err != nil {
		t.Fatal(err)
	}
	found := 0
	for _, block := range strings.Split(string(guide), "```toml")[1:] {
		block, _, _ = strings.Cut(block, "```")
		if strings.Contains(block, "horizon") {
			m := parse(t, block)
			draw(t, m, 1, Training, 0, 100)
			if warnings := strings.Join(m.Warnings(), "\n"); warnings != "" && !strings.Contains(warnings, "switch here") {
				t.Error(warnings)
			}
			found++
		}
	}
	if found == 0 {
		t.Error("the guide has no examples")
	}
}

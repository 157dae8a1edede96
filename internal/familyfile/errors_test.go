package familyfile

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

func TestMistakesGetLineAndRemedy(t *testing.T) {
	const last = `"drag*v - rate*u"`
	for _, c := range []struct {
		old, new string
		line     int
		want     string
	}{
		{"rate*u", "rtae*u", 15, `did you mean "rate"`},
		{"rate*u", "rateu", 15, "write rate*u"},
		{"rate*u", "rate*U", 15, `did you mean "u"`},
		{"rate*u", "T", 15, `unknown name "T"`},
		{"rate*u", "e^u", 15, "exp(1)"},
		{"rate*u", "2u", 15, "write 2*u"},
		{"rate*u", "2(u)", 15, "write 2*("},
		{"rate*u", "rate(u)", 15, "rate*(...)"},
		{"rate*u", "sine(u)", 15, "write sin(x)"},
		{"rate*u", "sqtr(u)", 15, `did you mean "sqrt"`},
		{"rate*u", "log(u, 2)", 15, "log(x)/log(base)"},
		{"rate*u", "if(u, 2)", 15, "takes 3 arguments"},
		{"rate*u", "if(u = 1, 2, 3)", 15, "write =="},
		{"rate*u", "(u > 1 && v > 1)", 15, `write "and"`},
		{"rate*u", "(u > 1 ? 2 : 3)", 15, "if(condition, a, b)"},
		{"rate*u", "max([u, v], 1)", 15, "only interp"},
		{"rate*u", "sign", 15, "add it to [parameters], or write sign(...)"},
		{"rate*u", "power", 15, "add it to [parameters]"},
		{"rate*u", "0,5*u", 15, "decimals with a point"},
		{"rate*u", "max(0,5, u)", 15, "decimals with a point"},
		{"rate*u", "(u", 15, `add ")"`},
		{"rate*u", "u)", 15, `no "("`},
		{"rate*u", "", 15, "ends after"},
		{"rate*u", "u'", 15, "own equation"},
		{"rate*u", "u % 2", 15, "mod(a, b)"},
		{"rate*u", "u $ 2", 15, `"$ 2"`},
		{"rate*u", "u[1]", 15, "wrong number of indices"},
		{"rate*u", "u/(drag + 0.5)", 15, "always zero"},
		{"rate*u", "log(drag)", 15, "NaN"},
		{"rate*u", "1e999", 15, "finite"},
		{"rate*u", "normal(0, 1)", 15, "under [parameters]"},
		{"rate*u", "mod(t, 0)", 15, "always zero"},
		{"rate*u", "sum(u)", 15, "takes a range"},
		{last, "drag*v", 15, "in quotes"},
		{last, `"drag*v`, 15, "close the quotes"},
		{last, "'p'\n[definitions]\np = 'q'\nq = 'p'", 17, "p → q → p"},
		{last, "1\nw = 1", 16, "w has no initial value"},
		{last, "1\nv = 1", 16, "already given at f.toml:15"},
		{last, "1\n[definitions]\nrate = 1", 17, "also in [parameters]"},
		{`u = "v"`, `u' = "v"`, 14, "state alone"},
		{`u = "v"`, `"du/dt" = "v"`, 14, "state alone"},
		{`v = "2*u"`, "v0 = 1", 11, `did you mean "v"`},
		{`v = "2*u"`, "v = 1\nw = 1", 12, "no equation"},
		{"2*u", "2*v", 11, "v → v"},
		{"-0.5", `"t"`, 7, "[definitions]"},
		{"-0.5", `"u^2"`, 7, "u is a state"},
		{"-0.5", "0,5", 7, "decimals with a point"},
		{"-0.5", "nan", 7, "finite"},
		{"-0.5", "true", 7, "give a number"},
		{"-0.5", "{lo = 1, hi = 2}", 7, "uniform(1, 2)"},
		{"-0.5", "[[1, 2], [3]]", 7, "differ in length"},
		{"-0.5", "[]", 7, "empty"},
		{"-0.5", "[1, 2]", 15, `drag = "uniform(1, 2)"`},
		{"-0.5", "[1, 2, 3]", 15, "like drag[1]"},
		{`"2*u"`, "[1, 2]", 11, `v = "uniform(1, 2)"`},
		{"drag =", "t =", 7, "t is time"},
		{"drag =", `"drag[i]" =`, 7, "give an index its range"},
		{"drag =", `"drag[1..3]" =`, 7, "colon"},
		{"drag =", `"drag[1:2.5]" =`, 7, "whole number"},
		{"uniform(1, 2)", "uniform(2, 1)", 6, "reversed"},
		{"uniform(1, 2)", "loguniform(0, 1)", 6, "above 0"},
		{"uniform(1, 2)", "normal(0, -1)", 6, "standard deviation"},
		{"[initial]", "[initials]", 9, `did you mean "initial"`},
		{"horizon", "horizn", 2, `did you mean "horizon"`},
		{"2.0", "0", 2, "above 0"},
		{"2.0", `"rate"`, 2, "not a size"},
		{"2.0", `"1/0"`, 2, "always zero"},
		{"0.01, 0.1", "0.1, 0.01", 3, "step = [0.01, 0.1]"},
		{"0.01, 0.1", "0.01, 0.1, 1", 3, "too many"},
		{"step = [0.01, 0.1]\n\n[parameters]", "[parameters]\nstep = 0.1", 4, "above the first section"},
		{last, "1\nhorizon = 2", 16, "above the first section"},
		{last, "1\nname = 'my model'", 16, "above the first section"},
		{last, "1\nname = 'mine'", 16, "above the first section"},
		{last, "1\n[functions]\nstep = 0.1", 17, "above the first section"},
		{`"sample"`, `""`, 1, "name is empty"},
	} {
		_, err := Parse("f.toml", []byte(edited(c.old, c.new)))
		wantError(t, err, fmt.Sprintf("f.toml:%d: ", c.line), c.want)
	}
	_, err := Parse("f.toml", nil)
	wantError(t, err, "f.toml", "no equations")
}

func TestStepsAreCheckedOnlyWhenAsked(t *testing.T) {
	for assignment, want := range map[string]string{"horizon=0.05": "longer than the horizon", "step=1e-300": "above the limit of"} {
		wantError(t, parse(t, sample, assignment).CheckSteps(), assignment, want)
	}
	stepless := parse(t, edited("step = [0.01, 0.1]", ""))
	if smallest, largest := stepless.Steps(); stepless.HasSteps() || stepless.CheckSteps() != nil || smallest != 0.002 || largest != 0.02 {
		t.Errorf("without step, the steps are %v to %v", smallest, largest)
	}
}

func TestAHorizonAtTheEndIsFound(t *testing.T) {
	_, err := Parse("f.toml", []byte(edited("horizon = 2.0\n", "")+"horizon = 2\n"))
	wantError(t, err, "f.toml:15", "horizon is inside [equations]; move it above the first section")
}

func TestAnotherCodePageIsNamed(t *testing.T) {
	_, err := Parse("f.toml", []byte(edited("sample", "\x95\x5c\x8e\xa6"))) // Shift JIS, whose second byte is a backslash
	wantError(t, err, "f.toml:1", "save it as UTF-8")
}

// A name a letter away from a function's is as likely to be another function.
func TestNoSuggestionChangesTheMathematics(t *testing.T) {
	for _, name := range []string{"sinc", "acot", "asec", "log3", "erfi", "erfinv", "expit", "atan3", "logit", "fmod", "cosd", "sind", "signbit", "acoth", "maxx"} {
		_, err := Parse("f.toml", []byte(scalar(name+"(x)")))
		wantError(t, err, "unknown function", "[functions]")
	}
}

func TestLimitsRefuseBeforeAllocating(t *testing.T) {
	huge := make([]byte, MaxFileSize+1)
	dense, diagonal := builtin(t, "dense"), builtin(t, "diagonal")
	refusal := func(_ any, err error) error { return err }
	for want, attempt := range map[string]func() error{
		"4 MiB":             func() error { return refusal(Parse("f", huge)) },
		"limit of 200;":     func() error { return refusal(dense.Set("y=" + strings.Repeat("(", 1000))) },
		"4096 states":       func() error { return refusal(diagonal.Set("d=1e9")) },
		"100000 values":     func() error { return refusal(dense.Set("d=1000")) },
		"200000 operations": func() error { return refusal(dense.Set("y=sum(k=1:1e9, k)")) },
		"tasks are above":   func() error { return refusal(dense.Draw(1, Test, 0, MaxTasks)) },
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		wantError(t, attempt(), want)
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 2<<20 {
			t.Errorf("%s: allocated %d bytes", want, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

func TestEndlessExpansionsEnd(t *testing.T) {
	m := builtin(t, "linear")
	for want, assignments := range map[string][]string{
		"limit of 200000": {"a=sum(i=1:1e5, sum(j=1:1e5, 1))"},
		"operations":      {"equations.y=sum(i=1:1e5, sin(i*y))"},
		"deep":            {"definitions.p[i=1:9e4]=p[i+1]"},
		"smaller size":    {"parameters.p[1:1e5, i=1:1, 1:1, 1:0]=1", "parameters.q[i=1:1e5, 1:1e5*mod(i, 2)]=1"},
		"use smaller":     {"parameters.p[1:0]=1", "a=sum(i=1:1e5, sum(j=1:1e5, sum(k=1:0, 1)))"},
	} {
		_, err := m.Set(assignments...)
		wantError(t, err, want)
	}
	if got := len(builtin(t, "diagonal", fmt.Sprint("d=", MaxDimension)).System().States); got != MaxDimension {
		t.Errorf("%d states at the limit", got)
	}
}

// checkOutcome holds for any input: a marked error, or a sound model that survives being written out.
func checkOutcome(t *testing.T, m *Family, err error) {
	if err == nil {
		_, err = m.Draw(1, All, 0, 1)
	}
	if err != nil {
		if !errors.Is(err, fault.ErrInput) {
			t.Fatalf("unmarked error %v", err)
		}
		return
	}
	for i, node := range m.System().Nodes {
		if slices.ContainsFunc(node.Operands(), func(operand int32) bool { return int(operand) >= i }) {
			t.Fatalf("node %d is %v", i, node)
		}
	}
	for _, text := range []string{m.Source(), m.doc.render()} {
		again := parse(t, text)
		if m.rows != nil {
			again = withTasks(t, again, m.TasksCSV())
		}
		wantSame(t, text, again, m)
	}
}

func FuzzParse(f *testing.F) {
	for _, name := range Builtins() {
		f.Add(builtin(f, name).doc.render())
	}
	f.Add(edited("-0.5", "[[.5, 'é'], [0x1, 1_0e−1]]", "drag*", "drag[2,2]²*"))
	f.Add(dosing)
	f.Fuzz(func(t *testing.T, text string) {
		m, err := Parse("f.toml", []byte(text))
		checkOutcome(t, m, err)
	})
}

func FuzzSet(f *testing.F) {
	f.Add("d=2", "y=[1, 'uniform(0, 1)']")
	f.Add("A[1,i=1:2]=i", "equations.y[d]=-y[1]")
	f.Add("name='x'", "step=[.1,.2]")
	dense := builtin(f, "dense")
	f.Fuzz(func(t *testing.T, first, second string) {
		m, err := dense.Set(first, second)
		checkOutcome(t, m, err)
	})
}

func FuzzTasks(f *testing.F) {
	f.Add("rate,u\n1,2\n")
	f.Add("title\n\nid;Rate;U;drag\r\n\"a\";1,5;−2;1e3\n;;;\n")
	base := parse(f, sample)
	f.Fuzz(func(t *testing.T, text string) {
		m, err := base.WithTasks("t.csv", []byte(text))
		checkOutcome(t, m, err)
	})
}

package family_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

func tryImport(t *testing.T, name, text string, options family.ImportOptions) (*family.Imported, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return family.Import(t.Context(), path, options)
}

func mustImport(t *testing.T, name, text string, options family.ImportOptions) *family.Imported {
	t.Helper()
	imported, err := tryImport(t, name, text, options)
	if err != nil {
		t.Fatal(err)
	}
	return imported
}

// wantRefusal checks for an error in the input that holds all the parts.
func wantRefusal(t *testing.T, name, text string, parts ...string) {
	t.Helper()
	_, err := tryImport(t, name, text, family.ImportOptions{Horizon: 1})
	for _, part := range parts {
		if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), part) {
			t.Errorf("got %.300v, want a refusal with %q", err, part)
		}
	}
}

func wantNote(t *testing.T, imported *family.Imported, part string) {
	t.Helper()
	if !strings.Contains(strings.Join(imported.Notes, "\n"), part) {
		t.Errorf("no note has %q: %q", part, imported.Notes)
	}
}

func compiled(imported *family.Imported) *familyfile.Family {
	return (*familyfile.Family)(imported.Family)
}

// columnsAt solves the first task by RK4, and returns its states and outputs, and each state's slope as x'.
func columnsAt(t *testing.T, imported *family.Imported, end float64) map[string]float64 {
	t.Helper()
	const steps = 1000
	system := compiled(imported).System()
	task, err := compiled(imported).Draw(1, familyfile.Test, 0, 1)
	if err != nil {
		t.Fatal(err)
	}
	params, y := task.Float64s()[:len(system.Parameters)], task.Float64s()[len(system.Parameters):]
	h, slope := end/steps, make([]float64, len(y))
	for step := 0.0; step < steps && end > 0; step++ {
		start, stage := slices.Clone(y), slices.Clone(y)
		for i, node := range []float64{0, 0.5, 0.5, 1} {
			for j := range y {
				stage[j] = start[j] + node*h*slope[j]
			}
			system.Slope((step+node)*h, params, stage, slope)
			for j := range y {
				y[j] += h * slope[j] / []float64{6, 3, 3, 6}[i]
			}
		}
	}
	columns := map[string]float64{}
	system.Slope(end, params, y, slope)
	for i, name := range system.States {
		columns[name], columns[name+"'"] = y[i], slope[i]
	}
	if system.Observer != nil {
		outputs := make([]float64, len(system.Outputs))
		system.Observer.Slope(end, params, y, outputs)
		for i, name := range system.Outputs {
			columns[name] = outputs[i]
		}
	}
	return columns
}

func wantColumns(t *testing.T, imported *family.Imported, end float64, want map[string]float64) {
	t.Helper()
	got := columnsAt(t, imported, end)
	for name, x := range want {
		if y, shown := got[name]; !shown || !(math.Abs(y-x) <= 1e-9*max(1, math.Abs(x))) {
			t.Errorf("%s is %v, not %v, in\n%s", name, y, x, imported.Family.Source())
		}
	}
}

func TestVaryGivesRangesToNonzeroValues(t *testing.T) {
	const text = "par a=0.3, b=-2, off=0, n=2\nnumber c=5\n!d=2*a\nx'=-a*x+b+c+d+off\ny'=sum(1,n)of(x)\ninit x=4\n"
	varied := mustImport(t, "m.ode", text, family.ImportOptions{Vary: 0.1})
	for _, line := range []string{`a = "uniform(0.27, 0.33)"`, `b = "uniform(-2.2, -1.8)"`, "off = 0", "n = 2", "c = 5", `d = "2*a"`, `x = "uniform(3.6, 4.4)"`, "y = 0"} {
		if !strings.Contains(varied.Family.Source(), "\n"+line+"\n") {
			t.Errorf("no line %s in\n%s", line, varied.Family.Source())
		}
	}
	wantNote(t, varied, "m.ode:1: n sets a sum")
	fixed := mustImport(t, "m.ode", text, family.ImportOptions{})
	wantNote(t, fixed, "every value is fixed")
	if len(fixed.Family.Parameters()) != 0 {
		t.Errorf("%v vary unasked", fixed.Family.Parameters())
	}
}

func TestProposalsFollowTheModelsUnits(t *testing.T) {
	for _, unit := range []float64{1e-6, 1, 1e4} {
		// An oscillator of period 2π·unit, whose states have the sizes 3e-9 and 3e-9/unit.
		text := fmt.Sprintf("x'=v\nv'=-x/%g^2\ninit x=3e-9\n", unit)
		imported := mustImport(t, "m.ode", text, family.ImportOptions{Horizon: 20 * unit})
		// RK4's phase error is t·h⁴/120, which is 1e-3 at h = 0.28.
		smallest, largest := imported.Family.Steps()
		if largest > 0.28*unit || largest < 0.07*unit || math.Abs(largest/smallest-10) > 1e-9 {
			t.Errorf("unit %g: steps from %g to %g", unit, smallest, largest)
		}
		scales := compiled(imported).System().Scales
		if scales[0] != 3e-9 || math.Abs(scales[1]*unit/3e-9-1) > 1e-9 || imported.Stiff {
			t.Errorf("unit %g: scales %v, stiff %v", unit, scales, imported.Stiff)
		}
	}
}

func TestRoundingErrorGetsNoScale(t *testing.T) {
	imported := mustImport(t, "m.ode", "x'=-x\nnoise'=(x+0.1)-x-0.1\nidle'=0\ninit x=1\n", family.ImportOptions{})
	if scales := compiled(imported).System().Scales; !slices.Equal(scales, []float64{1, 1, 1}) {
		t.Errorf("scales %v", scales)
	}
}

func TestStiffnessIsToldByDegree(t *testing.T) {
	const relaxation = "x'=-%g*(x-cos(t))\ninit x=1\n@ total=10\n"
	if mild := mustImport(t, "m.ode", fmt.Sprintf(relaxation, 3.0), family.ImportOptions{}); mild.Stiff || strings.Contains(mild.Family.Source(), "stiff") {
		t.Errorf("called stiff: %q", mild.Notes)
	}
	if fast := mustImport(t, "m.ode", "x'=300*y\ny'=-300*x\ninit x=1\n@ total=10\n", family.ImportOptions{}); fast.Stiff {
		t.Errorf("a fast oscillation is called stiff: %q", fast.Notes)
	}
	const relay = "x'=y\ny'=-sign(x)\ninit x=1\n@ total=300\n"
	if _, largest := mustImport(t, "m.ode", relay, family.ImportOptions{}).Family.Steps(); largest < 1e-3 {
		t.Errorf("jumps pass for a fast rate: the largest step is %g", largest)
	}
	stiff := mustImport(t, "m.ode", "x'=-2000*(x-y)\ny'=-y\ninit x=1,y=1\n@ total=10,dt=0.1\n", family.ImportOptions{})
	wantNote(t, stiff, "is stiff: its fastest rate, 2e+03")
	wantNote(t, stiff, "own step, 0.1, is too long")
	if _, largest := stiff.Family.Steps(); !stiff.Stiff || largest*2000 > 2.001 || compiled(stiff).CheckSteps() != nil {
		t.Errorf("stiff %v, with a largest step of %g", stiff.Stiff, largest)
	}
	const robertson = "a'=-0.04*a+1e4*b*c\nb'=0.04*a-1e4*b*c-3e7*b^2\nc'=3e7*b^2\ninit a=1\n@ total=1e5\n"
	wantNote(t, mustImport(t, "m.ode", robertson, family.ImportOptions{}), "too stiff for explicit methods")
}

func TestATrialThatStopsSaysWhereAndStillImports(t *testing.T) {
	wantNote(t, mustImport(t, "m.ode", "x'=x^2\ninit x=1\n", family.ImportOptions{}), "near t = 1")
	wantNote(t, mustImport(t, "m.ode", "par a=1\nv'=v/(exp(v)-1)\n", family.ImportOptions{}), "m.ode:2: in v, v/(exp(v) - 1) is 0/0")
}

func TestTheHorizonIsGuessedFromTheSolution(t *testing.T) {
	for name, c := range map[string]struct {
		rates       [2]string
		least, most float64
	}{
		"a slow decay":                  {[2]string{"(divide (minus x) 1000)", "0"}, 4000, 20000},
		"a quick one":                   {[2]string{"(times -1e6 x)", "0"}, 4e-6, 2e-5},
		"cycles":                        {[2]string{"y", "(minus x)"}, 2 * math.Pi, 8 * math.Pi},
		"a slow decay after a fast one": {[2]string{"(times -100 x)", "(minus y)"}, 4, 20},
		"growth":                        {[2]string{"x", "0"}, 5, 20},
		"a steady drift":                {[2]string{"1", "0"}, 10, 10},
	} {
		imported := mustImport(t, "m.xml", sbml(list("Parameters", parameter("x", 1), parameter("y", 1)),
			list("Rules", rule("rateRule", "x", c.rates[0]), rule("rateRule", "y", c.rates[1]))), family.ImportOptions{})
		wantNote(t, imported, "is a guess")
		if horizon := imported.Family.Horizon(); horizon < c.least || horizon > c.most {
			t.Errorf("%s: the horizon is %g", name, horizon)
		}
	}
}

func TestBadOptionsAndCancellation(t *testing.T) {
	for _, options := range []family.ImportOptions{{Horizon: -1}, {Horizon: math.NaN()}, {Horizon: math.Inf(1)}, {Vary: 1}, {Vary: -0.1}, {Vary: math.NaN()}} {
		if _, err := tryImport(t, "m.ode", "x'=-x\n", options); !errors.Is(err, fault.ErrInput) {
			t.Errorf("%+v: got %v", options, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := family.Import(ctx, "testdata/enzyme.xml", family.ImportOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	wantRefusal(t, "m.toml", "horizon = 1\n", "a family file already")
	wantRefusal(t, "m.xml", "", "does not start as XML")
	wantRefusal(t, "m.ode", "", "no differential equation")
}

// A damaged file is imported or refused, and never gives a panic or a failure of another kind.
func TestDamagedModelsAreRefusedCleanly(t *testing.T) {
	enzyme, err := os.ReadFile("testdata/enzyme.xml")
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(3, 4))
	for _, text := range []string{string(enzyme), growingCell, everySpelling, networks} {
		// Tags move whole, so that most of the XML stays well formed.
		pieces := strings.Split(text, "")
		if text[0] == '<' {
			pieces = strings.SplitAfter(text, ">")
		}
		for range 300 {
			damaged := slices.Clone(pieces)
			damaged[random.IntN(len(pieces))] = []string{"", pieces[random.IntN(len(pieces))]}[random.IntN(2)]
			ctx, cancel := context.WithCancel(t.Context())
			cancel() // spares the trial solve
			path := filepath.Join(t.TempDir(), "model")
			if err := os.WriteFile(path, []byte(strings.Join(damaged, "")), 0o600); err != nil {
				t.Fatal(err)
			}
			if _, err := family.Import(ctx, path, family.ImportOptions{}); !errors.Is(err, fault.ErrInput) && !errors.Is(err, context.Canceled) {
				t.Fatalf("got %v for\n%s", err, strings.Join(damaged, ""))
			}
		}
	}
}

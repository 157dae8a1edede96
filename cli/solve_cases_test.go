package cli_test

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// solveCases are models and tableaux on which a solver easily gives a wrong number, or the wrong reason for none.
var solveCases = map[string]string{
	"pulse.toml": `horizon = 100; step = [0.01, 0.05]; [initial]; v = 0; [equations]
v = "-0.1*v + 5*(tanh((t - 53)/0.05) - tanh((t - 54)/0.05))"`,
	"valve.toml": `horizon = 0.5; step = 0.01; [initial]; pressure = 101325; valve = 0.5; [equations]
pressure = "-0.01*pressure"; valve = "300*(1 - valve)"`,
	"hill.toml": `horizon = 12; step = [0.05, 0.25]; [parameters]; ktr = 2; [initial]; depot = 100; mid = 0; mid2 = 0; c = 0; effect = 0; [equations]
depot = "-ktr*depot"; mid = "ktr*(depot - mid)"; mid2 = "ktr*(mid - mid2)"; c = "ktr*mid2/30 - 0.2*c"; effect = "c^1.5/(1 + c^1.5) - 0.5*effect"`,
	"logistic.toml": `horizon = 20; step = [0.01, 0.05]; [initial]; v = 0; [equations]
v = "-0.1*v + 10/(1 + exp(-100*(t - 10)))/(1+exp(100*(t-11)))"`,
	"sign.toml": `horizon = 10; step = [0.01, 0.05]; [initial]; v = 0; [equations]
v = "-v + 0.5*(1 + (t - 3.1234)/abs(t - 3.1234))"`,
	"gate.toml": `horizon = 1; step = [0.01, 0.05]; [initial]; volts = -40; gate = 0; [equations]; volts = "0"
gate = "0.1*(volts + 40)/(1 - exp(-(volts + 40)/10))*(1 - gate) - gate"`,
	"bodies.toml": `horizon = 1; step = 0.01; [initial]; x = [-0.5, 0.5]; [equations]
"x[i=1:2]" = "sum(j=1:2, 0.5*(x[i] - x[j])/(x[i] - x[j])^2)"`,
	"heat.toml": `horizon = 0.1; step = [1e-6, 1e-5]; [sizes]; n = 200; [initial]; "u[i=0:n-1]" = "cos(2*pi*i/n)"; [equations]
"u[i=0:n-1]" = "n^2*(u[mod(i - 1, n)] - 2*u[i] + u[mod(i + 1, n)])"`,
	"decay.toml": `horizon = 1; [initial]; y = 1; [equations]; y = "-y"`,

	"six.json":     `{"format": "rknn-tableau", "version": 1, "a": [[], [0.5], [0, 0.5], [0, 0, 1]], "b": [1, 2, 2, 1]}`,
	"printed.json": printedPair(`"1/8"`),
	"typo.json":    printedPair(`"-1/8"`),
	"rounded.json": printedPair("0.12501"),
}

// printedPair is bs3 as books print it, with the slope at the new point as a stage.
func printedPair(lastEmbedded string) string {
	return `{"format": "rknn-tableau", "version": 1, "a": [[], ["1/2"], [0, "3/4"], ["2/9", "1/3", "4/9"]], "b": ["2/9", "1/3", "4/9", 0],
"b_embedded": ["7/24", "1/4", "1/3", ` + lastEmbedded + `]}`
}

func solveAmongCases(t *testing.T) {
	files := map[string]string{}
	for name, text := range solveCases {
		files[name] = strings.ReplaceAll(text, "; ", "\n")
	}
	solveIn(t, files)
}

// solveOne returns the cells of one task's last row, by column.
func solveOne(t *testing.T, line string) (cell func(column string) string, log string) {
	t.Helper()
	out, log := solveCommand(t, 0, line+" --samples 1")
	records := solveRecords(t, out)
	return func(column string) string { return records[len(records)-1][slices.Index(records[0], column)] }, log
}

func TestSolveGivesTheRightValue(t *testing.T) {
	solveAmongCases(t)
	heat := math.Exp(-0.1 * math.Pow(400*math.Sin(math.Pi/200), 2))
	for _, test := range []struct {
		line, column string
		want         float64
		warning      string
	}{
		{"dopri5 --family pulse.toml --rtol 1e-9", "v", 0.09565685, "keep to the family's largest, 0.05"},
		{"vern9 --family pulse.toml --rtol 1e-9 --max-step 0.5", "v", 0.09565685, ""},
		{"dopri5 --family duffing --rtol 1e-11", "t", 5, ""},
		{"dopri5 --family duffing --rtol 1e-3 --max-step 5", "t", 5, ""},
		{"rk4 --family valve.toml --step 0.005", "valve", 1, ""},
		{"verner6 --family hill.toml --rtol 1e-8", "effect", 0.659365106, ""},
		{"vern7 --family hill.toml --rtol 1e-9", "effect", 0.659365106, ""},
		{"vern8 --family hill.toml --rtol 1e-9", "effect", 0.659365106, ""},
		{"rk4 --family logistic.toml --step 0.01", "v", 3.86902822, ""},
		{"tsit5 --family logistic.toml --rtol 1e-9", "v", 3.86902822, "keep to the family's largest"},
		{"dopri5 --family sign.toml --rtol 1e-9", "v", 0.99896835, "keep to the family's largest"},
		{"rk4 --family gate.toml --step 0.01 --set equations.gate=(1-gate)/exprel(-(volts+40)/10)-gate", "gate", 0.43233236, ""},
		{"dopri5 --family bodies.toml --rtol 1e-9 --set equations.x[i=1:2]=sum(j=1:2,if(i==j,0,0.5/(x[i]-x[j])))", "x[2]", math.Sqrt(3) / 2, ""},
		{"rk4 --family vanderpol --set horizon=2000 --step 0.1", "evaluations", 80_000, ""},
		{"tsit5 --family vanderpol --set horizon=2000 --rtol 1e-6", "t", 2000, ""},
		{"rk4 --family vanderpol --set horizon=0.05 --step 0.1", "t", 0.05, ""},
		{"rk4 --family heat.toml --step 1e-5", "u[0]", heat, ""},
		{"tsit5 --family heat.toml --rtol 1e-9 --every 0.05", "u[0]", heat, ""},
		{"abm4 --family decay.toml --step 0.05 --set equations.y=floor(20*t)", "y", 10.5, "the starter of abm4 took most steps"},
		{"rk4 --family decay.toml --step 0.001 --set outputs.odds=y/(1-y) --every 1", "odds", 1 / (math.E - 1), "the output odds is +Inf at t = 0"},
		{"rk4 --family decay.toml --step 0.001 --set outputs.odds=y/(1-y)", "odds", 1 / (math.E - 1), ""},
		{"six.json --family decay.toml --step 0.001 --set equations.y=1", "y", 7, "b of six sum to 6, not 1"},
		{"rounded.json --family decay.toml --rtol 1e-9", "y", 1 / math.E, "b_embedded of rounded sum to 1.00001"},
	} {
		cell, log := solveOne(t, test.line)
		got, err := strconv.ParseFloat(cell(test.column), 64)
		if err != nil || !(math.Abs(got-test.want) < 1e-8) || cell("status") != "ok" {
			t.Errorf("solve %s: %s is %s and %s, want %v", test.line, test.column, cell(test.column), cell("status"), test.want)
		}
		if !strings.Contains(log, test.warning) || test.warning == "" && strings.Contains(log, "warning") {
			t.Errorf("solve %s said %q, want %q", test.line, log, test.warning)
		}
	}
}

func TestSolveSaysWhyATaskDiverged(t *testing.T) {
	solveAmongCases(t)
	for line, want := range map[string]string{
		"rk4 --family valve.toml --step 0.01":                                         "try smaller steps",
		"rk4 --family decay.toml --step 0.1 --set equations.y=-100*y^3":               "try smaller steps",
		"rk4 --family gate.toml --step 0.01":                                          "is 0/0 at t = 0; ",
		"abm4 --family gate.toml --step 0.01":                                         "is 0/0 at t = 0; ",
		"dopri5 --family gate.toml --rtol 1e-6":                                       "1/exprel(x)",
		"dopri5 --family bodies.toml --rtol 1e-9":                                     "(x[1] - x[1])^2) is 0/0",
		"verner6 --family hill.toml --step 0.05":                                      "c^1.5 is (-",
		"rk4 --family decay.toml --step 1e-4 --set equations.y=sin(t-0.5)/(t-0.5)":    "is 0/0 at t = 0.5",
		"ab3 --family decay.toml --step 0.125 --set equations.y=sin(t-0.75)/(t-0.75)": "is 0/0 at t = 0.75",
		"tsit5 --family decay.toml --rtol 1e-6 --set equations.y=sqrt(0.5-t)":         "sqrt(0.5 - t) is sqrt(-",
		"tsit5 --family decay.toml --rtol 1e-6 --set equations.y=2*y^2":               "without bound at t = 0.5",
		"tsit5 --family decay.toml --rtol 1e-6 --set equations.y=-2*sign(y)":          "by t = 0.5",
		"bs3 --family decay.toml --rtol 1e-6 --set equations.y=-1e9*y":                "the equations are stiff",
	} {
		cell, log := solveOne(t, line)
		if cell("status") != "diverged" || !strings.Contains(log, want) || strings.Contains(log, "smaller steps") != strings.Contains(want, "smaller steps") {
			t.Errorf("solve %s is %s, and said %q; want %q", line, cell("status"), log, want)
		}
	}
	if _, log := solveCommand(t, 2, "ab2 --family decay.toml --step 0.1 --samples 1 --set equations.y=mod(1e9*t,1)"); !strings.Contains(log, "switch many times in each step") {
		t.Errorf("endless switches gave %q", log)
	}
	if _, log := solveCommand(t, 2, "typo.json --family vanderpol --rtol 1e-8"); !strings.Contains(log, "b_embedded of typo sum to 0.75") {
		t.Errorf("a wrong sign gave %q", log)
	}
}

func TestSolveTakesALastRowOfBForFree(t *testing.T) {
	solveAmongCases(t)
	for _, steps := range []string{"--step 0.03", "--rtol 1e-5"} {
		got, _ := solveCommand(t, 0, "printed.json --family vanderpol --samples 3 "+steps)
		if want, _ := solveCommand(t, 0, "bs3 --family vanderpol --samples 3 "+steps); got != want {
			t.Errorf("%s gives\n%sbut bs3 gives\n%s", steps, got, want)
		}
	}
}

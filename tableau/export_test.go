package tableau_test

import (
	"go/format"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// hostile tries to end a comment, a string or a line in every target language.
const hostile = "coding: utf-7 +AAo- */ =# \"\"\" ''' \\end{array} ^^M #= /* BREAK\nBREAK(\rBREAK(\u2028\u0085\f\x00\xff\u202e ??/\n%s {{.}} \\"

func exported(tb testing.TB, method *tableau.Tableau, format string) string {
	tb.Helper()
	var out strings.Builder
	if err := method.Export(&out, format); err != nil {
		tb.Fatal(err)
	}
	return out.String()
}

func TestHeaderGivesFamilyStepsAndOrders(t *testing.T) {
	want := regexp.MustCompile(`(?s)^(//|#|%) .*Classical order: +1,.*Family: +"decay".*Family order: +2,.*Step range: +0.01 to 0.1.*Horizon: +1;`)
	for _, format := range tableau.Formats() {
		if header, _, _ := strings.Cut(exported(t, load(t, fixture), format), "\n\n"); !want.MatchString(header) {
			t.Errorf("%s begins\n%s", format, header)
		}
	}
}

func TestUsersTextChangesOnlyTheHeader(t *testing.T) {
	tame, wild := load(t, fixture), load(t, fixture)
	tame.Name = "x"
	wild.Name, wild.Source, wild.Training.FamilyName = "*/\n#é(X)\\", hostile, hostile
	fact := regexp.MustCompile(`(?m)^(//|#|%) (Name|Source|Family): +"[\pL -~]*"\n`)
	for _, format := range tableau.Formats() {
		got := fact.ReplaceAllString(exported(t, wild, format), "")
		if got != fact.ReplaceAllString(exported(t, tame, format), "") {
			t.Errorf("%s:\n%s", format, got)
		}
	}
}

func TestNamesBecomeIdentifiers(t *testing.T) {
	for name, want := range map[string]string{
		"": "method", "方法": "method", "3 Body--Problem!": "3_body_problem", strings.Repeat("abc ", 99): strings.Repeat("_abc", 10)[1:],
	} {
		method := load(t, "euler")
		method.Name = name
		if !strings.Contains(exported(t, method, "c"), " rknn_"+want+"_step(") {
			t.Errorf("%q is not spelled %s", name, want)
		}
	}
}

func TestExportRefusals(t *testing.T) {
	method := load(t, "bs3")
	wantInputError(t, method.Export(io.Discard, "scypi"), `did you mean "scipy"?`)
	wantInputError(t, method.Export(io.Discard, "../c"), "choose one of c, go,")
	method.BEmbedded[0] += 1e-6
	wantInputError(t, method.Export(io.Discard, "diffrax"), "differ by -1e-06")
	method.B[0] = 1
	wantInputError(t, method.Export(io.Discard, "diffrax"), "weights that sum to 1")
}

func TestGoExportIsFormatted(t *testing.T) {
	code := exported(t, load(t, "dopri5"), "go")
	if tidy, err := format.Source([]byte(code)); err != nil || string(tidy) != code {
		t.Errorf("error %v in\n%s", err, code)
	}
}

// These targets are not run, so this pins what their sources ask for.
func TestFormsOfTheTargetsThatAreNotRun(t *testing.T) {
	pair, plain := load(t, "heun2"), load(t, "midpoint")
	pair.BEmbedded = []float64{1, 0}
	for _, test := range []struct {
		method *tableau.Tableau
		format string
		want   []string
	}{
		{pair, "julia", []string{
			"A = [ 0.0 0.0 0.0 1.0 0.0 0.0 0.5 0.5 0.0 ] c = [0.0, 1.0, 1.0] b = [0.5, 0.5, 0.0] b_embedded = [1.0, 0.0, 0.0]",
			"A, c, b, 2; αEEst = b_embedded, adaptiveorder = 1, fsal = true, stability_size = 2.0,"}},
		{plain, "julia", []string{"A, c, b, 2; fsal = true,", "adaptive = false"}},
		{pair, "diffrax", []string{
			"a_lower=( np.array([1.0]), np.array([0.5, 0.5]), ), b_sol=np.array([0.5, 0.5, 0.0]),",
			"b_error=np.array([-0.5, 0.5, 0.0]), c=np.array([1.0, 1.0]),", "def error_order(self, terms: Any) -> int: return 2"}},
		{plain, "diffrax", []string{"b_error=np.zeros(3),", "return (y1, None, *rest)"}},
		{load(t, "dopri5"), "latex", []string{`{c|ccccccc}`, `\frac{8}{9} & \frac{19372}{6561} & -\frac{25360}{2187}`, `& \frac{1}{40} \end`}},
		{load(t, fixture), "latex", []string{`0.5000001 & 0.5000001 \\`, `& -1 \times 10^{-7} & \frac{3}{4} \\`}},
	} {
		code := strings.Join(strings.Fields(exported(t, test.method, test.format)), " ")
		for _, want := range test.want {
			if !strings.Contains(code, want) {
				t.Errorf("%s: no %q in\n%s", test.format, want, code)
			}
		}
	}
}

func ExampleTableau_Export() {
	midpoint, _ := tableau.Classical("midpoint")
	if err := midpoint.Export(os.Stdout, "latex"); err != nil {
		panic(err)
	}
	// Output:
	// % An explicit Runge-Kutta method, exported by rknn-gpu.
	// %
	// % Name:            "midpoint"
	// % Source:          "Runge (1895), the midpoint rule"
	// % Stages:          2
	// % Classical order: 2, on every smooth ODE
	// % Family:          none recorded
	// \[
	// \renewcommand{\arraystretch}{1.3}
	// \begin{array}{c|cc}
	//   0 \\
	//   \frac{1}{2} & \frac{1}{2} \\
	//   \hline
	//   & 0 & 1
	// \end{array}
	// \]
}

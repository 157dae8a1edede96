package family_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/family"
)

const everySpelling = `# cell.ode: all the spellings
" a comment that XPPAUT shows {a=9}
param Rate = 2, b=3 c=.5e1, zero
p d=-1  # a remark
n Ten=10
!twice = 2*RATE
f(b, T) = B*t + c
dV/dt = -rate*v
W' = F(1, 2) \
     + twice
drive = ten*SIN(T)
z '= DRIVE
v(0)=1
i w=4, Z=1
aux drive=drive
aux P.E=v^2
@ TOTAL=3, dt=0.002 meth=rk4, xhi=9
d
anything at all
`

func TestXPPAUTsSpellings(t *testing.T) {
	for _, lineEnd := range []string{"\n", "\r\n"} {
		imported := mustImport(t, "cell.ode", strings.ReplaceAll(everySpelling, "\n", lineEnd), family.ImportOptions{})
		wantColumns(t, imported, 1, map[string]float64{
			"V": math.Exp(-2), "W": 15, "z": 11 - 10*math.Cos(1), "drive": 10 * math.Sin(1), "P_E": math.Exp(-4),
		})
		f := imported.Family
		if smallest, _ := f.Steps(); f.Name() != "cell" || f.Horizon() != 3 || smallest != 0.002 || compiled(imported).Description() != "all the spellings" {
			t.Errorf("got\n%s", f.Source())
		}
	}
}

// The values are those that XPPAUT 6.11 gives.
func TestXPPAUTsOperatorsBindAsThere(t *testing.T) {
	for formula, want := range map[string]float64{
		"2^3^2": 64, "2**3": 8, "-x^2": -4, "1<x+5": 6, "3*x>1": 3, "-x<1": 0, "x>1&x<3": 1, "0&1|1": 1, "1|0+4": 5, "not(x)+1": 1,
		"if(x>3)then(1)else(if(x==2)then(7)else(8))": 7, "flr(-x/3)": -1, "mod(-x,3)": 1, "heav(x-2)": 1, "log(x)-ln(x)": 0,
		"erfc(x)": math.Erfc(2), "atan2(1,x)": math.Atan2(1, 2), "PI": math.Pi, "sum(1,3)of(i'*x)": 12, "sum(2,1)of(x)+1": 1,
	} {
		imported := mustImport(t, "m.ode", "x'="+formula+"\ninit x=2\n", family.ImportOptions{Horizon: 1e-9})
		wantColumns(t, imported, 0, map[string]float64{"x'": want})
	}
	wantNote(t, mustImport(t, "m.ode", "x'=t<1+2\n", unit), "m.ode:1: XPPAUT compares before")
	if plain := mustImport(t, "m.ode", "x'=(t<1)*2+(t>0&t<2)\n", unit); strings.Contains(plain.Family.Source(), "compares") {
		t.Errorf("got %q", plain.Notes)
	}
}

func TestXPPAUTsArrays(t *testing.T) {
	imported := mustImport(t, "m.ode", `
u0'=0
u[1..3]'=u[j-1]+[j*2]
%[1..2]
g[j]=shift(u0,[j+1])
v[j]'=g[j]*u[1]
%
u[0..3](0)=[j]^2+1
init v[1..2]=7
`, unit)
	if got := imported.Family.States(); !slices.Equal(got, []string{"u0", "u1", "u2", "u3", "v1", "v2"}) {
		t.Errorf("states %v", got)
	}
	wantColumns(t, imported, 0, map[string]float64{"u3": 10, "u1'": 3, "u3'": 11, "v2": 7, "v1'": 10, "v2'": 20})
}

const networks = `table w % 6 0 10 t^2
special ring=conv(periodic,3,1,w,u0)
special mirror=conv(even,3,1,w,u0)
special open=conv(0,3,1,w,u0)
special m=mmult(3,2,w,u0)
u[0..2]'=ring([j])
u[0..2](0)=10^[j]
aux a=mirror(2)
aux b=open(0)+open(2)
aux c=m(1)
aux between=w(3)
aux beyond=w(-1)
`

func TestXPPAUTsTablesAndNetworks(t *testing.T) {
	// The table holds 0, 4, 16, 36, 64 and 100.
	wantColumns(t, mustImport(t, "m.ode", networks, unit), 0, map[string]float64{
		"u0'": 164, "u2'": 416, "a": 560, "b": 164 + 400, "c": 36 + 640 + 10000, "between": 10, "beyond": -2,
	})
}

func TestXPPAUTsSurprisesGetNotes(t *testing.T) {
	imported := mustImport(t, "m.ode", "par a=1/2\nx'=a*t+early\nearly=late\nlate=0\nbdry x-1\n@ t0=3\n# \\alpha\nnonsense\n", unit)
	wantColumns(t, imported, 1, map[string]float64{"x": 3.5, "time": 4})
	for _, note := range []string{"m.ode:1: XPPAUT takes only a number", "m.ode:3: early reads late", "m.ode:5: boundary", "m.ode:6: the model starts at t0 = 3", "m.ode:7: a backslash"} {
		wantNote(t, imported, note)
	}
}

func TestXPPAUTsOtherEquationsAreRefusedByNameAndLine(t *testing.T) {
	for statement, want := range map[string]string{
		"global 1 x-1 {x=0}": "global is an event", "wiener w": "wiener is noise", "markov z 2": "markov is noise",
		"y'=ran(1)": "ran is noise", "y'=delay(x,1)": "delay is a delay", "0=x-y": "algebraic", "solv y=1": "algebraic",
		"y(t+1)=y": "difference equation", "@ meth=discrete": "a map", "y(t)=int{exp(-t)#y}": "integral equation",
		"export {x} {y}": "never loaded", "#include other.ode": "no other file", "table w w.tab": "no other file",
		"special z=gill(0,x)": "special z=gill", "@ dt=-0.1": "runs forward", "y'=besselj(0,x)": "besselj",
		"par X=1": "already declared at line 1", "y'=k": `unknown name "k"`, "init y=1": "no differential equation",
		"y'=2x": "expected an operator", "y'=(x": `")" should follow`, "y'=max(x)": "takes 2", "hello": "cannot read",
		"!a=x": "changes with time", "y'=shift(x,x)": "must be numbers", "y'=shift(x,2)": "passes the end", "%[1..2]": "no end",
		"y[1..999999]'=1": "limit of 100000", "y[1..5000]'=1": "limit of 4096", "y'=sum(1,9999)of(sum(1,9999)of(x))": "limit of 1000000",
		"f(" + strings.Repeat("a,", 2000) + "b)=1": "limit of 1000 arguments",
		"y'=" + strings.Repeat("(", 2000):          "limit of 1000",
	} {
		wantRefusal(t, "m.ode", "x'=-x\n"+statement+"\n", "m.ode:2: ", want)
	}
	wantRefusal(t, "m.ode", "x'=sum(1,300000)of(x)", "200000 operations")
	wantRefusal(t, "m.ode", "x'=1"+strings.Repeat("\n", 4<<20), "limit of 4 MiB")
}

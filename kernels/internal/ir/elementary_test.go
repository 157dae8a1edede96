package ir_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/peer"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/kerneltest"
)

type elementary struct {
	name      string
	op        ir.Op
	std       func(x, y float64) float64
	low, high float64 // of |x|
}

func unary(f func(float64) float64) func(x, y float64) float64 {
	return func(x, _ float64) float64 { return f(x) }
}

var elementaries = []elementary{
	{"exp", ir.OpExp, unary(math.Exp), 1e-20, 745},
	{"log", ir.OpLog, unary(math.Log), 1e-320, 1e308},
	{"sin", ir.OpSin, unary(math.Sin), 1e-20, 1e14},
	{"cos", ir.OpCos, unary(math.Cos), 1e-20, 1e14},
	{"tan", ir.OpSin, unary(math.Tan), 1e-20, 1e14},
	{"cot", ir.OpCos, func(x, _ float64) float64 { return 1 / math.Tan(x) }, 1e-20, 1e14},
	{"atan", ir.OpAtan, unary(math.Atan), 1e-300, 1e300},
	{"sinh", ir.OpSinh, unary(math.Sinh), 1e-20, 710},
	{"cosh", ir.OpCosh, unary(math.Cosh), 1e-20, 710},
	{"tanh", ir.OpTanh, unary(math.Tanh), 1e-20, 1e3},
	{"power", ir.OpPow, math.Pow, 1e-300, 1e300},
}

func (e elementary) run(t *testing.T, x, y []float64) []float64 {
	device := cpu.Open(1)
	defer func() { _ = device.Close() }()
	return kerneltest.Map(t, device, [][]float64{x, y}, func(b *ir.Builder, in []ir.Value) []ir.Value {
		v := b.Emit(e.op, in[:e.op.Arity()]...)
		if e.name == "tan" || e.name == "cot" {
			v = b.Div(v, b.Emit(ir.OpSin+ir.OpCos-e.op, in[0]))
		}
		return []ir.Value{v}
	})[0]
}

const ulpScript = `
import math, sys, mpmath
mpmath.mp.prec = 200
name, worst = sys.argv[1], (0.0, 0.0, 0.0)
for line in sys.stdin:
    x, y, got = map(float.fromhex, line.split())
    want = getattr(mpmath, name)(*([x, y] if name == "power" else [x]))
    if got != float(want):
        error = float(abs(got - want) / math.ulp(float(want)))
        worst = max(worst, (error if error == error else math.inf, x, y))
print(*worst)
`

func TestElementaryFunctionsAreWithinFourUlp(t *testing.T) {
	python := peer.Python(t, "mpmath")
	for _, e := range elementaries {
		rng := rand.New(rand.NewPCG(3, 4))
		x, y := make([]float64, 6000), make([]float64, 6000)
		for i := range x {
			x[i] = [...]float64{
				math.Exp(math.Log(e.low) + rng.Float64()*(math.Log(e.high)-math.Log(e.low))),
				3 * rng.Float64(),
				min(e.high, 750) * rng.Float64(),
				min(e.high, float64(1+rng.IntN(1<<rng.IntN(30)))*math.Pi/2), // where the reduction cancels
			}[i%4]
			y[i] = (2*rng.Float64() - 1) * min(100, 700/math.Abs(math.Log(x[i])))
			if rng.IntN(2) == 0 && e.name != "log" {
				x[i], y[i] = -x[i], math.Trunc(y[i])
			}
		}
		var lines strings.Builder
		for i, got := range e.run(t, x, y) {
			fmt.Fprintf(&lines, "%x %x %x\n", x[i], y[i], got)
		}
		command := exec.Command(python, "-c", ulpScript, e.name)
		command.Stdin = strings.NewReader(lines.String())
		output, err := command.CombinedOutput()
		var ulps float64
		if _, scanErr := fmt.Sscan(string(output), &ulps); err != nil || scanErr != nil || ulps > 4 {
			t.Errorf("%s: %v", e.name, err)
		}
		t.Logf("%s: worst error in ulp, x, y: %s", e.name, output)
	}
}

func TestElementaryFunctionsAtSpecialValues(t *testing.T) {
	special := []float64{0, math.Inf(1), math.NaN(), 1, 2, 3, 0.5, 1000, 1<<53 + 2, 1<<52 + 1}
	for _, v := range special {
		special = append(special, -v)
	}
	var x, y []float64
	for _, u := range special {
		for _, v := range special {
			x, y = append(x, u), append(y, v)
		}
	}
	for _, e := range elementaries {
		for i, got := range e.run(t, x, y) {
			want := e.std(x[i], y[i])
			if e.high == 1e14 && math.Abs(x[i]) > 1e15 {
				want = math.NaN()
			}
			same := math.Signbit(got) == math.Signbit(want) && (got == want || math.Abs(got/want-1) < 1e-13)
			if !same && (!math.IsNaN(got) || !math.IsNaN(want)) {
				t.Errorf("%s(%v, %v) = %v, want %v", e.name, x[i], y[i], got, want)
			}
		}
	}
}

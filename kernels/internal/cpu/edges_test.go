package cpu

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/kerneltest"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

func TestSpecialValuesAndDistantRows(t *testing.T) {
	for _, backend := range Backends() {
		checkSpecialValues(t, open(t, Portable, 1), open(t, backend, 1))
		checkDistantRows(t, open(t, Portable, 1), open(t, backend, 1))
	}
}

// checkSpecialValues gives every operation every triple of the numbers on which instruction sets differ.
func checkSpecialValues(t *testing.T, want, got target.Device) {
	special := []float64{0, math.Copysign(0, -1), 1, -1, math.SmallestNonzeroFloat64, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	inputs := make([][]float64, 3)
	for i := range len(special) * len(special) * len(special) {
		for row := range inputs {
			inputs[row] = append(inputs[row], special[i%len(special)])
			i /= len(special)
		}
	}
	compareMaps(t, want, got, inputs, func(b *ir.Builder, x []ir.Value) []ir.Value {
		results := []ir.Value{b.Emit(ir.OpSqrt, x[0]), b.Scale(2, x[0]), b.Shift(x[0], 63), b.Shift(x[0], -63), b.Shift(x[0], -1)}
		for op := ir.OpAdd; op <= ir.OpSelect; op++ {
			results = append(results, b.Emit(op, x[:op.Arity()]...))
		}
		return results
	})
}

// checkDistantRows reads and writes further than NEON's offsets reach, in more places than it has registers for.
func checkDistantRows(t *testing.T, want, got target.Device) {
	const rows, tasks = 3000, 3
	rng := rand.New(rand.NewPCG(5, 6))
	inputs, partners := make([][]float64, rows), rng.Perm(rows)
	for row := range inputs {
		for range tasks {
			inputs[row] = append(inputs[row], rng.NormFloat64())
		}
	}
	compareMaps(t, want, got, inputs, func(b *ir.Builder, x []ir.Value) (results []ir.Value) {
		for row, partner := range partners {
			results = append(results, b.Sub(x[row], x[partner]))
		}
		return results
	})
}

// compareMaps wants the same bits, except that one NaN is as good as another.
func compareMaps(t *testing.T, want, got target.Device, inputs [][]float64, function func(*ir.Builder, []ir.Value) []ir.Value) {
	t.Helper()
	gotRows := kerneltest.Map(t, got, inputs, function)
	for row, values := range kerneltest.Map(t, want, inputs, function) {
		for task, x := range values {
			if y := gotRows[row][task]; math.Float64bits(x) != math.Float64bits(y) && (!math.IsNaN(x) || !math.IsNaN(y)) {
				t.Fatalf("%s: row %d of task %d is %v, want %v", got.Name(), row, task, y, x)
			}
		}
	}
}

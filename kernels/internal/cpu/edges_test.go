package cpu

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/kerneltest"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

func TestSpecialValuesDistantRowsAndCarries(t *testing.T) {
	for _, backend := range Backends() {
		checkSpecialValues(t, open(t, Portable, 1), open(t, backend, 1))
		checkDistantRows(t, open(t, Portable, 1), open(t, backend, 1))
		checkCarries(t, open(t, Portable, 1), open(t, backend, 1), 100)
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

// checkCarries runs loops that are all carries: they copy each other in chains and circles, or latch on a few masks.
func checkCarries(t *testing.T, want, got target.Device, trials int) {
	rng := rand.New(rand.NewPCG(7, 8))
	pick := func(values []ir.Value) ir.Value { return values[rng.IntN(len(values))] }
	for range trials {
		b := &ir.Builder{}
		constants := append(b.Params(2), b.Load(b.Bind(ir.Binding{}), 0, 4)...)
		rows := b.Load(b.Bind(ir.Binding{StepRows: 4}), 0, 4)
		carried := make([]ir.Value, 1+rng.IntN(150))
		for i := range carried {
			carried[i] = b.Carry(pick(constants))
		}
		read := carried[:1+len(carried)/4]
		values := slices.Concat(constants, rows, read)
		for range len(carried) {
			values = append(values, b.Add(pick(values), pick(values)))
		}
		masks := make([]ir.Value, 1+rng.IntN(10))
		for i := range masks {
			masks[i] = b.Less(b.Const(2*rng.Float64()), pick(values))
		}
		out := b.Bind(ir.Binding{CandidateRows: len(carried)})
		for i, c := range carried {
			next := b.Select(pick(masks), pick(values), c)
			if i < len(read) {
				next = pick([]ir.Value{next, pick(read), pick(read), pick(values)})
			}
			b.Store(out, i, b.Advance(c, next))
		}
		p, err := b.Finish("carries")
		if err != nil {
			t.Fatal(err)
		}
		kerneltest.Compare(t, want, got, p, rng, 1+rng.IntN(20))
	}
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

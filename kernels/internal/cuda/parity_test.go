package cuda

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/kerneltest"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

var unpaced = pace{launch: math.Inf(1), thread: math.Inf(1)}

func compareRandomPrograms(t *testing.T, d *device, trials int) {
	reference, rng := openCPU(t, 1), rand.New(rand.NewPCG(4, 0))
	sizes := []int{1, tile - 1, tile, tile + 1, 100, 1000, chains*tile + 1}
	for trial := range trials {
		kerneltest.Compare(t, reference, d, kerneltest.Random(rng), rng, sizes[trial%len(sizes)])
	}
}

func TestRandomProgramsMatchTheCPU(t *testing.T) {
	onEveryGPU(t, func(t *testing.T, d *device) { compareRandomPrograms(t, d, 140) })
}

func TestRandomProgramsMatchTheCPUWhenMemoryIsShort(t *testing.T) {
	const memory = 1280 << 10
	onStandIn(t, cudatest.Options{MemoryBytes: memory}, func(d *device, driver *cudatest.Driver) {
		compareRandomPrograms(t, d, 70)
		if r := driver.Report(t); r.PeakBytes < memory/2 {
			t.Errorf("only %d of %d bytes were used", r.PeakBytes, memory)
		}
	})
}

func TestOperationsOnSpecialValues(t *testing.T) {
	special := []float64{0, math.Copysign(0, -1), 1, -1.5, 1 + 0x1p-30, 1 - 0x1p-30, 0x1p-1070, -0x1p-1022,
		math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	inputs := make([][]float64, 3)
	for i, n := 0, len(special); i < n*n*n; i++ {
		for row, index := range []int{i % n, i / n % n, i / n / n} {
			inputs[row] = append(inputs[row], special[index])
		}
	}
	ops := []ir.Op{ir.OpSqrt}
	for op := ir.OpAdd; op <= ir.OpSelect; op++ {
		ops = append(ops, op)
	}
	onEveryGPU(t, func(t *testing.T, d *device) {
		outputs := kerneltest.Map(t, d, inputs, func(b *ir.Builder, x []ir.Value) (results []ir.Value) {
			for _, op := range ops {
				results = append(results, b.Emit(op, x[:op.Arity()]...))
			}
			return results
		})
		for row, op := range ops {
			for i, got := range outputs[row] {
				a, b, c := inputs[0][i], inputs[1][i], inputs[2][i]
				want := (&ir.Instr{Op: op}).Eval(a, b, c)
				if math.Float64bits(got) != math.Float64bits(want) && (!math.IsNaN(got) || !math.IsNaN(want)) {
					t.Fatalf("operation %d of %v, %v, %v gives %v, want %v", op, a, b, c, got, want)
				}
			}
		}
	})
}

// Whole numbers add exactly in any order, so the sums have closed forms.
func TestSumsOverManyTasksAndCandidates(t *testing.T) {
	const sums = 2*sumsPerRound + 1
	onEveryGPU(t, func(t *testing.T, d *device) {
		s := target.NewSession(t.Context(), d)
		defer s.Free()
		b := &ir.Builder{}
		scaled := b.Mul(b.Param(), b.Load(b.Bind(ir.Binding{}), 0, 1)[0])
		for i := range sums {
			b.Sum(b.Add(scaled, b.Const(float64(i))))
		}
		routine := s.Compile("series", b)
		for _, size := range [][2]int{{1_000_003, 1}, {5000, 7}, {2, maxCandidates + 2}} {
			tasks, candidates := size[0], size[1]
			counting := make([]float64, max(tasks+1, candidates))
			for i := range counting {
				counting[i] = float64(i + 1)
			}
			d.pace = unpaced // so that only the grid's limit divides the launch
			got := routine.Run(tasks, candidates, 0, counting[:candidates], s.Upload(counting[:tasks+1], tasks+1))
			must(t, s.Err())
			for i := range got {
				if want := (i/sums+1)*tasks*(tasks+1)/2 + i%sums*tasks; got[i] != float64(want) {
					t.Fatalf("%d tasks: sum %d of candidate %d is %v, want %d", tasks, i%sums, i/sums, got[i], want)
				}
			}
		}
	})
}

func TestChunksDoNotChangeSums(t *testing.T) {
	const instructions = 120 // of a block, roughly
	onEveryGPU(t, func(t *testing.T, d *device) {
		for _, tasks := range []int{70, chains * tile, 3*chains*tile + 5} {
			d.pace, d.reserve = unpaced, 0
			want := oscillatorSums(t, d, 20, tasks, 3, 4)
			for _, blocks := range []int{1, 7, chains + 3} {
				d.pace.launch = float64(blocks * instructions)
				d.reserve = math.MaxInt / 2 // keeps buffers on the host
				if got := oscillatorSums(t, d, 20, tasks, 3, 4); !slices.Equal(got, want) {
					t.Fatalf("%d tasks from %d blocks at a time: sums %v, want %v", tasks, blocks, got, want)
				}
			}
		}
	})
}

// The search can then take the same path on either device.
func TestTrajectorySumsHaveTheCPUsBits(t *testing.T) {
	onEveryGPU(t, func(t *testing.T, d *device) {
		for _, tasks := range []int{5, 100, chains * tile} {
			if got, want := oscillatorSums(t, d, 20, tasks, 3, 9), oscillatorSums(t, openCPU(t, 1), 20, tasks, 3, 9); !slices.Equal(got, want) {
				t.Fatalf("%d tasks: sums %v, want %v", tasks, got, want)
			}
		}
	})
}

func TestLargeProgram(t *testing.T) {
	const params, carries, sums, tasks, candidates = 1300, 1000, 700, 40, 2
	run := func(t *testing.T, d target.Device) []float64 {
		b := &ir.Builder{}
		theta, x := b.Params(params), b.Load(b.Bind(ir.Binding{}), 0, 1)[0]
		state, final := make([]ir.Value, carries), make([]ir.Value, carries)
		for i := range state {
			state[i] = b.Carry(b.Mul(x, theta[i]))
		}
		for i := range state {
			final[i] = b.Advance(state[i], b.Dot(theta[i+297:][:3], []ir.Value{state[(i+1)%carries], state[i*7%carries], x}))
		}
		b.Sum(final[:sums]...)
		s := target.NewSession(t.Context(), d)
		defer s.Free()
		result := s.Compile("large", b).Run(tasks, candidates, 3, normals(1, candidates*params), s.Upload(normals(2, tasks), tasks))
		must(t, s.Err())
		return result
	}
	onEveryGPU(t, func(t *testing.T, d *device) {
		if !slices.Equal(run(t, d), run(t, openCPU(t, 1))) {
			t.Error("the sums differ from the CPU's")
		}
	})
}

// ownPlaces runs candidates with steps and rows of their own, and returns the sums and all that was stored.
func ownPlaces(t *testing.T, d target.Device, stepCounts ...int) []float64 {
	const tasks = tile + 9
	b := &ir.Builder{}
	theta, start := b.Param(), b.Load(b.Bind(ir.Binding{CandidateRows: 1}), 0, 1)[0]
	x, previous := b.Carry(start), b.Carry(theta)
	next := b.Add(b.Mul(b.Scale(0.1, theta), previous), b.Load(b.Bind(ir.Binding{StepRows: 2}), 1, 1)[0])
	b.Store(b.Bind(ir.Binding{StepRows: 1}), 0, next)
	b.Sum(b.Advance(x, next), start, b.Advance(previous, x))

	s := target.NewSession(t.Context(), d)
	defer s.Free()
	l, stored := target.Launch{Tasks: tasks, Params: normals(3, len(stepCounts))}, 0
	for i, steps := range slices.Backward(stepCounts) {
		l.Add(steps, i%2, 3*i, stored)
		stored += steps
	}
	inputs := s.Upload(normals(1, (3*len(stepCounts)+2*l.Steps)*tasks), tasks)
	out := s.Upload(make([]float64, (stored+1)*tasks), tasks)
	l.Buffers, l.Sums = []target.Buffer{inputs, inputs, out}, make([]float64, 3*l.Candidates)
	s.Compile("own_places", b).Queue(l)
	rows := s.Read(out, 0, make([]float64, (stored+1)*tasks))
	must(t, s.Err())
	return append(rows, l.Sums...)
}

func TestCandidatesHaveTheirOwnStepsAndRows(t *testing.T) {
	onEveryGPU(t, func(t *testing.T, d *device) {
		for _, d.reserve = range []int{0, math.MaxInt / 2} { // the second keeps buffers on the host
			for _, steps := range [][]int{{3}, {4, 0, 1, 9, 2}} {
				if !slices.Equal(ownPlaces(t, d, steps...), ownPlaces(t, openCPU(t, 1), steps...)) {
					t.Errorf("steps %v, reserve %d: the results differ from the CPU's", steps, d.reserve)
				}
			}
		}
	})
}

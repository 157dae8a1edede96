package cuda

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(tb testing.TB, err error, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			tb.Fatalf("the error is %v, which lacks %q", err, part)
		}
	}
}

func openCPU(tb testing.TB, threads int) target.Device {
	d := cpu.Open(threads)
	tb.Cleanup(func() { must(tb, d.Close()) })
	return d
}

func withGPU(t *testing.T, body func(*device)) {
	t.Helper()
	d, err := Open(0, nil)
	must(t, err)
	body(d.(*device))
	must(t, d.Close())
}

// onStandIn also demands that closing the device leaves the driver clean.
func onStandIn(t *testing.T, o cudatest.Options, body func(*device, *cudatest.Driver)) {
	t.Helper()
	cudatest.Enter(t, o, func(driver *cudatest.Driver) {
		withGPU(t, func(d *device) { body(d, driver) })
		driver.CheckClean(t)
	})
}

// onEveryGPU runs body on the stand-in, and on the first real GPU if there is one.
func onEveryGPU(t *testing.T, body func(*testing.T, *device)) {
	t.Run("stand-in", func(t *testing.T) {
		onStandIn(t, cudatest.Options{}, func(d *device, _ *cudatest.Driver) { body(t, d) })
	})
	if cudatest.Active() {
		return
	}
	if _, err := Devices(); err == nil || cudatest.Tagged() {
		t.Run("installed", func(t *testing.T) { withGPU(t, func(d *device) { body(t, d) }) })
	}
}

func normals(seed uint64, n int) []float64 {
	rng, data := rand.New(rand.NewPCG(seed, 0)), make([]float64, n)
	for i := range data {
		data[i] = rng.NormFloat64()
	}
	return data
}

// oscillator takes Euler steps of Van der Pol's equation from two input rows, with
// the step size and damping as parameters, and sums powers of where it ends.
func oscillator(sums int) *ir.Builder {
	b := &ir.Builder{}
	theta, start := b.Params(2), b.Load(b.Bind(ir.Binding{}), 0, 2)
	h := b.Scale(1e-3, b.Abs(theta[0]))
	x, v := b.Carry(start[0]), b.Carry(start[1])
	force := b.Sub(b.Mul(b.Mul(b.Abs(theta[1]), b.Sub(b.Const(1), b.Mul(x, x))), v), x)
	x, v = b.Advance(x, b.Add(x, b.Mul(h, v))), b.Advance(v, b.Add(v, b.Mul(h, force)))
	for range sums {
		b.Sum(x)
		x = b.Mul(x, b.Scale(0.1, v))
	}
	return b
}

// runOscillator returns the sums for inputs that depend on the sizes alone.
func runOscillator(s *target.Session, sums, tasks, candidates, steps int) []float64 {
	start := s.Upload(normals(1, 2*tasks), tasks)
	return s.Compile("oscillator", oscillator(sums)).Run(tasks, candidates, steps, normals(2, 2*candidates), start)
}

func oscillatorSums(t *testing.T, d target.Device, sums, tasks, candidates, steps int) []float64 {
	t.Helper()
	s := target.NewSession(t.Context(), d)
	defer s.Free()
	result := runOscillator(s, sums, tasks, candidates, steps)
	must(t, s.Err())
	return result
}

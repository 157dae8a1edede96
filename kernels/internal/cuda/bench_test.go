package cuda

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// BenchmarkGPUAgainstCPU times whole steps on the first GPU, transfers included,
// and the same steps on all of the CPU's cores.
func BenchmarkGPUAgainstCPU(b *testing.B) {
	const sums, steps = 40, 100
	gpu, err := Open(0, nil)
	if errors.Is(err, ErrUnavailable) {
		b.Skip(err)
	}
	must(b, err)
	defer func() { must(b, gpu.Close()) }()
	cpu := openCPU(b, 0)
	b.Logf("%s against %s", gpu.Name(), cpu.Name())
	for _, size := range [][2]int{{32, 256}, {1024, 256}, {4096, 1}, {1 << 20, 1}} {
		tasks, candidates := size[0], size[1]
		b.Run(fmt.Sprintf("tasks=%d/candidates=%d", tasks, candidates), func(b *testing.B) {
			params := normals(2, 2*candidates)
			prepare := func(d target.Device) (step func()) {
				s := target.NewSession(context.Background(), d)
				b.Cleanup(s.Free)
				routine, start := s.Compile("oscillator", oscillator(sums)), s.Upload(normals(1, 2*tasks), tasks)
				step = func() {
					routine.Run(tasks, candidates, steps, params, start)
					must(b, s.Err())
				}
				step()
				return step
			}
			onGPU, onCPU := prepare(gpu), prepare(cpu)
			for b.Loop() {
				onGPU()
			}
			gpuTime, start, runs := b.Elapsed().Seconds()/float64(b.N), time.Now(), 0
			for ; runs == 0 || time.Since(start) < b.Elapsed(); runs++ {
				onCPU()
			}
			b.ReportMetric(time.Since(start).Seconds()/float64(runs)/gpuTime, "cpu-time/gpu-time")
		})
	}
}

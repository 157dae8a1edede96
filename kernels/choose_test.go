package kernels

import (
	"testing"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu"
)

func TestAGPUIsChosenOnlyForLongWideWork(t *testing.T) {
	const dataCentre, laptop = 108 * 32, 20 * 2 // float64 units
	long := Work{Operations: 1e13, Width: 1e6, Launches: 1e3}
	for name, c := range map[string]struct {
		work    Work
		backend cpu.Backend
		units   float64
		wantGPU bool
	}{
		"long and wide":             {long, cpu.AVX2, dataCentre, true},
		"no work":                   {Work{}, cpu.Portable, dataCentre, false},
		"short":                     {Work{Operations: 1e11, Width: 1e6, Launches: 1e3}, cpu.AVX2, dataCentre, false},
		"narrow":                    {Work{Operations: 1e13, Width: 32, Launches: 1e3}, cpu.AVX2, dataCentre, false},
		"in tiny launches":          {Work{Operations: 1e13, Width: 1e6, Launches: 1e8}, cpu.AVX2, dataCentre, false},
		"slow float64":              {long, cpu.AVX2, laptop, false},
		"slow float64, slower host": {long, cpu.Portable, laptop, true},
	} {
		const cores = 4
		onGPU, onCPU := c.work.secondsOnGPU(c.units), c.work.secondsOnCPU(c.backend, cores)
		if onGPU < onCPU != c.wantGPU {
			t.Errorf("%s: %.3g s on the GPU, and %.3g s on the CPU", name, onGPU, onCPU)
		}
	}
}

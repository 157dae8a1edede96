package kernels

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cuda"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// Work is a rough size of what a session will do, from which "auto" chooses a device.
type Work struct {
	Operations float64 // in all
	Width      float64 // tasks times candidates, in a typical launch
	Launches   float64
}

// The model behind the choice. The GPU's figures are guesses from specifications, not
// measurements, so each leans towards the CPU.
const (
	// Operations in a second, for each CPU core.
	generatedRate, portableRate = 4e10, 2e9

	gpuStartSeconds  = 3     // for a context, and for the driver to compile
	gpuLaunchSeconds = 10e-6 // for each launch
	gpuUnitRate      = 0.5e9 // for each float64 unit: a third of its clock
	gpuThreadRate    = 5e7   // for each thread, whose operations wait for each other
)

func (w Work) secondsOnCPU(backend cpu.Backend, cores int) float64 {
	rate := generatedRate
	if backend == cpu.Portable {
		rate = portableRate
	}
	return w.Operations / (rate * float64(cores))
}

func (w Work) secondsOnGPU(float64Units float64) float64 {
	rate := min(float64Units*gpuUnitRate, max(1, w.Width)*gpuThreadRate)
	return gpuStartSeconds + w.Launches*gpuLaunchSeconds + w.Operations/rate
}

// openFaster returns GPU 0 if it works and should finish the work first, and otherwise the CPU.
func (o Options) openFaster() (target.Device, error) {
	backend, err := cpuBackend()
	if err != nil {
		return nil, err
	}
	gpus, err := cuda.Devices()
	if err != nil {
		return o.openCPU()
	}
	// The devices add in different orders, so the choice ignores o.Threads, which must never change a result.
	onCPU, onGPU := o.Work.secondsOnCPU(backend, runtime.GOMAXPROCS(0)), o.Work.secondsOnGPU(cuda.Float64Units(gpus[0]))
	if !(onGPU < onCPU) {
		o.notifyf("chose the CPU, which should finish this much work sooner than %s", gpus[0])
		return o.openCPU()
	}
	device, err := cuda.Open(0, o.Notify)
	switch {
	case err == nil:
		o.notifyf("chose %s, which should finish this much work sooner than the CPU", gpus[0])
		return device, nil
	case errors.Is(err, cuda.ErrUnavailable):
		return o.openCPU()
	}
	return o.fallBack(err)
}

func (o Options) notifyf(format string, args ...any) {
	if o.Notify != nil {
		o.Notify(fmt.Sprintf(format, args...))
	}
}

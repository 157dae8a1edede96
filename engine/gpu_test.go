package engine_test

import (
	"strings"
	"testing"
	"time"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func needGPU(tb testing.TB) {
	if _, err := kernels.GPUs(); err != nil {
		tb.Skip(err)
	}
}

func trainOn(tb testing.TB, device string, s tableau.Settings) *engine.Result {
	result, err := engine.Train(tb.Context(), load(tb, "pendulum"), engine.TrainOptions{Options: engine.Options{Device: device, Seed: 1}, Settings: s})
	if err != nil {
		tb.Fatal(err)
	}
	return result
}

// BenchmarkGPUTraining times whole runs, with the driver's compiling, on the first
// GPU and then on the CPU. It fails unless they learn equally good methods.
func BenchmarkGPUTraining(b *testing.B) {
	needGPU(b)
	for name, s := range map[string]tableau.Settings{
		"search-3": {Stages: 3},
		"search-4": {Stages: 4},
		"paper":    {Method: "paper", Samples: 65_536, Steps: 10_000},
	} {
		b.Run(name, func(b *testing.B) {
			var gpu *engine.Result
			for b.Loop() {
				gpu = trainOn(b, "0", s)
			}
			start := time.Now()
			cpu := trainOn(b, "cpu", s)
			b.ReportMetric(time.Since(start).Seconds()/(b.Elapsed().Seconds()/float64(b.N)), "cpu-time/gpu-time")
			if v := gpu.Verdict; !strings.HasPrefix(v.Device, "cuda") || !near(v.Ratio, float64(cpu.Verdict.Ratio), 0.1) {
				b.Errorf("ratio %.3g on %s, but %.3g on the CPU", v.Ratio, v.Device, cpu.Verdict.Ratio)
			}
		})
	}
}

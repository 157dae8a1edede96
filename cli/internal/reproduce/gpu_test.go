package reproduce

import (
	"math"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func TestAReplayOnAGPUFollowsTheCPU(t *testing.T) {
	cudatest.Enter(t, cudatest.Options{Devices: 2}, func(gpu *cudatest.Driver) {
		const steps = 20
		record := &tableau.Training{FamilyName: "vanderpol", Seed: 1, Settings: tableau.Settings{Samples: 40}}
		run := &engine.Result{Tableau: &tableau.Tableau{Training: record}, Steps: steps}
		want := testLab(t).replay(run)[steps-1].theta
		for _, device := range []string{"0", "1"} {
			l, err := openLab(t.Context(), engine.Options{Device: device})
			if err != nil {
				t.Fatal(err)
			}
			before := gpu.Report(t).Launches
			moments := l.replay(run)
			if launches := gpu.Report(t).Launches - before; l.err != nil || launches < steps {
				t.Fatalf("device %s: %d launches, %v", device, launches, l.err)
			}
			gpu.CheckClean(t)
			for i, got := range moments[steps-1].theta {
				if !(math.Abs(got-want[i]) < 1e-9) {
					t.Errorf("device %s: coefficient %d is %v, but on the CPU %v", device, i, got, want[i])
				}
			}
		}
	})
}

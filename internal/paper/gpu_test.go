package paper_test

import (
	"reflect"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// One tile of tasks has the same sums on both devices, so the whole run must have the same bits.
func TestRunningAheadOnAGPUChangesNothing(t *testing.T) {
	cudatest.Enter(t, cudatest.Options{}, func(gpu *cudatest.Driver) {
		c := config(3, 3, 32)
		c.Steps, c.LossSteps, c.LearningRate = 450, 10, 1 // which blows up now and then
		onCPU := testbedtest.New(t, "brusselator")
		want := train(t, onCPU, c, 1).State
		if want.Setbacks == 0 {
			t.Fatal("the run never drops steps")
		}

		session, err := kernels.Open(t.Context(), kernels.Options{Device: "0", RequireGPU: true})
		if err != nil {
			t.Fatal(err)
		}
		loss, got := paper.NewLoss(testbed.New(session, onCPU.Family, onCPU.Seed), c), paper.Start(c.Stages, 1)
		before := gpu.Report(t)
		for _, stop := range []int{123, c.Steps} { // as when a checkpoint is resumed
			for trainer := paper.NewTrainer(c, loss, got); got.Step < stop; {
				if _, finite := trainer.Advance(); !finite {
					t.Fatalf("step %d failed: %v", got.Step, session.Err())
				}
			}
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, but on the CPU %+v", got, want)
		}
		after, most := gpu.Report(t), int64(c.Steps/100+2+want.Setbacks)
		if waits, copies := after.Waits-before.Waits, after.Copies-before.Copies; waits > most || copies > 3*most {
			t.Errorf("%d waits and %d copies for %d steps and %d setbacks", waits, copies, c.Steps, want.Setbacks)
		}
		if err := session.Close(); err != nil {
			t.Error(err)
		}
		gpu.CheckClean(t)
	})
}

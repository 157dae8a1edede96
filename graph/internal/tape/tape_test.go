//go:build !cuda

package tape_test

import (
	"math"
	"testing"
	"time"

	"github.com/rknn-gpu/rknn-gpu/graph/internal/tape"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

func losses(tb testing.TB, family string, c tape.Config, tasks int) (*paper.Loss, *tape.Loss) {
	tb.Helper()
	p := testbedtest.New(tb, family)
	config := paper.Config{Stages: c.Stages, Order: c.Order, Samples: tasks, LossSteps: c.LossSteps,
		LossWeight: c.LossWeight, TaylorWeight: c.TaylorWeight, Reference: testbed.Pack(testbed.Classical(c.Stages)[0]).Packed}
	lowered, batch := paper.NewLoss(p, config), p.Draw(familyfile.Training, 0, tasks)
	buffers := []kernels.Buffer{batch.Buffer, p.Session.Upload(paper.Label(batch, config), tasks), batch.Expand(c.Order).Terms}
	if err := p.Session.Err(); err != nil {
		tb.Fatal(err)
	}
	taped, err := tape.New(p.System, c, buffers)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = taped.Close() })
	return lowered, taped
}

func TestLoweredLossMatchesTheTapeMachine(t *testing.T) {
	const start = `horizon = 1; step = [0.01, 0.1]; [parameters]; a = "uniform(1, 2)"; [initial]; y = "uniform(0.5, 1)"; [equations]; y = `
	for _, test := range []struct {
		family               string
		stages, order, steps int
	}{
		{"vanderpol", 3, 3, 1}, {"square", 2, 4, 1}, {"linear", 1, 3, 2}, {"brusselator", 4, 3, 1}, {"duffing", 2, 3, 3}, {"kepler", 2, 3, 1},
		{start + `"sin(a*t) - tanh(y) + exp(-y)*log(1 + y)"`, 2, 3, 2},
		{start + `"atan(y) - sinh(y)/cosh(a*y) + sqrt(y)"`, 2, 3, 1},
		{start + `"cot(y) - tan(y/2) - y^a"`, 2, 3, 1},
		{start + `"max(y^2, 0.5) - min(a, 2*y) - abs(y - 0.7)"`, 2, 3, 1},
	} {
		// With the weights of training, the scaled error of a random method would hide the regulariser.
		for _, weights := range [][2]float64{{2, 0}, {0, 3}} {
			c := tape.Config{Stages: test.stages, Order: test.order, LossSteps: test.steps, LossWeight: weights[0], TaylorWeight: weights[1]}
			lowered, taped := losses(t, test.family, c, 37)
			for seed := range uint64(2) {
				theta := paper.Start(test.stages, seed).Weights
				want, err := taped.Sums(theta)
				if err != nil {
					t.Fatal(err)
				}
				for i, got := range lowered.Routine.Run(lowered.Tasks, 1, 0, theta, lowered.Parts[0].Buffers...) {
					if !(math.Abs(got-want[i]) <= 1e-11*math.Abs(want[i])) {
						t.Errorf("%s %+v: sum %d is %v, but the tape machine gives %v", test.family, c, i, got, want[i])
					}
				}
			}
		}
	}
}

// BenchmarkAgainstTheTapeMachine gives the tape machine's time for the paper's loss and gradient, over the lowered program's.
func BenchmarkAgainstTheTapeMachine(b *testing.B) {
	lowered, taped := losses(b, "vanderpol", tape.Config{Stages: 3, Order: 3, LossSteps: 1, LossWeight: 1, TaylorWeight: paper.DefaultTaylorWeight}, paper.DefaultSamples)
	theta := paper.Start(3, 1).Weights
	for b.Loop() {
		if _, err := taped.Sums(theta); err != nil {
			b.Fatal(err)
		}
	}
	start := time.Now()
	for range b.N {
		lowered.Routine.Run(lowered.Tasks, 1, 0, theta, lowered.Parts[0].Buffers...)
	}
	b.ReportMetric(b.Elapsed().Seconds()/time.Since(start).Seconds(), "speed-up")
}

package reproduce

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

var dimensions = []float64{1, 2, 4, 8, 16, 32}

const (
	timedSteps      = 41
	convergingTasks = 256 // fewer than are timed, since thousands of steps are taken
)

func scaling(l *lab, e *Experiment) {
	e.setup = fmt.Sprintf("Three stages are trained on y′ = Ay (dense) and y′ = By² (diagonal) in 1 to 32 dimensions. "+
		"The time is the median of %d optimiser steps on %d tasks. The paper does not say what accuracy it counts its epochs to; "+
		"here the count runs until γ < 1, the paper's mark of an improvement, on %d tasks. The search has no such steps, and is left out.",
		timedSteps, paper.DefaultSamples, convergingTasks)
	e.data = [][]string{{"family", "dimension", "seconds_per_step", "seed", "steps_to_converge"}}
	axis := chart.Axis{Label: "dimension d", Log: true}
	times := page.Figure{Title: "Time for one optimiser step", Caption: "A cost that grows as d or as d² has the slope of order 1 or 2.",
		Chart: chart.Chart{X: axis, Y: chart.Axis{Label: "milliseconds", Log: true}, Slopes: []int{1, 2}}}
	counts := page.Figure{Title: "Steps until γ < 1", Chart: chart.Chart{X: axis, Y: chart.Axis{Label: "optimiser steps", Log: true}}}
	for i, name := range []string{"dense", "diagonal"} {
		timeLine, countLine := chart.Series{Name: name, Style: chart.Subject(2 + i)}, chart.Series{Name: name, Style: chart.Subject(2 + i), Band: true}
		seconds, bySeed := make([]float64, len(dimensions)), make([][]float64, seeds)
		for k, d := range dimensions {
			var steps []float64
			l.onDevice(l.family(name, fmt.Sprint("d=", d)), l.options.Seed, func(p *testbed.Testbed) {
				seconds[k], steps = secondsPerStep(p), stepsToConverge(p)
			})
			if l.err != nil {
				return
			}
			timeLine.Add(d, 1000*seconds[k])
			countLine.Points = append(countLine.Points, spread(d, steps))
			for seed, count := range steps {
				bySeed[seed] = append(bySeed[seed], count)
				e.data = append(e.data, slices.Concat([]string{name}, cells(d, seconds[k]), []string{strconv.FormatUint(l.options.Seed+uint64(seed), 10)}, cells(count)))
			}
		}
		times, counts = with(times, timeLine), with(counts, countLine)

		exponent := slope(dimensions, seconds)
		e.claim(fmt.Sprintf("On %s, the time for a step grows no faster than d².", name),
			criterion{fmt.Sprintf("the slope of the time against d is at most %g", 2+slack), "slope %s"}, read(exponent <= 2+slack, exponent))
		var readings []reading
		for _, steps := range bySeed {
			most := slices.Max(steps[1:])
			readings = append(readings, read(finite(steps[0]) && most <= 2*steps[0], steps[0], most))
		}
		e.claim(fmt.Sprintf("On %s, the number of steps does not grow much with d.", name),
			criterion{"γ < 1 is reached at every d, in at most twice the steps of d = 1", "%s at d = 1, at most %s at larger d"}, readings...)
	}
	e.show(times, counts)
}

func secondsPerStep(p *testbed.Testbed) float64 {
	config := paper.DefaultConfig(3, 3, paper.DefaultSamples)
	config.Steps = 1 // or else a GPU would take many in one call
	trainer := paper.NewTrainer(config, paper.NewLoss(p, config), paper.Start(config.Stages, p.Seed))
	seconds := make([]float64, timedSteps)
	for i := range seconds {
		start := time.Now()
		trainer.Advance()
		seconds[i] = time.Since(start).Seconds()
	}
	return median(seconds)
}

// stepsToConverge returns a count for each seed's start, or +Inf if γ never falls below 1.
func stepsToConverge(p *testbed.Testbed) []float64 {
	config := paper.DefaultConfig(3, 3, convergingTasks)
	loss, counts := paper.NewLoss(p, config), slices.Repeat([]float64{math.Inf(1)}, seeds)
	for i := range counts {
		trainer := paper.NewTrainer(config, loss, paper.Start(config.Stages, p.Seed+uint64(i)))
		for trainer.Step < config.Steps && p.Session.Err() == nil {
			m, ok := trainer.Advance()
			if ok && m.Gamma < 1 {
				counts[i] = float64(trainer.Step)
			}
			if !ok || m.Gamma < 1 {
				break
			}
		}
	}
	return counts
}

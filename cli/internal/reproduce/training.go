package reproduce

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// moment is the state of training at one step.
type moment struct {
	engine.Progress
	theta []float64
}

// replay repeats a three-stage run, and keeps every step of it.
func (l *lab) replay(run *engine.Result) (moments []moment) {
	record := run.Tableau.Training
	l.onDevice(l.family(record.FamilyName), record.Seed, func(p *testbed.Testbed) {
		config := paper.DefaultConfig(3, 3, record.Settings.Samples)
		trainer := paper.NewTrainer(config, paper.NewLoss(p, config), paper.Start(config.Stages, record.Seed))
		for trainer.Step < run.Steps && p.Session.Err() == nil {
			m, ok := trainer.Advance()
			if !ok {
				p.Session.Fail(fmt.Errorf("the loss is not finite at step %d", trainer.Step+1))
			}
			moments = append(moments, moment{engine.Progress{Step: trainer.Step, SquaredError: m.Squared, TaylorLoss: m.Taylor, Gamma: m.Gamma}, slices.Clone(trainer.Theta)})
		}
	})
	return moments
}

func (m moment) tableau() *tableau.Tableau {
	t := &tableau.Tableau{Name: fmt.Sprint("step ", m.Step)}
	t.A, t.B = scheme.Unpack(scheme.Of(scheme.Plain(3), m.theta))
	return t
}

// thinned keeps a moment each time the steps grow by 2%, the last one, and those named.
func thinned(moments []moment, also ...int) (history []engine.Progress) {
	for _, m := range moments {
		if len(history) == 0 || m.Step > history[len(history)-1].Step*51/50 || m.Step == len(moments) || slices.Contains(also, m.Step) {
			history = append(history, m.Progress)
		}
	}
	return history
}

func training(l *lab, e *Experiment) {
	e.setup = "The runs on Van der Pol are followed step by step. The charts show the first seed."
	e.data = [][]string{{"method", "seed", "optimiser_step", "squared_error", "taylor_loss", "gamma", "step", "ratio"}}
	r := threeStages("vanderpol")
	s := l.study(r, r.family)
	var rises, trades []reading
	for i, run := range l.train(r) {
		moments := l.replay(run)
		if l.err != nil {
			return
		}
		least := slices.MinFunc(moments, func(a, b moment) int { return cmp.Compare(a.SquaredError, b.SquaredError) })
		last := moments[len(moments)-1]
		snapshots := []moment{least, moments[(len(moments)-1)/30], moments[(len(moments)-1)/6]}
		trials := l.test([]*tableau.Tableau{snapshots[0].tableau(), snapshots[1].tableau(), snapshots[2].tableau()}, r.family)
		if l.err != nil {
			return
		}
		rise, fall := last.SquaredError/least.SquaredError, last.TaylorLoss/least.TaylorLoss
		rises = append(rises, read(rise >= 1.1 && fall < 1, float64(least.Step), rise, fall))
		early, final := trials[0].inside, s.paper[i].inside
		large, small := early[0].err/final[0].err, early.last().err/final.last().err
		trades = append(trades, read(large < 1 && small > 1, large, small))

		history := thinned(moments, least.Step)
		for _, p := range history {
			e.data = append(e.data, slices.Concat([]string{paperName, seedOf(run.Tableau), strconv.Itoa(p.Step)}, cells(p.SquaredError, p.TaylorLoss, p.Gamma), []string{"", ""}))
		}
		for k, t := range trials {
			for _, p := range t.inside {
				e.data = append(e.data, slices.Concat([]string{paperName, seedOf(run.Tableau), strconv.Itoa(snapshots[k].Step), "", "", ""}, cells(p.step, p.ratio)))
			}
		}
		if i == 0 {
			stages := ratioFigure("Error ratio at several points of training", "RK3", line("at the end", paperStyle, ratioOf, &trial{inside: final}),
				line(trials[0].Name+", least squared error", chart.Subject(3), ratioOf, trials[0]),
				line(trials[1].Name, chart.Rival(1), ratioOf, trials[1]), line(trials[2].Name, chart.Rival(0), ratioOf, trials[2]),
				line(searchName, searchStyle, ratioOf, &trial{inside: s.search.inside}))
			e.show(slices.Concat(append(report.LossFigures(history), stages), report.SearchFigures(l.train(r.searched())[0].History))...)
		}
	}
	if l.err != nil {
		return
	}
	e.claim("The squared error passes a minimum, then rises as the Taylor loss falls.",
		criterion{"from its minimum to the end, the squared error grows by at least 10% and the Taylor loss falls", "from step %s on: squared error × %s, Taylor loss × %s"}, rises...)
	e.claim("At that minimum the method is better than the final one at large steps, but not across the range.",
		criterion{"its error over the final method's is below 1 at h = 0.1, and above 1 at h = 0.01", "%s times its error at h = 0.1, %s times at 0.01"}, trades...)
}

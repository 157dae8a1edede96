package reproduce

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
)

var oscillatorFamilies = []string{"vanderpol", "brusselator"}

func oscillators(l *lab, e *Experiment) {
	e.setup = "Three stages are trained on two systems of two equations, and compared with RK3 and with the third-order Taylor series."
	winsThroughout := test{criterion{"the error ratio to RK3 is below 1 at each of the ten step sizes", "worst ratio %s"},
		func(t *trial) reading { return read(t.WorstStepRatio < 1, float64(t.WorstStepRatio)) }}
	beatsTaylor := test{criterion{"the error ratio to the Taylor series is below 1", "ratio %s"},
		func(t *trial) reading { return read(t.RatioToTaylor < 1, float64(t.RatioToTaylor)) }}
	for _, name := range oscillatorFamilies {
		s, title := l.study(threeStages(name), name), titles[name]
		if l.err != nil {
			return
		}
		e.judge(fmt.Sprintf("On %s, RK-NN has order 3 in the trained range.", title), s, hasOrderInside(3))
		e.judge(fmt.Sprintf("On %s, it beats RK3.", title), s, beatsReference)
		e.judge(fmt.Sprintf("On %s, it does so throughout the range.", title), s, winsThroughout)
		e.judge(fmt.Sprintf("On %s, it beats the third-order Taylor series.", title), s, beatsTaylor)
		e.show(with(s.errorFigure("Error on "+title, 3), line("Taylor series", chart.Rival(1), func(p point) float64 { return p.taylor }, s.search)),
			with(s.ratioFigure("Error ratio on "+title), line("Taylor series", chart.Rival(1), func(p point) float64 { return p.taylor / p.reference }, s.search)))
		e.record(s)
	}
}

// shift is a study on other tasks than those of its family.
type shift struct {
	study
	home study
}

// ratios returns a run's error ratio here and at home. Stiffer tasks make RK3
// itself diverge at large steps, so both are over the steps at which it does not.
func (s shift) ratios(t *trial) (here, home float64) {
	own := s.home.search
	if i := slices.Index(s.paper, t); i >= 0 {
		own = s.home.paper[i]
	}
	var kept, keptAtHome points
	for i, p := range t.inside {
		if finite(p.reference) && finite(own.inside[i].reference) {
			kept, keptAtHome = append(kept, p), append(keptAtHome, own.inside[i])
		}
	}
	return kept.ratio(), keptAtHome.ratio()
}

const whereStable = ", over the step sizes at which RK3 never diverges"

func (s shift) worse() test {
	return test{criterion{"the error ratio is higher than on the trained tasks" + whereStable, "ratio %s there, %s inside"},
		func(t *trial) reading { here, home := s.ratios(t); return read(here > home, here, home) }}
}

func (s shift) stillWins() test {
	return test{criterion{"the error ratio is below 1" + whereStable, "ratio %s"},
		func(t *trial) reading { here, _ := s.ratios(t); return read(here < 1, here) }}
}

func outside(l *lab, e *Experiment) {
	e.setup = "The methods for the two oscillators are tested on other parameters, other initial values and smaller steps. " +
		"Van der Pol was trained on a in (1, 2), u₀ in (−4, −3), v₀ in (0, 2); the Brusselator on b in (0.5, 2), u₀ in (1.5, 3), v₀ in (2, 3)."
	var figures []page.Figure
	shifted := func(name, where string, changes ...string) shift {
		s := shift{l.study(threeStages(name), name, changes...), l.study(threeStages(name), name)}
		if l.err == nil {
			figures = append(figures, s.ratioFigure(fmt.Sprintf("On %s, %s", titles[name], where)))
			e.record(s.study)
		}
		return s
	}
	weak, strong := shifted("vanderpol", "a in (0, 1)", "a=uniform(0, 1)"), shifted("vanderpol", "a in (2, 3)", "a=uniform(2, 3)")
	centre := shifted("vanderpol", "u₀ and v₀ in (−1, 1)", "u=uniform(-1, 1)", "v=uniform(-1, 1)")
	mirror := shifted("vanderpol", "u₀ in (3, 4), v₀ in (−2, 0)", "u=uniform(3, 4)", "v=uniform(-2, 0)")
	low := shifted("brusselator", "u₀ in (0.5, 1), v₀ in (1, 2)", "u=uniform(0.5, 1)", "v=uniform(1, 2)")
	fast := shifted("brusselator", "b in (3.5, 4)", "b=uniform(3.5, 4)")
	if l.err != nil {
		return
	}
	e.judge("On Van der Pol, RK-NN does worse for a in (0, 1).", weak.study, weak.worse())
	e.judge("It still beats RK3 for a in (2, 3).", strong.study, strong.stillWins())
	// The paper says only that the two boxes behave as the two ranges of a do. The
	// second is the trained box negated, which the equations cannot tell from it.
	e.judge("Likewise it does worse for u₀ and v₀ in (−1, 1).", centre.study, centre.worse())
	e.judge("And it still beats RK3 for u₀ in (3, 4), v₀ in (−2, 0).", mirror.study, mirror.stillWins())
	e.judge("On the Brusselator, it does worse for u₀ in (0.5, 1), v₀ in (1, 2).", low.study, low.worse())
	e.judge("On the Brusselator, it does worse for b in (3.5, 4).", fast.study, fast.worse())
	for _, s := range []study{weak.home, low.home} {
		e.judge(fmt.Sprintf("On %s, it does worse at smaller steps.", titles[s.family]), s, worseBelow)
		figures = append(figures, s.ratioFigure(fmt.Sprintf("On %s, h down to 0.001", titles[s.family])))
		e.record(s)
	}
	e.show(figures...)
}

package reproduce

import (
	"fmt"
	"math"
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
)

// The experiments on the two scalar families.

var scalarFamilies = []string{"linear", "square"}

func regulariser(l *lab, e *Experiment) {
	e.setup = "Three stages are trained on y′ = −ay (linear) and y′ = −ay² (square), with and without the third-order Taylor regulariser."
	for _, name := range scalarFamilies {
		s, plain := l.study(threeStages(name), name), l.study(recipe{plainName, name, 3, 3}, name)
		if l.err != nil {
			return
		}
		e.judge(fmt.Sprintf("On %s, RK-NN beats RK3 in the trained range.", name), s, beatsReference)
		e.judge(fmt.Sprintf("On %s, it does worse below that range.", name), s, worseBelow)
		var readings []reading
		for i, t := range plain.paper {
			factor := t.below.last().err / s.paper[i].below.last().err
			readings = append(readings, read(factor >= 2, factor))
		}
		e.claim(fmt.Sprintf("On %s, it deteriorates faster there without the regulariser.", name),
			criterion{"at h = 0.001, the error without the regulariser is at least twice that with it", "%s times the error"}, readings...)
		e.show(with(s.errorFigure("Error on "+name, 1, 3), line(plainName, plainStyle, errorOf, plain.paper...)),
			with(s.ratioFigure("Error ratio on "+name), line(plainName, plainStyle, ratioOf, plain.paper...)))
		e.record(s, plain)
	}
}

func transfer(l *lab, e *Experiment) {
	e.setup = "Three stages trained on one scalar family are tested on the other."
	losesItsLead := test{criterion{"it does not beat RK3 there: the error ratio is not below 1 with 95% confidence", beatsReference.format},
		func(t *trial) reading { return read(!beatsReference.read(t).met, float64(t.Ratio)) }}
	for i, trained := range scalarFamilies {
		tested := scalarFamilies[1-i]
		s := l.study(threeStages(trained), tested)
		if l.err != nil {
			return
		}
		e.judge(fmt.Sprintf("What is learned on %s does not carry over to %s.", trained, tested), s, losesItsLead)
		e.judge(fmt.Sprintf("Trained on %s, it still converges on %s.", trained, tested), s, hasOrder(1, "0.001 to 0.1", (*trial).all))
		title := fmt.Sprintf("Trained on %s, tested on %s", trained, tested)
		e.show(s.errorFigure(title+": error", 1, 2, 3), s.ratioFigure(title+": ratio"))
		e.record(s)
	}
}

var hasThirdOrderCoefficients = test{criterion{"each coefficient is within 0.01 of that", "a₂₁ = %s, b = (%s, %s)"},
	func(t *trial) reading {
		a, b := t.tableau.A[1][0], t.tableau.B
		return read(max(math.Abs(a-2), math.Abs(b[0]-0.75), math.Abs(b[1]-0.25)) <= 0.01, a, b[0], b[1])
	}}

func order(l *lab, e *Experiment) {
	e.setup = "On every ODE, s stages give at most order s. On square, two stages are trained for order 3, and four for order 6; the search is given no order. " +
		"The authors' code weights the regulariser by hand, so each is also trained with the regulariser alone, the limit of a large weight. That has no part in the verdicts."
	table := &page.Table{Header: []string{"Method", "Stages", "Family order", "Slope, 0.01 to 0.1", "Ratio to RK2 or RK4"}}
	var figures []page.Figure
	reaches := func(says string, stages, order int, by test) (s, alone study) {
		s, alone = l.study(recipe{paperName, "square", stages, order}, "square"), l.study(recipe{taylorName, "square", stages, order}, "square")
		if l.err != nil {
			return s, alone
		}
		readings, exact := by.readings(alone.paper), 0
		for _, t := range alone.paper {
			if t.FamilyOrder >= order {
				exact++
			}
		}
		e.judge(says, s, by).Note = fmt.Sprintf("With the regulariser alone: %s, and family order %d or more for %d of %d seeds.", by.describe(readings...), order, exact, seeds)
		figures = append(figures, with(s.errorFigure(fmt.Sprintf("%d stages on square", stages), stages, order), line(taylorName, chart.Subject(3), errorOf, alone.paper...)))
		addOrders(table, paperName, s.paper...)
		addOrders(table, taylorName, alone.paper...)
		addOrders(table, searchName, s.search)
		e.record(s, alone)
		return s, alone
	}
	two, alone := reaches("Two stages reach order 3 on square.", 2, 3, hasOrder(3, "0.001 to 0.1", (*trial).all))
	if l.err != nil {
		return
	}
	e.judge("Those two stages are a₂₁ = 2, b = (0.75, 0.25).", two, hasThirdOrderCoefficients).Note =
		fmt.Sprintf("With the regulariser alone: %s.", hasThirdOrderCoefficients.describe(hasThirdOrderCoefficients.readings(alone.paper)...))
	reaches("Four stages reach order 6 on square.", 4, 6, hasOrderInside(6))
	e.show(figures...)
	e.blocks = append(e.blocks, page.Block{Table: table, Text: "The family order is that to which a step's Taylor series matches the true one on square, to 1e−9. " +
		"A slope leaves out errors below 1e−13, which are mostly rounding, and is not measurable if all of them are."})
}

func addOrders(table *page.Table, name string, trials ...*trial) {
	var orders, slopes, ratios []float64
	for _, t := range trials {
		orders, slopes, ratios = append(orders, float64(t.FamilyOrder)), append(slopes, t.inside.order()), append(ratios, float64(t.Ratio))
	}
	table.Add(name, strconv.Itoa(trials[0].Stages), number(median(orders)), number(median(slopes)), number(median(ratios)))
}

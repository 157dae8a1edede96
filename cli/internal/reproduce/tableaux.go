package reproduce

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// variants are the paper's RK3 #1, #2 and #3.
var variants = []string{"rk3-1", "rk3-2", "kutta3"}

func coefficients(t *tableau.Tableau) []float64 { return scheme.Pack(t.A, t.B).Theta }

// variantRatios returns the geometric mean of the trial's error over each
// variant's, over the step sizes at which no variant diverges.
func (t *trial) variantRatios() (ratios []float64) {
	for _, name := range variants {
		var kept points
		for _, p := range t.inside {
			if !slices.ContainsFunc(variants, func(other string) bool { return !finite(t.classicalError(other, p.step)) }) {
				kept = append(kept, point{ratio: p.err / t.classicalError(name, p.step)})
			}
		}
		ratios = append(ratios, kept.ratio())
	}
	return ratios
}

func tableaux(l *lab, e *Experiment) {
	e.setup = "The learned three-stage methods are set beside the paper's three third-order methods. Its RK3 #3 is Kutta's, the RK3 of the other experiments."
	e.data = [][]string{{"method", "trained_on", "seed", "a21", "a31", "a32", "b1", "b2", "b3", "ratio_to_rk3_1", "ratio_to_rk3_2", "ratio_to_rk3_3"}}
	table := &page.Table{Header: []string{"Method", "a₂₁", "a₃₁", "a₃₂", "b₁", "b₂", "b₃", "Ratio to RK3"}}
	row := func(name string, t *tableau.Tableau, ratio string) {
		texts := []string{name}
		for _, x := range coefficients(t) {
			texts = append(texts, strings.Replace(fmt.Sprintf("%.4f", x), "-", "−", 1))
		}
		table.Add(append(texts, ratio)...)
	}
	distances := slices.Repeat([]float64{math.Inf(1)}, seeds+1) // the search's is last
	var studies []study
	for _, name := range slices.Concat(scalarFamilies, oscillatorFamilies) {
		s := l.study(threeStages(name), name)
		studies = append(studies, s)
		if l.err != nil {
			return
		}
		for i, t := range append(slices.Clone(s.paper), s.search) {
			method, label := paperName, fmt.Sprintf("%s, seed %s", name, seedOf(t.tableau))
			if t == s.search {
				method, label = searchName, name+", search"
			}
			row(label, t.tableau, number(float64(t.Ratio)))
			e.data = append(e.data, slices.Concat([]string{method, name, seedOf(t.tableau)}, cells(coefficients(t.tableau)...), cells(t.variantRatios()...)))
			for _, variant := range variants {
				classical, _ := tableau.Classical(variant)
				distances[i] = min(distances[i], floats.Distance(coefficients(t.tableau), coefficients(classical), math.Inf(1)))
			}
		}
	}
	for i, variant := range variants {
		classical, _ := tableau.Classical(variant)
		row(fmt.Sprint("RK3 #", i+1), classical, "")
	}
	var readings []reading
	for _, distance := range distances {
		readings = append(readings, read(distance > 0.05, distance))
	}
	differs := criterion{"on all four families, some coefficient is more than 0.05 from each RK3's", "at least %s apart"}
	e.claim("The learned tableaux are none of the three RK3 methods.", differs, readings[:seeds]...).Search = differs.describe(readings[seeds])

	e.show(compareVariants(e, studies[2]), compareVariants(e, studies[3]))
	e.blocks = append(e.blocks, page.Block{Heading: "Coefficients", Table: table})
}

func compareVariants(e *Experiment, s study) page.Figure {
	const where = ", over the step sizes at which none of the three diverges"
	title, ratios := titles[s.family], s.search.variantRatios()
	factor := slices.Max(ratios) / slices.Min(ratios) // the search's own error cancels
	e.claim(fmt.Sprintf("On %s, the three RK3 methods have almost the same error.", title),
		criterion{"the largest mean error is at most 1.25 times the smallest" + where, "a factor of %s"}, read(factor <= 1.25, factor))
	e.judge(fmt.Sprintf("On %s, RK-NN beats all three.", title), s, test{criterion{"the error ratio to each is below 1" + where, "worst ratio %s"},
		func(t *trial) reading { worst := slices.Max(t.variantRatios()); return read(worst < 1, worst) }})

	f := ratioFigure("RK-NN against each RK3 on "+title, "that RK3")
	for i, variant := range variants {
		series := chart.Series{Name: fmt.Sprint("RK3 #", i+1), Style: chart.Subject([]int{2, 3, 0}[i]), Band: true}
		for k, p := range s.search.inside {
			var values []float64
			for _, t := range s.paper {
				values = append(values, t.inside[k].err/t.classicalError(variant, p.step))
			}
			if finite(s.search.classicalError(variant, p.step)) {
				series.Points = append(series.Points, spread(p.step, values))
			}
		}
		f = with(f, series)
	}
	return f
}

package report

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func stabilitySection(groups []group) page.Section {
	var figures []page.Figure
	limits := &page.Table{Header: []string{"Method", "Real limit", "Imaginary limit"}}
	listed := map[string]bool{}
	for _, g := range groups {
		c := chart.Chart{X: chart.Axis{Label: "real part of hλ"}, Y: chart.Axis{Label: "imaginary part of hλ"}, Plane: true}
		add := func(name string, t *tableau.Tableau, style chart.Style, filled bool) {
			a := t.Analyze()
			if !listed[name] {
				limits.Add(name, page.Number(a.RealStability), page.Number(a.ImaginaryStability))
			}
			listed[name] = true
			for _, loop := range region(a) {
				line := chart.Series{Name: name, Style: style, Filled: filled}
				for _, z := range loop {
					line.Add(real(z), imag(z))
				}
				c.Series, name = append(c.Series, line), ""
			}
		}
		for i, s := range g.subjects {
			add(s.label, s.tableau, chart.Subject(i).Line(), len(g.subjects) == 1)
		}
		for i, rival := range g.rivals() {
			add(rival.Name, rival, chart.Rival(i), false)
		}
		figures = append(figures, page.Figure{Title: "Stability regions" + g.part, Chart: c,
			Caption: "On y′ = λy, steps of size h do not grow while hλ lies inside the curve. A larger region allows larger steps on stiff equations."})
		if len(groups) == 1 {
			figures = append(figures, g.decayFigure())
		}
	}
	return page.Section{ID: "stability", Title: "Stability", Blocks: []page.Block{{Figures: figures},
		{Folded: "How far the regions reach along the axes", Table: limits}}}
}

// decayFigure is what a step does on the negative axis, beside the exact exp.
func (g group) decayFigure() page.Figure {
	const (
		points                 = 80
		leastReach, mostReach  = 2.5, 100
		unstable, axis, margin = 1.2, 1.3, 1.1
	)
	c := chart.Chart{X: chart.Axis{Label: "hλ"}, Y: chart.Axis{Label: "factor on y in one step", Least: -axis, Most: axis}}
	caption, reach := "The same equation, for real λ. A method is stable while the factor stays between −1 and 1.", leastReach
	for _, s := range g.subjects {
		reach = max(reach, min(mostReach, float64(s.tableau.Analyze().RealStability)))
	}
	if slices.ContainsFunc(g.subjects, func(s subject) bool { return s.tableau.Memory != nil }) {
		caption += " With memory there are several factors, and the line is the size of the largest."
	}
	add := func(name string, style chart.Style, factor func(x float64) float64) {
		line := chart.Series{Name: name, Style: style}
		for i := range points + 1 {
			x := -margin * reach * float64(i) / points
			y := factor(x)
			line.Add(x, y)
			if math.Abs(y) > unstable {
				break
			}
		}
		c.Series = append(c.Series, line)
	}
	for i, s := range g.subjects {
		add(s.label, chart.Subject(i).Line(), decay(s.tableau))
	}
	for i, rival := range g.rivals() {
		add(rival.Name, chart.Rival(i), decay(rival))
	}
	add("exact", chart.Context(), math.Exp)
	return page.Figure{Title: "One step of a decay", Chart: c, Caption: caption}
}

func decay(t *tableau.Tableau) func(x float64) float64 {
	a := t.Analyze()
	if t.Memory != nil {
		return func(x float64) float64 { return growth(a.StabilityRecurrence, complex(x, 0)) }
	}
	return func(x float64) float64 { return real(polynomial(a.StabilityPolynomial).at(complex(x, 0))) }
}

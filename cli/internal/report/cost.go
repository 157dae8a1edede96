package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func costSection(groups []group) page.Section {
	var figures []page.Figure
	for _, g := range groups {
		figures = append(figures, g.costFigure(), g.priceFigure())
		if f := g.adaptiveFigure(); f.Chart.Series != nil {
			figures = append(figures, f)
		}
	}
	return page.Section{ID: "cost", Title: "Cost", Blocks: []page.Block{{Figures: figures,
		Text: "A method with more stages costs more for each step, but may take fewer steps. These charts count evaluations of f, so they compare methods of any stage count."}}}
}

func evaluations(p engine.Point) float64 { return p.Evaluations }

var evaluationsAxis = chart.Axis{Label: "evaluations of f for one trajectory", Log: true}

// cheapestRivals names the published methods that most often reach a subject's error at the least cost.
func (g group) cheapestRivals() []string {
	wins := map[string]int{}
	for _, s := range g.subjects {
		for _, step := range s.Steps {
			if rival, ok := tableau.Classical(step.FixedRival.Name); ok && !g.has(rival) {
				wins[rival.Name]++
			}
		}
	}
	names := slices.SortedFunc(maps.Keys(wins), func(a, b string) int { return cmp.Or(cmp.Compare(wins[b], wins[a]), cmp.Compare(a, b)) })
	return names[:min(2, len(names))]
}

// costLine keeps long steps too, which is where methods of many stages are cheap.
func costLine(name string, style chart.Style, c engine.Curve) chart.Series {
	line := chart.Series{Name: name, Style: style, Background: true}
	for _, p := range c.Points {
		line.Add(p.Evaluations, float64(p.Error))
	}
	return line
}

func (g group) costFigure() page.Figure {
	c := chart.Chart{X: evaluationsAxis, Y: g.errorAxis()}
	for i, s := range g.subjects {
		c.Series = append(c.Series, g.line(s.label, chart.Subject(i), s.Curves[0], evaluations))
	}
	for _, s := range g.subjects {
		line := chart.Series{Style: chart.Context().Markers()} // unseen: it only widens the axes to the cheapest rivals
		for _, step := range s.Steps {
			if step.Rival != "" {
				line.Add(step.RivalEvaluations, float64(step.Error))
			}
		}
		c.Series = append(c.Series, line)
	}
	c.Y.Least = c.Y.Most
	for _, line := range c.Series {
		for _, p := range line.Points {
			c.Y.Least = min(c.Y.Least, p.Y/30) // rivals of high order go far lower
		}
	}
	var names []string
	for _, rival := range g.rivals() {
		names = append(names, rival.Name)
	}
	for _, name := range g.cheapestRivals() {
		if len(names) < chart.Styles && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for i, name := range names {
		c.Series = append(c.Series, costLine(name, chart.Rival(i), g.classical(name)))
	}
	others := "other published"
	for _, t := range slices.Concat(tableau.Catalogue(), tableau.Adams()) {
		if !slices.Contains(names, t.Name) && !g.has(t) {
			line := costLine(others, chart.Context(), g.classical(t.Name))
			others = ""
			c.Series = append(c.Series, line)
		}
	}
	return page.Figure{Title: "Error against evaluations" + g.part, Chart: c, Caption: "Lower and further left is better. Each point is one fixed step size."}
}

func (g group) priceFigure() page.Figure {
	f := page.Figure{Title: "Cost ratio" + g.part, Chart: chart.Chart{X: stepAxis, Y: chart.Axis{Label: "ratio of evaluations of f", Log: true}, Level: 1},
		Caption: "Below the line at 1, no published method reaches the same error on 95% of the tasks as cheaply."}
	f.Chart.Shaded, f.Shaded = g.stepRange()
	adaptive := chart.Series{Name: "against adaptive tsit5 or dop853", Style: chart.Subject(1)}
	for i, s := range g.subjects {
		line := chart.Series{Name: s.label + " against fixed steps", Style: chart.Subject(i)}
		for _, step := range s.allSteps() {
			line.Add(step.Step, float64(step.FixedRival.CostRatio)) // +Inf if it diverged
			if step.AdaptiveRival.Evaluations > 0 {
				adaptive.Add(step.Step, float64(step.AdaptiveRival.CostRatio))
			}
		}
		f.Chart.Series = append(f.Chart.Series, line)
	}
	if len(g.subjects) == 1 && len(adaptive.Points) > 0 {
		f.Chart.Series = append(f.Chart.Series, adaptive)
	}
	return f
}

// adaptiveFigure has no series unless a subject has embedded weights.
func (g group) adaptiveFigure() page.Figure {
	c := chart.Chart{X: evaluationsAxis, Y: chart.Axis{Label: "error at the horizon", Log: true, Most: max(1, g.errorAxis().Most)}}
	add := func(name string, style chart.Style, curve engine.Curve) {
		line := chart.Series{Name: name, Style: style}
		for _, p := range curve.Points {
			line.Add(p.Evaluations, float64(p.Error))
		}
		c.Series = append(c.Series, line)
	}
	var pairs []engine.Curve
	for i, s := range g.subjects {
		if s.Adaptive != nil {
			add(s.label, chart.Subject(i), s.Adaptive.Curves[0])
			pairs = s.Adaptive.Curves[1:]
		}
	}
	for i, pair := range pairs {
		if t, _ := tableau.Classical(pair.Name); !g.has(t) {
			add(pair.Name, chart.Rival(i), pair)
		}
	}
	return page.Figure{Title: "Error against evaluations, with adaptive steps" + g.part, Chart: c, Caption: "All pairs run under one step controller. Each point is one tolerance."}
}

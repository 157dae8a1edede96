package report

import (
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Poster returns the error against the step size as an SVG file of its own, with
// every classical method that has as many stages.
func Poster(t *tableau.Tableau, v *engine.Verdict, title, subtitle string) string {
	g := group{subjects: []subject{{Verdict: v, tableau: t, label: "learned"}}}
	c := chart.Chart{X: stepAxis, Y: g.errorAxis(), Shaded: t.Training.Step, Series: []chart.Series{
		g.line("learned", chart.Subject(0), v.Curves[0], stepSize),
		g.line(v.BestClassical+", best classical", chart.Rival(0), g.classical(v.BestClassical), stepSize),
	}}
	name := "other classical"
	for _, curve := range v.Curves[1:] {
		if other, ok := tableau.Classical(curve.Name); ok && other.Memory == nil && curve.Stages == v.Stages && curve.Name != v.BestClassical {
			line := g.line(name, chart.Context(), curve, stepSize)
			line.Background, name = true, ""
			c.Series = append(c.Series, line)
		}
	}
	return c.Poster(title, subtitle, "trained range")
}

// CostPoster is Poster for the error against the evaluations, with every published method.
func CostPoster(t *tableau.Tableau, v *engine.Verdict, title, subtitle string) string {
	g := group{subjects: []subject{{Verdict: v, tableau: t, label: "learned"}}}
	return g.costFigure().Chart.Poster(title, subtitle, "")
}

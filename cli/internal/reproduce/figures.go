package reproduce

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
)

// titles are the families' names in prose.
var titles = map[string]string{"linear": "linear", "square": "square", "vanderpol": "Van der Pol", "brusselator": "the Brusselator"}

// The styles that a method keeps throughout the page.
var paperStyle, searchStyle, plainStyle = chart.Subject(0), chart.Subject(1), chart.Subject(2)

// spread is the median of the values, with a band from the least to the most.
func spread(x float64, values []float64) chart.Point {
	return chart.Point{X: x, Y: median(values), Low: slices.Min(values), High: slices.Max(values)}
}

func line(name string, style chart.Style, y func(point) float64, trials ...*trial) chart.Series {
	s := chart.Series{Name: name, Style: style, Band: len(trials) > 1}
	for i, p := range trials[0].all() {
		var values []float64
		for _, t := range trials {
			values = append(values, y(t.all()[i]))
		}
		s.Points = append(s.Points, spread(p.step, values))
	}
	return s
}

func errorOf(p point) float64 { return p.err }
func ratioOf(p point) float64 { return p.ratio }

func stepFigure(title string, y chart.Axis, series ...chart.Series) page.Figure {
	f := page.Figure{Title: title, Shaded: "trained range", Chart: chart.Chart{X: chart.Axis{Label: "step size h", Log: true}, Y: y, Series: series}}
	if len(series) > 0 && slices.ContainsFunc(series[0].Points, func(p chart.Point) bool { return p.X < 0.01 }) {
		f.Chart.Shaded = [2]float64{0.01, 0.1} // unless that is all of it
	}
	return f
}

// referenceNames are as in the paper.
var referenceNames = map[int]string{2: "RK2", 3: "RK3", 4: "RK4"}

func (s study) errorFigure(title string, slopes ...int) page.Figure {
	f := stepFigure(title, chart.Axis{Label: "error", Log: true, Most: 10},
		line(paperName, paperStyle, errorOf, s.paper...), line(searchName, searchStyle, errorOf, s.search),
		line(referenceNames[s.stages], chart.Rival(0), func(p point) float64 { return p.reference }, s.search))
	f.Chart.Slopes = slopes
	return f
}

func ratioFigure(title, reference string, series ...chart.Series) page.Figure {
	f := stepFigure(title, chart.Axis{Label: "error over " + reference + "'s", Log: true, Least: 1e-8, Most: 1e6}, series...)
	f.Chart.Level = 1
	return f
}

func (s study) ratioFigure(title string) page.Figure {
	return ratioFigure(title, referenceNames[s.stages], line(paperName, paperStyle, ratioOf, s.paper...), line(searchName, searchStyle, ratioOf, s.search))
}

// with adds a line to a figure.
func with(f page.Figure, s chart.Series) page.Figure {
	f.Chart.Series = append(f.Chart.Series, s)
	return f
}

func (e *Experiment) show(figures ...page.Figure) {
	e.blocks = append(e.blocks, page.Block{Figures: figures})
}

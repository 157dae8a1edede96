package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func accuracySection(groups []group) page.Section {
	section := page.Section{ID: "accuracy", Title: "Accuracy"}
	var figures []page.Figure
	for _, g := range groups {
		figures = append(figures, g.errorFigure(), g.ratioFigure())
	}
	section.Blocks = []page.Block{{Figures: figures}}
	for _, g := range groups {
		for _, s := range g.subjects {
			section.Blocks = append(section.Blocks, page.Block{Folded: "The numbers for " + s.label, Table: s.stepTable(), List: s.worstTasks()})
			if len(s.States) > 1 {
				section.Blocks = append(section.Blocks, page.Block{Folded: "The states of " + s.label + ", the worst first", Table: s.stateTable()})
			}
		}
	}
	return section
}

// stepRange is the range that the subjects were trained for if they share one, or else the family's.
func (g group) stepRange() (steps [2]float64, name string) {
	var trained [][2]float64
	for _, s := range g.subjects {
		if t := s.tableau.Training; t != nil && t.Step[0] > 0 && t.Step[0] <= t.Step[1] {
			trained = append(trained, t.Step)
		}
	}
	if len(slices.Compact(trained)) == 1 {
		return trained[0], "trained range"
	}
	steps[0], steps[1] = g.family.Steps()
	return steps, "the family's range"
}

// shown leaves out steps far above the family's, where every method fails.
func (g group) shown(step float64) bool { return step <= shownStepFactor*g.subjects[0].Steps[0].Step }

// classical returns the curve of a published method. A verdict has all the step sizes only for those that it is compared with.
func (g group) classical(name string) engine.Curve {
	compared := slices.IndexFunc(g.subjects, func(s subject) bool { return s.BestClassical == name || s.Reference == name })
	curves := g.subjects[max(0, compared)].Curves[1:]
	return curves[slices.IndexFunc(curves, func(c engine.Curve) bool { return c.Name == name })]
}

// errorAxis ends a little above the largest typical error in the family's range.
func (g group) errorAxis() chart.Axis {
	most := 0.0
	for _, s := range g.subjects {
		for _, step := range s.Steps {
			rival := float64(step.Error / step.RatioToBest)
			if step.Diverged == 0 && rival <= math.MaxFloat64 {
				most = max(most, rival, min(float64(step.Error), 1e12*rival))
			}
		}
	}
	if most == 0 {
		most = 1e4
	}
	return chart.Axis{Label: "error", Log: true, Most: 100 * most}
}

func (g group) line(name string, style chart.Style, c engine.Curve, x func(engine.Point) float64) chart.Series {
	line := chart.Series{Name: name, Style: style}
	for _, p := range c.Points {
		if g.shown(p.Step) {
			line.Add(x(p), float64(p.Error))
		}
	}
	return line
}

func stepSize(p engine.Point) float64 { return p.Step }

var stepAxis = chart.Axis{Label: "step size h", Log: true}

func (g group) errorFigure() page.Figure {
	f := page.Figure{Title: "Error against step size" + g.part, Chart: chart.Chart{X: stepAxis, Y: g.errorAxis()},
		Caption: "Lower is better. The guides show the slope that goes with each order."}
	c := &f.Chart
	c.Shaded, f.Shaded = g.stepRange()
	for i, s := range g.subjects {
		c.Series = append(c.Series, g.line(s.label, chart.Subject(i), s.Curves[0], stepSize))
		c.Slopes = append(c.Slopes, max(1, s.FamilyOrder), s.reference().Analyze().ClassicalOrder)
	}
	for i, rival := range g.rivals() {
		c.Series = append(c.Series, g.line(rival.Name+", best classical", chart.Rival(i), g.classical(rival.Name), stepSize))
	}
	if s := g.subjects[0]; len(g.subjects) == 1 && s.Reference != s.BestClassical && !g.has(s.reference()) {
		c.Series = append(c.Series, g.line(s.Reference+", reference", chart.Rival(1), g.classical(s.Reference), stepSize))
	}
	if slices.ContainsFunc(g.subjects, subject.reachesFloor) {
		f.Caption += " No error counts as less than 1e−14 of the solution's size, so lines flatten there."
	}
	return f
}

func (s subject) reference() *tableau.Tableau {
	t, _ := tableau.Classical(s.Reference)
	return t
}

// reachesFloor reports whether a small error stops falling at the smallest steps.
func (s subject) reachesFloor() bool {
	points := s.Curves[0].Points
	last, before := points[len(points)-1], points[max(0, len(points)-2)]
	return last.Error < 1e-11 && last.Error > 0.7*before.Error
}

// allSteps returns the verdict at each step size once, those that training never used included, largest first.
func (s subject) allSteps() []engine.StepVerdict {
	if s.Unseen == nil {
		return Steps(s.Verdict)
	}
	return largestFirst(slices.Concat(Steps(s.Verdict), s.Unseen.Steps))
}

func (g group) ratioFigure() page.Figure {
	f := page.Figure{Title: "Error ratio to the best classical method" + g.part, Chart: chart.Chart{X: stepAxis, Level: 1},
		Caption: "Below the line at 1, it beats the best classical method with as many stages. The band holds the middle 80% of tasks."}
	c := &f.Chart
	c.Shaded, f.Shaded = g.stepRange()
	c.Y = chart.Axis{Label: "error ratio", Log: true, Least: 0.01, Most: 100} // further out, one of the two has blown up
	for i, s := range g.subjects {
		line := chart.Series{Name: s.label + " / " + s.BestClassical, Style: chart.Subject(i), Band: true}
		for _, step := range s.allSteps() {
			line.Points = append(line.Points, chart.Point{X: step.Step, Y: float64(step.RatioToBest), Low: float64(step.Spread[0]), High: float64(step.Spread[1])})
		}
		if middle := float64(s.Steps[len(s.Steps)/2].RatioToBest); middle <= math.MaxFloat64 {
			c.Y.Least, c.Y.Most = min(c.Y.Least, middle/1000), max(c.Y.Most, 1000*middle)
		}
		c.Series = append(c.Series, line)
	}
	return f
}

func (s subject) stepTable() *page.Table {
	t := &page.Table{Header: []string{"Step size", "Mean error", "Ratio to " + s.BestClassical, "Cost ratio"}}
	for _, step := range Steps(s.Verdict) {
		size := page.Cell{Text: page.Number(step.Step)}
		if !slices.Contains(s.Steps, step) {
			size.Note = "outside the range"
		}
		cost := page.Cell{Text: page.Number(step.FixedRival.CostRatio)}
		if step.Diverged == 0 {
			cost.Note = fmt.Sprintf("%.0f against %s", step.Evaluations, Price(step.FixedRival))
		}
		t.Rows = append(t.Rows, []page.Cell{size, {Text: page.Number(step.Error), Note: diverged(step.Diverged)},
			{Text: page.Number(step.RatioToBest), Note: interval(step.Interval)}, cost})
	}
	return t
}

func (s subject) stateTable() *page.Table {
	t := &page.Table{Header: []string{"State", "Relative error", "Ratio to " + s.BestClassical, "At the worst step"}}
	for _, state := range WorstStates(s.Verdict) {
		t.Rows = append(t.Rows, []page.Cell{{Text: textio.Shorten(state.Name)}, {Text: page.Number(state.RelativeError)},
			{Text: page.Number(state.RatioToBest)}, {Text: page.Number(state.WorstStepRatio), Note: "h = " + page.Number(state.WorstStep)}})
	}
	return t
}

func (s subject) worstTasks() (lines []string) {
	for _, task := range s.WorstTasks {
		lines = append(lines, fmt.Sprintf("Among its worst tasks, at ratio %s: %s", page.Number(task.RatioToBest), task.Values))
	}
	return lines
}

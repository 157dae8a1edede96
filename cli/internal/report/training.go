package report

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/engine"
)

func trainingSection(r *engine.Result) page.Section {
	who, figures := "The search", SearchFigures(r.History)
	if r.Tableau.Training.Settings.Method == "paper" {
		who, figures = "The paper's method", LossFigures(r.History)
	}
	text := fmt.Sprintf("%s took %d optimiser steps.", who, r.Steps)
	switch r.Stop {
	case engine.Converged:
		text += " It stopped on reaching the tolerance."
	case engine.Classical:
		text += " Nothing that it found beat the best classical method, so that is the result."
	case engine.Interrupted:
		text += " It was stopped before the end."
	}
	return page.Section{ID: "training", Title: "Training", Blocks: []page.Block{{Text: text, Figures: figures}}}
}

// progressFigure is a list of one figure, or of none if the history has no such measure.
func progressFigure(history []engine.Progress, measure func(engine.Progress) float64, f page.Figure) []page.Figure {
	line := chart.Series{Style: chart.Subject(0)}
	for _, p := range history {
		if measure(p) > 0 {
			line.Add(float64(max(1, p.Step)), measure(p))
		}
	}
	if len(line.Points) == 0 {
		return nil
	}
	if len(line.Points) > mostMarkers {
		line.Style = line.Line()
	}
	f.Chart.X, f.Chart.Y.Log, f.Chart.Series = chart.Axis{Label: "optimiser step", Log: true}, true, []chart.Series{line}
	return []page.Figure{f}
}

// SearchFigures shows how a search went.
func SearchFigures(history []engine.Progress) []page.Figure {
	return progressFigure(history, func(p engine.Progress) float64 { return p.Ratio }, page.Figure{
		Title: "The search's best error ratio so far", Chart: chart.Chart{Y: chart.Axis{Label: "ratio to the best classical"}, Level: 1},
		Caption: "On training tasks. The ratio can rise when a round moves on to more tasks."})
}

// LossFigures shows how a run of the paper's method went.
func LossFigures(history []engine.Progress) []page.Figure {
	return slices.Concat(
		progressFigure(history, func(p engine.Progress) float64 { return p.SquaredError }, page.Figure{
			Title: "Squared error", Chart: chart.Chart{Y: chart.Axis{Label: "mean squared error"}},
			Caption: "The plain mean over the training tasks, which the largest steps dominate."}),
		progressFigure(history, func(p engine.Progress) float64 { return p.TaylorLoss }, page.Figure{
			Title: "Taylor loss", Chart: chart.Chart{Y: chart.Axis{Label: "regulariser, before its weight"}},
			Caption: "How far the Taylor series of a step is from the true one. At 0 the method has the order asked for."}),
		progressFigure(history, func(p engine.Progress) float64 { return p.Gamma }, page.Figure{
			Title: "γ, the scaled error", Chart: chart.Chart{Y: chart.Axis{Label: "γ"}, Level: 1},
			Caption: "The mean of the squared error over the reference method's. Below 1 is better than the reference."}))
}

package cli

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

type table struct{ *tabwriter.Writer }

func newTable(w io.Writer) table { return table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)} }

func (t table) row(format string, cells ...any) { fmt.Fprintf(t, format+"\n", cells...) }

func (t table) end() { _ = t.Flush() } // checkedWriter keeps any error

// coefficientWidth holds eight decimals of any useful coefficient.
const coefficientWidth = 13

func printCoefficients(w io.Writer, label string, numbers []float64) {
	fmt.Fprintf(w, "%*s │", coefficientWidth, label)
	for _, x := range numbers {
		fmt.Fprintf(w, " %*.8f", coefficientWidth-1, x)
	}
	fmt.Fprintln(w)
}

func printTableau(w io.Writer, t *tableau.Tableau) {
	for i, c := range t.C() {
		printCoefficients(w, fmt.Sprintf("%.8f", c), t.A[i][:i])
	}
	fmt.Fprintf(w, "%s┼%s\n", strings.Repeat("─", coefficientWidth+1), strings.Repeat("─", coefficientWidth*max(t.Stages(), len(t.BEmbedded))))
	printCoefficients(w, "", t.B)
	if t.BEmbedded != nil {
		printCoefficients(w, "embedded", t.BEmbedded)
	}
	if t.Memory == nil {
		return
	}
	for _, part := range report.MemoryParts(t) {
		fmt.Fprintf(w, "\n%s\n", part.Title)
		for i, row := range part.Rows {
			printCoefficients(w, part.Labels[i], row)
		}
	}
	fmt.Fprintf(w, "\n%s\n", report.Starter(t))
}

// printVerdict gives the sentences, and the few figures behind them.
func printVerdict(w io.Writer, v *engine.Verdict) {
	fmt.Fprintln(w, strings.Join(v.Summary, "\n- "))
	fmt.Fprintln(w)
	var figures strings.Builder
	t := newTable(&figures)
	t.row("Error ratio on %s (below 1 is better)\tmean\t95%% confidence\t95th-percentile task", report.Tasks(v))
	for _, r := range report.ErrorRatios(v) {
		t.ratio(r)
	}
	t.row("Cost ratio: evaluations of f for equal error\t\t\t")
	for _, r := range report.CostRatios(v) {
		t.ratio(r)
	}
	t.end()
	for line := range strings.Lines(figures.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n")) // empty cells leave spaces
	}
	if v.Diverged+v.ReferenceDiverged > 0 {
		fmt.Fprintf(w, "Diverged trajectories: %d (%s: %d)\n", v.Diverged, v.Reference, v.ReferenceDiverged)
	}
}

func (t table) ratio(r report.Ratio) {
	confidence, tail := "", ""
	if r.Confidence != (engine.Interval{}) {
		confidence = span(r.Confidence)
	}
	if r.Tail > 0 {
		tail = number(r.Tail)
	}
	t.row("  %s\t%s\t%s\t%s", r.Label, number(r.Mean), confidence, tail)
}

// number has a dash for the infinite result of a divergence.
func number(x tableau.Number) string {
	if math.IsInf(float64(x), 0) {
		return "-"
	}
	return fmt.Sprintf("%.3g", x)
}

func span(i engine.Interval) string {
	if math.IsInf(float64(i[1]), 0) {
		return "-"
	}
	return fmt.Sprintf("%.3g to %.3g", i[0], i[1])
}

func printFullVerdict(w io.Writer, v *engine.Verdict) {
	printVerdict(w, v)
	t := newTable(w)
	t.row("\nBy step size (* is outside the family's range); 95%% of tasks stay below the relative error reached")
	t.row("  h\tmean error\tto %s\treached\tdiverged\tevaluations\tcheapest published\tadaptive", v.BestClassical)
	for _, s := range report.Steps(v) {
		mark := "*"
		if slices.Contains(v.Steps, s) {
			mark = " "
		}
		t.row("%s %.3g\t%s\t%s\t%s\t%d\t%.0f\t%s\t%s", mark, s.Step, number(s.Error), number(s.RatioToBest), number(s.RelativeErrorP95),
			s.Diverged, s.Evaluations, report.Price(s.FixedRival), report.Price(s.AdaptiveRival))
	}
	if states := report.WorstStates(v); len(states) > 1 {
		t.row("\nBy state, the worst first")
		t.row("  state\tto %s\tat worst", v.BestClassical)
		for _, s := range states {
			t.row("  %s\t%s\t%s at h = %.3g", s.Name, number(s.RatioToBest), number(s.WorstStepRatio), s.WorstStep)
		}
	}
	if v.DistinctTasks > 1 && v.RatioToBestP95 != v.RatioToBest {
		t.row("\nWorst tasks, by ratio to %s", v.BestClassical)
		for _, task := range v.WorstTasks {
			t.row("  %s\t%s", number(task.RatioToBest), task.Values)
		}
	}
	if a := v.Adaptive; a != nil {
		t.row("\nAs an adaptive pair, by the error at the horizon")
		t.row("  rtol\tmean h\terror\tevaluations\tcheapest published pair")
		for i, p := range a.Curves[0].Points {
			rival := engine.Rival{Name: a.Costs[i].Rival, Evaluations: a.Costs[i].RivalEvaluations}
			t.row("  %.0e\t%.3g\t%s\t%.0f\t%s", p.Tolerance, p.Step, number(p.Error), p.Evaluations, report.Price(rival))
		}
	}
	t.end()
	fmt.Fprintf(w, "\nMeasured on %s with seed %d\n", v.Device, v.Seed)
}

func printComparison(w io.Writer, verdicts []*engine.Verdict) {
	t := newTable(w)
	t.row("tableau\tstages\tmemory\terror ratio\tto best classical\tdiverged\tcost ratio\tto adaptive")
	for _, v := range verdicts {
		d := report.Deciding(v)
		t.row("%s\t%d\t%d\t%s\t%s\t%d\t%s\t%s", v.Name, v.Stages, v.Memory, number(d.RatioToBest), v.BestClassical,
			v.Diverged, number(d.CostRatio), number(d.AdaptiveCostRatio))
	}
	t.end()
}

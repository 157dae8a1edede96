package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

type table struct{ *tabwriter.Writer }

func newTable(w io.Writer) table { return table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)} }

func (t table) row(format string, cells ...any) { fmt.Fprintf(t, format+"\n", cells...) }

func (t table) end() { _ = t.Flush() } // checkedWriter keeps any error

func printTableau(w io.Writer, t *tableau.Tableau) {
	const width = 13
	row := func(label string, numbers []float64) {
		fmt.Fprintf(w, "%*s │", width, label)
		for _, x := range numbers {
			fmt.Fprintf(w, "%*.8f", width, x)
		}
		fmt.Fprintln(w)
	}
	for i, c := range t.C() {
		row(fmt.Sprintf("%.8f", c), t.A[i][:i])
	}
	fmt.Fprintf(w, "%s┼%s\n", strings.Repeat("─", width+1), strings.Repeat("─", width*max(t.Stages(), len(t.BEmbedded))))
	if row("", t.B); t.BEmbedded != nil {
		row("embedded", t.BEmbedded)
	}
}

func printVerdict(w io.Writer, v *engine.Verdict) {
	for _, sentence := range v.Summary {
		fmt.Fprintln(w, sentence)
	}
	fmt.Fprintf(w, "\nError ratio on %d test tasks (below 1 is better; 95%% confidence)\n", v.Tasks)
	t := newTable(w)
	t.row("  to %s, the reference\t%.3g\t%s", v.Reference, v.Ratio, span(v.RatioInterval))
	t.row("  to %s, the best classical\t%.3g\t%s", v.BestClassical, v.RatioToBest, span(v.RatioToBestInterval))
	t.row("  to the Taylor series\t%.3g\t", v.RatioToTaylor)
	t.end()
	fmt.Fprintf(w, "Diverged trajectories: %d", v.Diverged)
	if v.ReferenceDiverged > 0 {
		fmt.Fprintf(w, " (%s: %d)", v.Reference, v.ReferenceDiverged)
	}
	fmt.Fprintln(w)
}

func span(i engine.Interval) string { return fmt.Sprintf("%.3g to %.3g", i[0], i[1]) }

func rivalCost(c engine.Cost) string {
	if c.RivalEvaluations == 0 {
		return "-"
	}
	if c.Rival == "" {
		return fmt.Sprintf("over %.0f", c.RivalEvaluations)
	}
	return fmt.Sprintf("%.0f (%s)", c.RivalEvaluations, c.Rival)
}

func printFullVerdict(w io.Writer, v *engine.Verdict) {
	printVerdict(w, v)
	fmt.Fprintln(w, "\nBy step size (* is outside the family's range)")
	largest := v.Steps[0].Step
	steps := slices.DeleteFunc(slices.Concat(v.Steps, v.Outside), func(s engine.StepVerdict) bool { return s.Step > 2.1*largest })
	slices.SortStableFunc(steps, func(a, b engine.StepVerdict) int { return cmp.Compare(b.Step, a.Step) })
	t := newTable(w)
	t.row("  h\terror\tratio\tto best\t95%% confidence\tdiverged\tevaluations\tclassical at equal error")
	for _, s := range slices.Compact(steps) {
		mark := " "
		if !slices.Contains(v.Steps, s) {
			mark = "*"
		}
		t.row("%s %.3g\t%.2e\t%.3g\t%.3g\t%s\t%d\t%.0f\t%s", mark, s.Step, s.Error, s.Ratio, s.RatioToBest, span(s.Interval), s.Diverged, s.Evaluations, rivalCost(s.Cost))
	}
	t.row("\nWorst tasks, by ratio to %s", v.BestClassical)
	for _, task := range v.WorstTasks {
		t.row("  %.3g\t%s", task.RatioToBest, task.Values)
	}
	if a := v.Adaptive; a != nil {
		t.row("\nAdaptive steps, by the error at the horizon")
		t.row("  rtol\tmean h\terror\tevaluations\tclassical pair at equal error")
		for i, p := range a.Curves[0].Points {
			t.row("  %.0e\t%.3g\t%.2e\t%.0f\t%s", p.Tolerance, p.Step, p.Error, p.Evaluations, rivalCost(a.Costs[i]))
		}
	}
	t.end()
	fmt.Fprintf(w, "\nMeasured on %s with seed %d\n", v.Device, v.Seed)
}

func printComparison(w io.Writer, verdicts []*engine.Verdict) {
	t := newTable(w)
	t.row("tableau\tstages\tratio\tto best\tbest classical\tdiverged\tevaluations saved")
	for _, v := range verdicts {
		saved := "-"
		if v.Diverged == 0 {
			saved = fmt.Sprintf("%.0f%%", 100*v.EvaluationsSaved)
		}
		t.row("%s\t%d\t%.3g\t%.3g\t%s\t%d\t%s", v.Name, v.Stages, v.Ratio, v.RatioToBest, v.BestClassical, v.Diverged, saved)
	}
	t.end()
}

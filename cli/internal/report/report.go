// Package report shows a verdict in pictures: the page of train --report and eval --report.
package report

import (
	"context"
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/chart"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// subject is a method that the page is about.
type subject struct {
	*engine.Verdict
	tableau *tableau.Tableau
	label   string // its name, short enough for a legend
}

// group is as many subjects as one chart can tell apart.
type group struct {
	family   *familyfile.Family
	subjects []subject
	part     string // ends each title, if there are other groups
}

// Training returns the page for a run, which may have been interrupted.
func Training(ctx context.Context, f *family.Family, r *engine.Result, threads int) ([]byte, error) {
	if r.Verdict == nil {
		return untested(f, r).HTML()
	}
	p, err := judged(ctx, f, []*tableau.Tableau{r.Tableau}, []*engine.Verdict{r.Verdict}, threads)
	if err != nil {
		return nil, err
	}
	p.Sections = append(p.Sections, trainingSection(r), familySection(f))
	return p.HTML()
}

// Evaluation returns the page for methods and their verdicts on the family.
func Evaluation(ctx context.Context, f *family.Family, methods []*tableau.Tableau, verdicts []*engine.Verdict, threads int) ([]byte, error) {
	p, err := judged(ctx, f, methods, verdicts, threads)
	if err != nil {
		return nil, err
	}
	p.Sections = append(p.Sections, familySection(f))
	return p.HTML()
}

func untested(f *family.Family, r *engine.Result) *page.Page {
	name := textio.Shorten(r.Tableau.Name)
	rival := tableau.Scores{BestClassical: tableau.Reference(min(r.Tableau.Stages(), scheme.MaxStages)).Name} // stands in for the unknown best
	alone := group{subjects: []subject{{Verdict: &engine.Verdict{Scores: rival}, tableau: r.Tableau, label: name}}}
	best := tableauBlock(r.Tableau)
	best.Text = "This is the best method so far. Run eval on it for a verdict."
	return &page.Page{
		Title:    fmt.Sprintf("rknn-gpu: %s on %s", name, textio.Shorten(f.Name())),
		Headline: fmt.Sprintf("Training stopped early, so %s is not yet tested.", name),
		Opening:  []page.Block{best},
		Sections: []page.Section{stabilitySection([]group{alone}), trainingSection(r), familySection(f)},
		Footer:   fmt.Sprintf("Trained on %s with seed %d.", r.Tableau.Training.Device, r.Tableau.Training.Seed),
	}
}

func judged(ctx context.Context, f *family.Family, methods []*tableau.Tableau, verdicts []*engine.Verdict, threads int) (*page.Page, error) {
	all := group{family: (*familyfile.Family)(f).Until(verdicts[0].Horizon)}
	for i, v := range verdicts {
		label := textio.Shorten(v.Name)
		if len(verdicts) > 1 && (label != v.Name || slices.ContainsFunc(all.subjects, func(s subject) bool { return s.label == label })) {
			label = fmt.Sprintf("%s (%d)", label, i+1)
		}
		all.subjects = append(all.subjects, subject{Verdict: v, tableau: methods[i].Reduced(), label: label})
	}
	var groups []group
	for subjects := range slices.Chunk(all.subjects, chart.Styles) {
		g := group{family: all.family, subjects: subjects}
		if len(subjects) < len(all.subjects) {
			g.part = fmt.Sprintf(", part %d of %d", len(groups)+1, (len(all.subjects)-1)/chart.Styles+1)
		}
		groups = append(groups, g)
	}
	trajectories, err := trajectorySection(ctx, groups, threads)
	if err != nil {
		return nil, err
	}
	p := opening(all)
	p.Contents = true
	p.Sections = []page.Section{accuracySection(groups), costSection(groups), stabilitySection(groups), trajectories}
	p.Footer = fmt.Sprintf("Measured on %s with seed %d. Test tasks: %d. A task's error is the largest distance from its true "+
		"solution at any step; errors and ratios are geometric means over the tasks.", verdicts[0].Device, verdicts[0].Seed, verdicts[0].Tasks)
	return p, nil
}

// rivals returns the best classical method for each subject, if it is not a subject itself.
func (g group) rivals() (rivals []*tableau.Tableau) {
	for _, s := range g.subjects {
		rival, _ := tableau.Classical(s.BestClassical)
		if !g.has(rival) && !slices.ContainsFunc(rivals, func(t *tableau.Tableau) bool { return t.Name == rival.Name }) {
			rivals = append(rivals, rival)
		}
	}
	return rivals
}

// has compares coefficients too, since a user's file may bear a classical name.
func (g group) has(t *tableau.Tableau) bool {
	return slices.ContainsFunc(g.subjects, func(s subject) bool {
		return s.tableau.Name == t.Name && slices.Equal(s.tableau.B, t.B) && slices.EqualFunc(s.tableau.A, t.A, slices.Equal)
	})
}

func familySection(f *family.Family) page.Section {
	const most = 20_000 // a generated family can have megabytes
	m, source := (*familyfile.Family)(f), []rune(f.Source())
	if len(source) > most {
		source = append(source[:most], '…')
	}
	smallest, largest := m.Steps()
	text := fmt.Sprintf("%s has dimension %d, and is solved from t = 0 to %g with steps of %g", f.Name(), len(f.States()), m.Horizon(), smallest)
	if largest > smallest {
		text += fmt.Sprintf(" to %g", largest)
	}
	text += "."
	if m.HasTasks() {
		text += fmt.Sprintf(" Its tasks are the %d rows of a CSV file.", m.Available(familyfile.All))
	}
	return page.Section{ID: "family", Title: "The family", Blocks: []page.Block{{Text: text, Code: string(source)}}}
}

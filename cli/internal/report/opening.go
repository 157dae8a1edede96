package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// opening starts a page with the verdict and the tableaux.
func opening(all group) *page.Page {
	familyName, first := textio.Shorten(all.model.Name()), all.subjects[0]
	if len(all.subjects) == 1 {
		sentences := first.sentences()
		return &page.Page{
			Title:    fmt.Sprintf("rknn-gpu: %s on %s", first.label, familyName),
			Headline: sentences[0],
			Opening:  []page.Block{{List: sentences[1:], Tableau: first.tableau, Table: ratioTable(first)}},
		}
	}
	p := &page.Page{
		Title:    fmt.Sprintf("rknn-gpu: %d methods on %s", len(all.subjects), familyName),
		Headline: fmt.Sprintf("On %s, %s.", familyName, winners(all.subjects)),
		Opening: []page.Block{{Table: comparisonTable(all.subjects)},
			{Text: "Each ratio is to a classical method with as many stages; below 1 is better. " +
				"The cost is in evaluations of f, over those of the cheapest classical method of any stage count at equal error."}},
	}
	for _, s := range all.subjects {
		p.Opening = append(p.Opening, page.Block{Folded: "Verdict and tableau of " + s.label, List: s.sentences(), Tableau: s.tableau})
	}
	return p
}

// sentences is the verdict's summary, with long names cut.
func (s subject) sentences() (short []string) {
	names := []string{s.Name, s.label, s.Family, textio.Shorten(s.Family)}
	if len(s.Family) > len(s.Name) { // the longer first, as one may start with the other
		names = slices.Concat(names[2:], names[:2])
	}
	if s.Name == textio.Shorten(s.Name) && s.Family == textio.Shorten(s.Family) {
		return s.Summary
	}
	for _, sentence := range s.Summary {
		short = append(short, strings.NewReplacer(names...).Replace(sentence))
	}
	return short
}

// meanLogError is over the family's step sizes.
func (s subject) meanLogError() (mean float64) {
	for _, step := range s.Steps {
		mean += math.Log(float64(step.Error)) / float64(len(s.Steps))
	}
	return mean
}

// winners names the most accurate subject and, where stage counts differ, the cheapest.
func winners(subjects []subject) string {
	const tie = 0.01
	total := len(subjects)
	sound := slices.DeleteFunc(slices.Clone(subjects), func(s subject) bool { return s.Diverged > 0 })
	if len(sound) == 0 {
		return fmt.Sprintf("all %d methods diverge on some trajectories", total)
	}
	slices.SortStableFunc(sound, func(a, b subject) int { return cmp.Compare(a.meanLogError(), b.meanLogError()) })
	best, cheapest := sound[0], slices.MaxFunc(sound, func(a, b subject) int { return cmp.Compare(a.EvaluationsSaved, b.EvaluationsSaved) })
	sentence := fmt.Sprintf("%s is the most accurate of these %d at equal step size", best.label, total)
	if len(sound) > 1 && sound[1].meanLogError()-best.meanLogError() < tie {
		sentence = fmt.Sprintf("%s and %s tie as the most accurate of these %d at equal step size", best.label, sound[1].label, total)
	}
	if cheapest.Stages != best.Stages && cheapest.EvaluationsSaved > best.EvaluationsSaved+tie {
		sentence += fmt.Sprintf(", but %s does best for its cost", cheapest.label)
	}
	return sentence
}

func interval(i engine.Interval) string { return page.Number(i[0]) + " to " + page.Number(i[1]) }

func ratioTable(s subject) *page.Table {
	t := &page.Table{Header: []string{"Error over that of", "Ratio", "95% confidence"}}
	t.Add(s.BestClassical+", the best classical", page.Number(s.RatioToBest), interval(s.RatioToBestInterval))
	t.Add(s.Reference+", the reference", page.Number(s.Ratio), interval(s.RatioInterval))
	t.Add("the Taylor series", page.Number(s.RatioToTaylor), "")
	return t
}

func comparisonTable(subjects []subject) *page.Table {
	t := &page.Table{Header: []string{"Method", "Stages", "Mean error", "Ratio to best classical", "Ratio to reference", "Cost", "Diverged", "Classical order", "Family order"}}
	for _, s := range subjects {
		cost := page.Number(1 - s.EvaluationsSaved)
		if s.Diverged > 0 {
			cost = "–"
		}
		t.Rows = append(t.Rows, []page.Cell{{Text: s.label}, {Text: strconv.Itoa(s.Stages)}, {Text: page.Number(math.Exp(s.meanLogError()))},
			{Text: page.Number(s.RatioToBest), Note: s.BestClassical}, {Text: page.Number(s.Ratio), Note: s.Reference}, {Text: cost},
			{Text: strconv.Itoa(s.Diverged)}, {Text: strconv.Itoa(s.ClassicalOrder)}, {Text: strconv.Itoa(s.FamilyOrder)}})
	}
	return t
}

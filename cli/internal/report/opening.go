package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// opening starts a page with the verdict and the tableaux.
func opening(all group) *page.Page {
	familyName, first := textio.Shorten(all.family.Name()), all.subjects[0]
	if len(all.subjects) == 1 {
		sentences := first.sentences()
		return &page.Page{
			Title:    fmt.Sprintf("rknn-gpu: %s on %s", first.label, familyName),
			Headline: sentences[0],
			Opening:  []page.Block{first.block(sentences[1:])},
		}
	}
	p := &page.Page{
		Title:    fmt.Sprintf("rknn-gpu: %d methods on %s", len(all.subjects), familyName),
		Headline: fmt.Sprintf("On %s, %s.", familyName, winners(all.subjects)),
		Opening: []page.Block{{Table: comparisonTable(all.subjects)},
			{Text: "Each ratio is to a classical method with as many stages; below 1 is better. " +
				"The cost ratio is in evaluations of f, over those of the cheapest published method at equal error."}},
	}
	for _, s := range all.subjects {
		block := s.block(s.sentences())
		block.Folded = "Verdict and tableau of " + s.label
		p.Opening = append(p.Opening, block)
	}
	return p
}

// block shows the sentences, the main figures and the coefficients.
func (s subject) block(sentences []string) page.Block {
	block := tableauBlock(s.tableau)
	block.List, block.Table = sentences, ratioTable(s)
	return block
}

func tableauBlock(t *tableau.Tableau) page.Block {
	if t.Memory == nil {
		return page.Block{Tableau: t}
	}
	return page.Block{Tableau: t, Weights: MemoryParts(t), Note: Starter(t)}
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
	steps := Deciding(s.Verdict).Steps
	for _, step := range steps {
		mean += math.Log(float64(step.Error)) / float64(len(steps))
	}
	return mean
}

func (s subject) cost() float64 { return float64(Deciding(s.Verdict).CostRatio) }

// winners names the most accurate subject, and the cheapest if that is another.
func winners(subjects []subject) string {
	const tie = 0.01
	total := len(subjects)
	sound := slices.DeleteFunc(slices.Clone(subjects), func(s subject) bool { return s.Diverged > 0 })
	if len(sound) == 0 {
		return fmt.Sprintf("all %d methods diverge on some trajectories", total)
	}
	slices.SortStableFunc(sound, func(a, b subject) int { return cmp.Compare(a.meanLogError(), b.meanLogError()) })
	best, cheapest := sound[0], slices.MinFunc(sound, func(a, b subject) int { return cmp.Compare(a.cost(), b.cost()) })
	sentence := fmt.Sprintf("%s is the most accurate of these %d at equal step size", best.label, total)
	if len(sound) > 1 && sound[1].meanLogError()-best.meanLogError() < tie {
		sentence = fmt.Sprintf("%s and %s tie as the most accurate of these %d at equal step size", best.label, sound[1].label, total)
	}
	if cheapest.cost()*(1+tie) < best.cost() {
		sentence += fmt.Sprintf(", but %s does best for its cost", cheapest.label)
	}
	return sentence
}

// interval is empty where there is none.
func interval(i engine.Interval) string {
	if i[1] == 0 || math.IsInf(float64(i[1]), 0) {
		return ""
	}
	return page.Number(i[0]) + " to " + page.Number(i[1])
}

func ratioTable(s subject) *page.Table {
	t := &page.Table{Header: []string{"Below 1 is better", "Mean, with 95% confidence", "95th-percentile task"}}
	add := func(kind string, ratios []Ratio) {
		for _, r := range ratios {
			tail := ""
			if r.Tail > 0 {
				tail = page.Number(r.Tail)
			}
			t.Rows = append(t.Rows, []page.Cell{{Text: kind + r.Label}, {Text: page.Number(r.Mean), Note: interval(r.Confidence)}, {Text: tail}})
		}
	}
	add("Error ", ErrorRatios(s.Verdict))
	add("Cost ", CostRatios(s.Verdict))
	return t
}

func comparisonTable(subjects []subject) *page.Table {
	t := &page.Table{Header: []string{"Method", "Mean error", "Ratio to best classical", "Cost ratio"}}
	for _, s := range subjects {
		d := Deciding(s.Verdict)
		size := fmt.Sprintf("stages %d, classical order %d", s.Stages, s.ClassicalOrder)
		if s.Memory > 0 {
			size += fmt.Sprint(", memory ", s.Memory)
		}
		t.Rows = append(t.Rows, []page.Cell{{Text: s.label, Note: size}, {Text: page.Number(math.Exp(s.meanLogError())), Note: diverged(s.Diverged)},
			{Text: page.Number(d.RatioToBest), Note: s.BestClassical}, {Text: page.Number(d.CostRatio), Note: "adaptive: " + page.Number(d.AdaptiveCostRatio)}})
	}
	return t
}

func diverged(count int) string {
	if count == 0 {
		return ""
	}
	return fmt.Sprint(count, " diverged")
}

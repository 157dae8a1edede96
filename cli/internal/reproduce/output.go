package reproduce

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

const pageFile, claimsFile = "index.html", "claims.csv"

// prepareFolder makes sure, before any work, that each file can be written.
func prepareFolder(folder string, chosen []experiment) error {
	if folder == "" {
		return fault.Inputf("the output folder's name is empty; name a folder")
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return fault.Inputf("cannot make the output folder: %w; choose another path", err)
	}
	files := []string{pageFile, claimsFile}
	for _, e := range chosen {
		files = append(files, e.name+".csv")
	}
	for _, file := range files {
		if err := textio.CheckWritable(filepath.Join(folder, file)); err != nil {
			return err
		}
	}
	return nil
}

func (r *Result) write(folder string) error {
	claims := [][]string{{"experiment", "claim", "criterion", "held", "met", "runs", "measured", "search", "note"}}
	for _, e := range r.Experiments {
		for _, c := range e.Claims {
			claims = append(claims, []string{e.Name, c.Says, c.Criterion, strconv.FormatBool(c.Held), strconv.Itoa(c.Met), strconv.Itoa(c.Runs), c.Measured, c.Search, c.Note})
		}
		if err := writeCSV(filepath.Join(folder, e.Name+".csv"), e.data); err != nil {
			return err
		}
	}
	if err := writeCSV(filepath.Join(folder, claimsFile), claims); err != nil {
		return err
	}
	html, err := r.page().HTML()
	if err == nil {
		err = textio.WriteFile(filepath.Join(folder, pageFile), html)
	}
	if err == nil {
		r.Page = filepath.Join(folder, pageFile)
	}
	return err
}

func writeCSV(path string, rows [][]string) error {
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		return err
	}
	return textio.WriteFile(path, text.Bytes())
}

func (r *Result) page() *page.Page {
	p := &page.Page{
		Title:    "rknn-gpu: reproducing Guo et al. (2022), “Personalized Algorithm Generation: A Case Study in Learning ODE Integrators”",
		Headline: r.Summary(),
		Footer:   fmt.Sprintf("Trained afresh on %s from seed %d, in %.0f s. The claims are also in %s.", r.Device, r.Seed, r.Seconds, claimsFile),
	}
	if len(r.Unfinished) > 0 {
		p.Opening = append(p.Opening, page.Block{Heading: "The run stopped early", Text: "These experiments did not finish: " + strings.Join(r.Unfinished, ", ") + "."})
	}
	overview := &page.Table{Header: []string{"Experiment", "Held", "Not held"}}
	for _, e := range r.Experiments {
		failed := slices.DeleteFunc(slices.Clone(e.Claims), func(c Claim) bool { return c.Held })
		overview.Rows = append(overview.Rows, []page.Cell{{Text: e.Title, Link: "#" + e.Name}, tally(len(e.Claims)-len(failed), page.Good), tally(len(failed), page.Bad)})
		p.Sections = append(p.Sections, page.Section{ID: e.Name, Title: e.Title, Blocks: slices.Concat(
			[]page.Block{{Text: fmt.Sprintf("From %s. %s", e.Source, e.setup), Table: claimTable(e.Claims)}}, e.blocks,
			[]page.Block{{Text: fmt.Sprintf("The data are in %s.csv.", e.Name)}})})
	}
	p.Opening = append(p.Opening, page.Block{Table: overview}, page.Block{Heading: "How to read this page", List: []string{
		fmt.Sprintf("RK-NN is the paper's method, as train --method paper runs it, trained with %d seeds on step sizes h from 0.01 to 0.1. "+
			"A claim holds only if every seed meets its criterion. Numbers and lines are medians over the seeds, and a band runs from the least to the most, or off the top if a seed diverged.", seeds),
		"The default search is what train does unless told otherwise. It is there for comparison, and has no part in any verdict.",
		"An error ratio is a method's error over that of the classical method with as many stages (RK3 is Kutta's), on 256 tasks that training never saw. Below 1 is better.",
		"A method of order p has an error that falls with slope p on these logarithmic charts.",
		"Our RK-NN differs in some details from the paper's text, as docs/paper.md lists. A claim that does not hold here may hold for the authors' own code.",
	}})
	return p
}

func tally(count int, tone page.Tone) page.Cell {
	if count == 0 {
		return page.Cell{Text: "–"}
	}
	return page.Cell{Text: strconv.Itoa(count), Tone: tone}
}

func claimTable(claims []Claim) *page.Table {
	t := &page.Table{Header: []string{"The paper's claim", "Verdict", "Measured", "Default search"}, Prose: true}
	for _, c := range claims {
		verdict := page.Cell{Text: c.Verdict(), Note: c.Tally(), Tone: page.Bad}
		if c.Held {
			verdict.Tone = page.Good
		}
		measured := page.Cell{Text: c.Measured, Note: strings.TrimSpace(c.spread + " " + c.Note)}
		t.Rows = append(t.Rows, []page.Cell{{Text: c.Says, Note: "Criterion: " + c.Criterion + "."}, verdict, measured, {Text: c.Search}})
	}
	if !slices.ContainsFunc(claims, func(c Claim) bool { return c.Search != "" }) {
		t.Header = t.Header[:3]
		for i := range t.Rows {
			t.Rows[i] = t.Rows[i][:3]
		}
	}
	return t
}

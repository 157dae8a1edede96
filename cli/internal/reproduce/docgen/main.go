// Docgen runs the whole reproduction, and rewrites the results in docs/paper.md
// and the README's pictures. Run it by go generate ./cli/internal/reproduce.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report"
	"github.com/rknn-gpu/rknn-gpu/cli/internal/reproduce"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const begin, end = "<!-- generated: begin -->\n", "<!-- generated: end -->\n"

var options = engine.Options{Device: "cpu", Seed: 1}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: docgen DOCS-FOLDER")
	}
	docs := os.Args[1]
	images := filepath.Join(docs, "images")
	err := errors.Join(errorPicture(filepath.Join(images, "error.svg")), costPicture(filepath.Join(images, "cost.svg")), results(filepath.Join(docs, "paper.md")))
	if err != nil {
		log.Fatal(err)
	}
}

func trainOnVanDerPol(s tableau.Settings) (*engine.Result, error) {
	f, err := family.Load("vanderpol")
	if err != nil {
		return nil, err
	}
	return engine.Train(context.Background(), f, engine.TrainOptions{Options: options, Settings: s})
}

// costPicture shows what train gives for an error of 1e-6.
func costPicture(path string) error {
	r, err := trainOnVanDerPol(tableau.Settings{Error: 1e-6})
	if err != nil {
		return err
	}
	title := fmt.Sprintf("At equal mean error, %.0f%% fewer evaluations than any published fixed-step method", 100*r.Verdict.EvaluationsSaved)
	subtitle := fmt.Sprintf("Van der Pol oscillator, train --error 1e-6, geometric mean over %d tasks that training never saw", r.Verdict.Tasks)
	return textio.WriteFile(path, []byte(report.CostPoster(r.Tableau, r.Verdict, title, subtitle)))
}

// errorPicture shows what train gives with no flags.
func errorPicture(path string) error {
	r, err := trainOnVanDerPol(tableau.Settings{})
	if err != nil {
		return err
	}
	title := fmt.Sprintf("At the same cost per step, %.2g times as accurate in the trained range", 1/r.Verdict.RatioToBest)
	subtitle := fmt.Sprintf("Van der Pol oscillator, %d-stage methods, geometric mean over %d tasks that training never saw", r.Verdict.Stages, r.Verdict.Tasks)
	return textio.WriteFile(path, []byte(report.Poster(r.Tableau, r.Verdict, title, subtitle)))
}

func results(path string) error {
	old, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	before, rest, _ := strings.Cut(string(old), begin)
	_, after, found := strings.Cut(rest, end)
	if !found {
		return fmt.Errorf("%s lacks the lines %q and %q", path, begin, end)
	}
	folder, err := os.MkdirTemp("", "reproduction")
	if err != nil {
		return err
	}
	r, err := reproduce.Run(context.Background(), reproduce.Options{Options: options, Folder: folder})
	if err := errors.Join(err, os.RemoveAll(folder)); err != nil {
		return err
	}
	return textio.WriteFile(path, []byte(before+begin+markdown(r)+end+after))
}

func markdown(r *reproduce.Result) string {
	var out strings.Builder
	fmt.Fprintf(&out, "\n**%s**\n\n", r.Summary())
	for _, e := range r.Experiments {
		fmt.Fprintf(&out, "### %s\n\n`--only %s`, from %s.\n\n", e.Title, e.Name, e.Source)
		out.WriteString("| The paper's claim | Criterion | Measured | Verdict | Default search |\n| --- | --- | --- | --- | --- |\n")
		for _, c := range e.Claims {
			measured, verdict := c.Measured, c.Verdict()
			if c.Note != "" {
				measured += ". " + c.Note
			}
			if !c.Held {
				verdict = "**" + verdict + "**"
				if c.Tally() != "" {
					verdict += ": " + c.Tally()
				}
			}
			fmt.Fprintf(&out, "| %s | %s | %s | %s | %s |\n", c.Says, c.Criterion, measured, verdict, c.Search)
		}
		out.WriteString("\n")
	}
	return out.String()
}

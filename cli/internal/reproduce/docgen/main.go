// Docgen runs the whole reproduction, and rewrites the results in docs/paper.md
// and the README's picture. Run it by go generate ./cli/internal/reproduce.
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
)

const begin, end = "<!-- generated: begin -->\n", "<!-- generated: end -->\n"

var options = engine.Options{Device: "cpu", Seed: 1}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: docgen DOCS-FOLDER")
	}
	docs := os.Args[1]
	if err := errors.Join(picture(filepath.Join(docs, "images", "error.svg")), results(filepath.Join(docs, "paper.md"))); err != nil {
		log.Fatal(err)
	}
}

// picture shows what train gives with no flags.
func picture(path string) error {
	f, err := family.Load("vanderpol")
	if err != nil {
		return err
	}
	r, err := engine.Train(context.Background(), f, engine.TrainOptions{Options: options})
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
	fmt.Fprintf(&out, "\n**%s** The run took %.0f s on `%s`.\n\n", r.Summary(), r.Seconds, r.Device)
	for _, e := range r.Experiments {
		fmt.Fprintf(&out, "### %s\n\n`--only %s`, from %s.\n\n", e.Title, e.Name, e.Source)
		out.WriteString("| The paper's claim | Criterion | Measured | Verdict | Default search |\n| --- | --- | --- | --- | --- |\n")
		for _, c := range e.Claims {
			measured, verdict := c.Measured, c.Verdict()
			if c.Note != "" {
				measured += ". " + c.Note
			}
			if !c.Held {
				if verdict = "**" + verdict + "**"; c.Tally() != "" {
					verdict += ": " + c.Tally()
				}
			}
			fmt.Fprintf(&out, "| %s | %s | %s | %s | %s |\n", c.Says, c.Criterion, measured, verdict, c.Search)
		}
		out.WriteString("\n")
	}
	return out.String()
}

// Package reproduce repeats the experiments of Guo et al. (2022), and tests each
// of their claims against a criterion that follows from the paper's words.
package reproduce

//go:generate go run ./docgen ../../../docs

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// experiment is one part of the paper.
type experiment struct {
	name, title, source string
	seconds             float64 // roughly, on two cores, to pace the progress bar
	run                 func(*lab, *Experiment)
}

var experiments = []experiment{
	{"regulariser", "Three stages, with and without the regulariser", "section 4.1", 14, regulariser},
	{"transfer", "Training on one family, testing on another", "section 4.2", 2, transfer},
	{"order", "Beyond the order barrier", "section 4.3 and SM1", 20, order},
	{"oscillators", "Van der Pol and the Brusselator", "section 4.4", 12, oscillators},
	{"outside", "Outside the training range", "section 4.4, SM2 and SM3", 2, outside},
	{"training", "During training", "section 4.4", 5, training},
	{"tableaux", "Learned tableaux, and three RK3 methods", "Table 1 and SM4", 1, tableaux},
	{"scaling", "Training cost and dimension", "SM5", 20, scaling},
}

// Names lists the experiments in the paper's order.
func Names() (names []string) {
	for _, e := range experiments {
		names = append(names, e.name)
	}
	return names
}

// Options say what to run. The paper's method is trained from Seed and the seeds that follow it.
type Options struct {
	engine.Options
	Only     []string // names of experiments; none means all
	Folder   string   // receives the page and the CSV files
	Progress func(engine.Progress)
}

// Result is what a run found.
type Result struct {
	Experiments []*Experiment `json:"experiments"`
	Held        int           `json:"held"`
	Claims      int           `json:"claims"`
	Unfinished  []string      `json:"unfinished"` // experiments that an interruption or a failure cut off
	Device      string        `json:"device"`
	Seed        uint64        `json:"seed"`
	Seconds     float64       `json:"seconds"`
	Page        string        `json:"page"` // empty if it could not be written
}

// Experiment is one experiment's findings.
type Experiment struct {
	Name   string  `json:"name"`
	Title  string  `json:"title"`
	Source string  `json:"source"`
	Claims []Claim `json:"claims"`

	setup  string
	blocks []page.Block
	data   [][]string // CSV, with its header
}

// Run trains afresh, and writes a page and CSV files. If it is interrupted or
// fails, it returns the error along with the experiments finished so far, if any.
func Run(ctx context.Context, o Options) (*Result, error) {
	start := time.Now()
	chosen, err := choose(o.Only)
	if err != nil {
		return nil, err
	}
	l, err := openLab(ctx, o.Options)
	if err == nil {
		err = prepareFolder(o.Folder, chosen)
	}
	if err != nil {
		return nil, err
	}
	r := &Result{Device: l.device, Seed: o.Seed, Unfinished: []string{}}
	var done, total float64
	for _, e := range chosen {
		total += e.seconds
	}
	for _, e := range chosen {
		l.tick = func() {
			if o.Progress != nil {
				o.Progress(engine.Progress{Phase: e.name, Fraction: (done + e.seconds*l.pieces/(l.pieces+8)) / total})
			}
		}
		found := &Experiment{Name: e.name, Title: e.title, Source: e.source}
		l.pieces = 0
		if l.begin() {
			e.run(l, found)
			if l.err != nil {
				l.err = fmt.Errorf("experiment %s: %w", e.name, l.err)
			}
		}
		done += e.seconds
		if l.err != nil {
			r.Unfinished = append(r.Unfinished, e.name)
			continue
		}
		r.add(found)
	}
	if r.Experiments == nil {
		return nil, l.err
	}
	r.Seconds = time.Since(start).Seconds()
	if err := r.write(o.Folder); err != nil {
		return r, err
	}
	return r, l.err
}

func (r *Result) add(e *Experiment) {
	r.Experiments = append(r.Experiments, e)
	for _, c := range e.Claims {
		r.Claims++
		if c.Held {
			r.Held++
		}
	}
}

// Summary is the result in a sentence.
func (r *Result) Summary() string {
	return fmt.Sprintf("Of %d claims tested, %d held and %d did not.", r.Claims, r.Held, r.Claims-r.Held)
}

func choose(only []string) ([]experiment, error) {
	for _, name := range only {
		if !slices.Contains(Names(), name) {
			remedy := "use one of " + strings.Join(Names(), ", ")
			if nearest, ok := textio.Nearest(name, Names()); ok {
				remedy = fmt.Sprintf("did you mean %s?", nearest)
			}
			return nil, fault.Inputf("unknown experiment %q; %s", textio.Shorten(name), remedy)
		}
	}
	return slices.DeleteFunc(slices.Clone(experiments), func(e experiment) bool { return len(only) > 0 && !slices.Contains(only, e.name) }), nil
}

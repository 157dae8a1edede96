package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// memory trains three stages with two past steps at one step size: 0.1, or a twentieth of a shorter horizon.
// It then does so for the whole range of steps.
func (b *bench) memory() error {
	const largestStep, fewestSteps = 0.1, 20
	var lines, ranges []string
	for _, name := range ensembleFamilies {
		f, err := family.Load(name)
		if err != nil {
			return err
		}
		lines = append(lines, fmt.Sprintf("train --family %s --memory 2 --step %g", name, min(largestStep, f.Horizon()/fewestSteps)))
		ranges = append(ranges, fmt.Sprintf("train --family %s --memory 2", name))
	}
	_, err := b.runAll(append(lines, ranges...))
	return err
}

// cheapest trains for an error. It then shows what learning gains without memory, and memory without learning.
func (b *bench) cheapest() error {
	for _, pin := range []string{"", " --memory 0"} {
		var lines []string
		for _, name := range ensembleFamilies {
			lines = append(lines, fmt.Sprintf("train --family %s --error %g%s", name, ensembleError, pin))
		}
		outcomes, err := b.runAll(lines)
		if err != nil {
			return err
		}
		var times, ratios []float64
		for _, o := range outcomes {
			times = append(times, o.seconds)
			ratios = append(ratios, float64(o.Target.Evaluations)/float64(o.Target.RivalEvaluations))
		}
		b.row("median", "%s, and %.2f of the evaluations", duration(median(times)), median(ratios))
	}
	for _, name := range ensembleFamilies {
		if err := b.cheapestAdams(name); err != nil {
			return err
		}
	}
	return nil
}

// adamsBudget is more evaluations than the best Adams method needs on any of the families.
const adamsBudget = 1200

func (b *bench) cheapestAdams(name string) error {
	f, err := family.Load(name)
	if err != nil {
		return err
	}
	j, best, fewest := &judge{family: f}, "none", math.Inf(1)
	for _, method := range tableau.Adams() {
		found, err := j.cheapestFixed(method, adamsBudget)
		if err != nil {
			return err
		}
		for _, s := range found {
			_, evaluations, err := j.measure(s)
			if err != nil {
				return err
			}
			if evaluations < fewest {
				best, fewest = method.Name, evaluations
			}
		}
	}
	b.row("the cheapest Adams method on "+name, "%s, %.0f evaluations", best, fewest)
	return nil
}

// firstRelease is the commit that the search's speed is held against.
const firstRelease = "587bc42"

// release runs the six-stage search in turn with that of the first release, which it builds from the repository's history.
func (b *bench) release() error {
	source, old := filepath.Join(b.folder, "release"), filepath.Join(b.folder, "released")
	if err := os.Mkdir(source, 0o755); err != nil {
		return err
	}
	archive := filepath.Join(b.folder, "release.tar")
	if _, err := execute("", "git", "archive", "-o", archive, firstRelease); err != nil {
		return err
	}
	for _, command := range [][]string{{"tar", "-xf", archive}, {"go", "build", "-o", old, "."}} {
		if _, err := execute(source, command...); err != nil {
			return err
		}
	}
	current, err := b.build()
	if err != nil {
		return err
	}
	for _, name := range []string{"vanderpol", "brusselator"} {
		var outcomes []outcome
		for _, binary := range []string{old, current} {
			o, err := b.runOnce(binary, "train --stages 6 --family "+name)
			if err != nil {
				return err
			}
			outcomes = append(outcomes, o)
		}
		b.ratio(name, outcomes[0].seconds, outcomes[1].seconds)
		b.row("  error ratio", "%9.3g    against %.3g", outcomes[1].Ratio, outcomes[0].Ratio)
	}
	return nil
}

package engine

import (
	"errors"
	"fmt"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/search"
	"github.com/rknn-gpu/rknn-gpu/internal/limit"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// withSizeThatFits adds the remedy to the failure of a kernel that is too long. The kernel has
// at most so many instructions, and fewer names the settings that would shorten it.
func (r *run) withSizeThatFits(err error, instructions int, fewer string) error {
	const most = 0.9 // of a family that did not fit
	share := min(most, limit.Instructions/float64(instructions))
	return fmt.Errorf("%s: %w; use %s, or %s", r.Family.Name(), err, fewer, r.Shrinking(share))
}

// withStagesThatFit is for work that only steps a given method. Other errors pass unchanged.
func (r *run) withStagesThatFit(err error, shape scheme.Shape) error {
	if !errors.Is(err, limit.ErrInstructions) {
		return err
	}
	fitting := scheme.Plain(shape.Stages - 1)
	for fitting.Stages > 1 && !r.Fits(fitting) {
		fitting.Stages--
	}
	return r.withSizeThatFits(err, r.MostInstructions(shape), "a method of at most "+counted(max(1, fitting.Stages), "stage"))
}

// withSettingsThatFit is for training. Other errors pass unchanged.
func (t *training) withSettingsThatFit(err error) error {
	if !errors.Is(err, limit.ErrInstructions) {
		return err
	}
	instructions, fewer := t.longestKernel()
	return t.withSizeThatFits(err, instructions, fewer)
}

// longestKernel bounds the instructions of training's longest kernel, and names the settings that would shorten it.
func (t *training) longestKernel() (instructions int, fewer string) {
	// A derivative adds at most twice the operations, and reverse mode three times.
	const tangent, gradient = 3, 4
	c := t.largestSearch()
	switch {
	case t.Method == methodPaper:
		loss := t.LossSteps*t.MostStepInstructions(c.Shape) + t.MostSeriesInstructions(t.Stages, t.Order)
		return gradient * loss, "fewer stages, fewer loss steps, a lower order or the search"
	case t.Error > 0:
		return tangent * t.MostInstructions(c.Shape), "few stages and little memory"
	case c.LongestSeries() > 0:
		return tangent * t.MostSeriesInstructions(t.Stages, c.LongestSeries()), "fewer stages or a lower order"
	}
	return tangent * t.MostInstructions(c.Shape), "fewer stages or less memory"
}

// checkLongestKernel keeps a refusal from coming minutes into the run. Where the bound leaves doubt, it writes the kernel.
func (t *training) checkLongestKernel() error {
	const slack = 10 // the most that the bound was seen to be over the kernel
	if err := t.CheckSize(); err != nil {
		return err
	}
	switch instructions, _ := t.longestKernel(); {
	case instructions < limit.Instructions:
		return nil
	case instructions > slack*limit.Instructions:
		return t.withSettingsThatFit(limit.ErrInstructions)
	case t.Method == methodPaper:
		return t.withSettingsThatFit(paper.Rehearse(t.Testbed, paperConfig(t.Settings)))
	}
	return t.withSettingsThatFit(search.Rehearse(t.Testbed, t.largestSearch()))
}

func (t *training) largestSearch() search.Config {
	return search.Config{Shape: largestShape(t.Settings), Order: t.Order, ClassicalOrder: t.ClassicalOrder}
}

// longestStep returns a shape that holds a step of each of the methods, and of their starters.
func longestStep(methods ...*tableau.Tableau) (shape scheme.Shape) {
	for _, m := range testbed.PackAll(methods) {
		shape = scheme.Shape{Stages: max(shape.Stages, m.Stages, m.Starter.Stages), Memory: max(shape.Memory, m.Memory)}
	}
	return shape
}

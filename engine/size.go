package engine

import (
	"errors"
	"fmt"

	"github.com/rknn-gpu/rknn-gpu/internal/limit"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// withSizeThatFits adds the remedy to the failure of a kernel that is too long. The kernel is at most
// so many times as long as a step of that shape, and fewer names the settings that would shorten it.
func (r *run) withSizeThatFits(err error, shape scheme.Shape, steps float64, fewer string) error {
	if !errors.Is(err, limit.ErrInstructions) {
		return err
	}
	const most = 0.9 // of a family that did not fit
	share := min(most, limit.Instructions/(steps*float64(r.MostInstructions(shape))))
	return fmt.Errorf("%s: %w; use %s, or %s", r.Family.Name(), err, fewer, r.Shrinking(share))
}

// withStagesThatFit is withSizeThatFits for work that only steps a given method.
func (r *run) withStagesThatFit(err error, shape scheme.Shape) error {
	if !errors.Is(err, limit.ErrInstructions) {
		return err
	}
	fitting := scheme.Plain(shape.Stages - 1)
	for fitting.Stages > 1 && !r.Fits(fitting) {
		fitting.Stages--
	}
	return r.withSizeThatFits(err, shape, 1, "a method of at most "+counted(max(1, fitting.Stages), "stage"))
}

// withSizeThatFits is for the longest kernel of training.
func (t *training) withSizeThatFits(err error) error {
	const (
		// A derivative adds at most twice the operations, and reverse mode three times.
		tangent, gradient = 3, 4
		// A series takes at most twice those of a step for each pair of powers: a function's, and its derivative's.
		perPair = 2
	)
	shape, order := shapeOf(t.Settings), max(1, t.Order)
	series := perPair * float64(order*(order+1)/2)
	switch {
	case t.Method == methodPaper:
		return t.run.withSizeThatFits(err, shape, gradient*(float64(t.LossSteps)+series), "fewer stages, a lower order or the search")
	case t.Error > 0:
		largest := scheme.Shape{Stages: scheme.MaxStages, Memory: scheme.MaxMemory}
		return t.run.withSizeThatFits(err, largest, tangent, "few stages and little memory")
	case t.Order > 1:
		return t.run.withSizeThatFits(err, shape, tangent*series, "fewer stages or a lower order")
	}
	return t.run.withSizeThatFits(err, shape, tangent, "fewer stages or less memory")
}

// longestStep returns a shape that holds a step of each of the methods, and of their starters.
func longestStep(methods ...*tableau.Tableau) (shape scheme.Shape) {
	for _, m := range testbed.PackAll(methods) {
		shape = scheme.Shape{Stages: max(shape.Stages, m.Stages, m.Starter.Stages), Memory: max(shape.Memory, m.Memory)}
	}
	return shape
}

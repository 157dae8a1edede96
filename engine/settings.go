package engine

import (
	"cmp"
	"errors"
	"math"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	methodSearch, methodPaper = "search", "paper"

	// The paper's main example has as many.
	defaultStages = 3

	maxStarts    = 10_000
	maxLossSteps = 1000
)

// completed checks the settings and fills in the defaults that do not depend on the family's cost.
func completed(s tableau.Settings, m *familyfile.Family) (tableau.Settings, error) {
	s.Method = cmp.Or(strings.ToLower(s.Method), methodSearch)
	if s.Error == 0 {
		s.Stages = cmp.Or(s.Stages, defaultStages)
	}
	mostSamples := min(familyfile.MaxTasks, familyfile.MaxTaskValues/(m.System().Rows()+8*len(m.System().States)))
	if err := cmp.Or(
		inRange("the number of stages", cmp.Or(s.Stages, 1), 1, scheme.MaxStages),
		inRange("the memory", shapeOf(s).Memory, 0, scheme.MaxMemory),
		inRange("the order", cmp.Or(s.Order, 1), 1, testbed.MaxOrder),
		inRange("the classical order", cmp.Or(s.ClassicalOrder, 1), 1, testbed.MaxOrder),
		inRange("the number of samples", cmp.Or(s.Samples, 1), 1, mostSamples),
		inRange("the number of steps", cmp.Or(s.Steps, 1), 1, math.MaxInt32),
		inRange("the number of starts", cmp.Or(s.Starts, 1), 1, mostStarts(s)),
		inRange("the number of steps before the loss", cmp.Or(s.LossSteps, 1), 1, maxLossSteps),
		notNegative("the tolerance", s.Tolerance), notNegative("the learning rate", &s.LearningRate),
		notNegative("the loss weight", s.LossWeight), notNegative("the Taylor weight", s.TaylorWeight),
	); err != nil {
		return s, err
	}
	if err := cmp.Or(checkError(s), checkMemory(s)); err != nil {
		return s, err
	}
	if shapeOf(s).Memory == 0 && s.Error == 0 {
		s.Memory = nil // the same run as with no memory named
	}
	switch s.Method {
	case methodSearch:
		if s.LossWeight != nil || s.TaylorWeight != nil || s.LossSteps != 0 || s.LearningRate != 0 || s.Reference != "" {
			return s, fault.OnCommandLine("--method paper",
				fault.Inputf("the loss weights, loss steps, learning rate and reference belong to the paper's method; drop them, or choose that method"))
		}
		if s.Embedded && s.Order == 0 && s.ClassicalOrder == 0 {
			// A controller takes steps below the trained range, where a method that gave up its order stalls.
			s.Order = tableau.Reference(s.Stages).Analyze().ClassicalOrder
		}
		return s, nil
	case methodPaper:
		s.Samples = cmp.Or(s.Samples, min(paper.DefaultSamples, mostSamples))
		return completedForPaper(s)
	}
	return s, fault.Inputf("unknown method %q; use search or paper", textio.Shorten(s.Method))
}

// mostStarts keeps the starts' models, which grow with the square of the coefficients, within
// the 300 MB that maxStarts of the largest plain tableau take.
func mostStarts(s tableau.Settings) int {
	share := float64(scheme.Plain(scheme.MaxStages).Len()) / float64(max(1, largestShape(s).Len()))
	return int(maxStarts * min(1, share*share))
}

// largestShape is the largest that the settings allow: training for an error chooses what they leave open.
func largestShape(s tableau.Settings) scheme.Shape {
	shape := scheme.Shape{Stages: cmp.Or(s.Stages, scheme.MaxStages), Memory: shapeOf(s).Memory}
	if s.Memory == nil && s.Error > 0 {
		shape.Memory = scheme.MaxMemory
	}
	return shape
}

func shapeOf(s tableau.Settings) scheme.Shape {
	if s.Memory == nil {
		return scheme.Plain(s.Stages)
	}
	return scheme.Shape{Stages: s.Stages, Memory: *s.Memory}
}

// checkError refuses an error that is no accuracy, and the settings that have no meaning in training for one.
func checkError(s tableau.Settings) error {
	var reason string
	switch {
	case s.Error == 0:
		return nil
	case !(s.Error > 0 && s.Error < 1):
		return fault.Inputf("the error is %v; it is relative to the solution's size, so choose between 0 and 1, as in 1e-6", s.Error)
	case s.Method == methodPaper:
		reason = "the paper's method learns for given stages and steps"
	case s.Embedded:
		reason = "an error estimate serves adaptive steps, but training for an error chooses a fixed one"
	case s.Order > 1 || s.ClassicalOrder > 1:
		reason = "training for an error trades order for accuracy at one step size, so it cannot require an order"
	case s.Tolerance != nil && *s.Tolerance > 0:
		reason = "a tolerance stops at a ratio of errors, but training for an error lowers the cost"
	default:
		return nil
	}
	return fault.OnCommandLine("--error", fault.Inputf("%s; drop that setting, or the error", reason))
}

// checkMemory refuses the settings that have no meaning for a method with memory.
func checkMemory(s tableau.Settings) error {
	var reason string
	switch {
	case shapeOf(s).Memory == 0:
		return nil
	case s.Method == methodPaper:
		reason = "the paper's method learns plain tableaux only"
	case s.Embedded:
		reason = "an error estimate serves adaptive steps, but memory needs equal ones"
	case s.Order > 1 || s.ClassicalOrder > 1:
		reason = "an order can be required only of a plain tableau, since with memory it also depends on the past steps' errors"
	default:
		return nil
	}
	return fault.OnCommandLine("--memory 0", fault.Inputf("%s; drop that setting, or train without memory", reason))
}

func notNegative(name string, x *float64) error {
	if x != nil && !(*x >= 0 && *x <= math.MaxFloat64) {
		return fault.Inputf("%s is %v; choose a finite number, 0 or more", name, *x)
	}
	return nil
}

func completedForPaper(s tableau.Settings) (tableau.Settings, error) {
	if s.ClassicalOrder != 0 || s.Starts > 1 {
		return s, fault.OnCommandLine("--method search",
			fault.Inputf("the paper's method has one start and cannot require a classical order; use the search for those"))
	}
	reference := tableau.Reference(s.Stages)
	s.Order, s.Reference = cmp.Or(s.Order, reference.Analyze().ClassicalOrder), cmp.Or(s.Reference, reference.Name)
	s.Steps = cmp.Or(s.Steps, paper.DefaultSteps)
	s.LossSteps, s.LearningRate = cmp.Or(s.LossSteps, 1), cmp.Or(s.LearningRate, paper.DefaultLearningRate)
	s.Tolerance = cmp.Or(s.Tolerance, new(paper.DefaultTolerance))
	s.LossWeight, s.TaylorWeight = cmp.Or(s.LossWeight, new(1.0)), cmp.Or(s.TaylorWeight, new(paper.DefaultTaylorWeight))
	if *s.LossWeight == 0 && *s.TaylorWeight == 0 {
		return s, fault.Inputf("the loss weight and the Taylor weight are both 0, which leaves nothing to learn; raise one")
	}
	if t, ok := tableau.Classical(s.Reference); !ok || t.Memory != nil {
		var names []string
		for _, t := range tableau.Catalogue() {
			names = append(names, t.Name)
		}
		return s, fault.Inputf("unknown reference %q; use one of %s", textio.Shorten(s.Reference), strings.Join(names, ", "))
	}
	return s, nil
}

// paperConfig takes completed settings.
func paperConfig(s tableau.Settings) paper.Config {
	reference, _ := tableau.Classical(s.Reference)
	return paper.Config{
		Stages: s.Stages, Order: s.Order, Samples: s.Samples, Steps: s.Steps, LossSteps: s.LossSteps,
		LossWeight: *s.LossWeight, TaylorWeight: *s.TaylorWeight, LearningRate: s.LearningRate,
		Reference: testbed.Pack(reference).Packed,
	}
}

var errDiverged = errors.New("training diverged")

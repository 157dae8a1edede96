package engine_test

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const coupled = `horizon = 1; step = 0.1; [sizes]; n = 140; [initial]; "x[i = 1:n]" = "i"; [equations]; "x[i = 1:n]" = "sum(j = 1:n, sin(x[j] - x[i]))"`

// advice returns the part of a refusal that the pattern's group matches.
func advice(t *testing.T, err error, pattern string) string {
	t.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(fmt.Sprint(err))
	if !errors.Is(err, engine.ErrInput) || found == nil {
		t.Fatalf("got %v, want %s", err, pattern)
	}
	return found[1]
}

func TestTrainingThatCannotFitIsRefusedBeforeItStarts(t *testing.T) {
	start := func(s tableau.Settings, size string) error {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		_, err := engine.Train(ctx, load(t, "dense", size), engine.TrainOptions{Options: onCPU, Settings: s, Progress: func(p engine.Progress) {
			if p.Phase != "preparing" {
				cancel()
			}
		}})
		return err
	}
	// The kernels of the first two have to be written. The bound alone refuses the third.
	chained := tableau.Settings{Method: "paper", LossSteps: 1000, Samples: 8}
	for large, s := range map[string]tableau.Settings{"d=258": {Stages: 8, Order: 10}, "d=24": chained, "d=100": chained} {
		size := advice(t, start(s, large), `fewer stages.* the size (d=\d+) does`)
		if err := start(s, size); !errors.Is(err, context.Canceled) {
			t.Errorf("%+v did not start with %s: %v", s, size, err)
		}
	}
}

func TestAStepThatIsTooLongNamesTheStagesThatFit(t *testing.T) {
	solve := func(method string) error {
		o := engine.SolveOptions{Options: onCPU, Step: 1, Samples: 1}
		_, err := engine.Solve(t.Context(), load(t, coupled), testbedtest.Classical(t, method), o, func(*engine.Solution) error { return nil })
		return err
	}
	if stages := advice(t, solve("vern9"), `at most (\d+) stages`); stages < "4" {
		t.Errorf("%s stages would fit", stages)
	}
	if err := solve("rk4"); err != nil {
		t.Error(err)
	}
}

func TestAFamilyWithoutSizesIsToldItsStates(t *testing.T) {
	_, _, err := evaluateEuler(t, strings.NewReplacer("[sizes]; n = 140; ", "", "1:n", "1:100").Replace(coupled))
	advice(t, err, `about (\d\d) states`)
}

package engine_test

import (
	"math"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// unit starts a family for testbedtest.Family.
const unit = "horizon = 1; step = [0.01, 0.1]; "

var onCPU = engine.Options{Device: "cpu", Seed: 1}

func load(tb testing.TB, name string, assignments ...string) *family.Family {
	tb.Helper()
	return (*family.Family)(testbedtest.Family(tb, name, assignments...))
}

func train(t *testing.T, f *family.Family, s tableau.Settings) *engine.Result {
	t.Helper()
	result, err := engine.Train(t.Context(), f, engine.TrainOptions{Options: onCPU, Settings: s})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func evaluate(t *testing.T, f *family.Family, o engine.EvalOptions, method *tableau.Tableau) *engine.Verdict {
	t.Helper()
	o.Device = "cpu"
	verdicts, err := engine.Evaluate(t.Context(), f, o, method)
	if err != nil {
		t.Fatal(err)
	}
	return verdicts[0]
}

func near[Number ~float64](got Number, want, tolerance float64) bool {
	return math.Abs(float64(got)/want-1) <= tolerance
}

func wantSentence(t *testing.T, v *engine.Verdict, part string) {
	t.Helper()
	if text := strings.Join(v.Summary, " "); !strings.Contains(text, part) {
		t.Errorf("the verdict lacks %q: %s", part, text)
	}
}

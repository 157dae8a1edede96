package engine_test

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

// longOscillator takes a million steps, of which memory holds a quarter.
const longOscillator = `horizon = 1000; step = 0.001; [initial]; y = 1; v = 0; [equations]; y = "v"; v = "-y"`

func evaluateEuler(t *testing.T, source string) (*engine.Verdict, []string, error) {
	t.Helper()
	var warnings []string
	o := engine.EvalOptions{Samples: 1, Options: engine.Options{Device: "cpu", Warn: func(w string) { warnings = append(warnings, w) }}}
	verdicts, err := engine.Evaluate(t.Context(), (*family.Family)(testbedtest.Family(t, source)), o, testbedtest.Classical(t, "euler"))
	if err != nil {
		return nil, warnings, err
	}
	return verdicts[0], warnings, nil
}

func TestALongHorizonIsCutAndSampledBeyond(t *testing.T) {
	v, warnings, err := evaluateEuler(t, longOscillator)
	if err != nil {
		t.Fatal(err)
	}
	if v.Horizon != 250 || !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, "up to t = 250,") }) {
		t.Errorf("the horizon is %v, with the warnings %q; want 250", v.Horizon, warnings)
	}
	// Each of Euler's steps lengthens the state by √(1 + h²).
	found := regexp.MustCompile(`Up to t = 1000, .* relative error of ([\d.]*\d)`).FindStringSubmatch(strings.Join(v.Summary, " "))
	if found == nil {
		t.Fatalf("nothing is said of the whole horizon in %q", v.Summary)
	}
	if got, _ := strconv.ParseFloat(found[1], 64); math.Abs(got-math.Expm1(0.5)) > 0.005 {
		t.Errorf("the error over the whole horizon is %v, want %v", got, math.Expm1(0.5))
	}
}

func TestLimitsAreCheckedBeforeTheWork(t *testing.T) {
	const bodies = `horizon = 1; step = 0.1; [initial]; "x[i = 1:100]" = "i"; [equations]; "x[i = 1:100]" = "sum(j = 1:100, sin(x[j] - x[i]))"`
	for source, want := range map[string]string{
		strings.Replace(bodies, "sin(x[j] - x[i])", "abs(x[j] - x[i]) + max(x[j], x[i] + 1)", 1): `above the limit of 2500000`,
		bodies: `above the limit of 2500000 .* shrink the equations to \d\d% of their \d+ operations`,
		strings.Replace(longOscillator, `"-y"`, `"-y + sqrt(900 - t)"`, 1): `leaves the domain .* at t = 900, before the horizon 1000 `,
		strings.Replace(longOscillator, "0.001", "[0.001, 500]", 1):        `narrow the range to a factor of 250000`,
	} {
		if _, _, err := evaluateEuler(t, source); !errors.Is(err, engine.ErrInput) || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

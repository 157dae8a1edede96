package cli_test

import (
	"io"
	"strings"
	"testing"
)

func TestEvalAtOneStepNamesItAndEachRivalOnce(t *testing.T) {
	var log strings.Builder
	out := string(runFor(t.Context(), t, 0, &log, "eval", "rk38", "--family", "linear", "--step", "0.3", "--samples", "8"))
	wantText(t, out, "At h = 0.3, use rk4", "up to t = 0.9", "95th-percentile task", "to the cheapest published method", "to adaptive")
	wantText(t, log.String(), "the horizon is cut to 0.9")
	if strings.Contains(out, "the reference") || strings.Contains(out, " \n") {
		t.Errorf("rk4 is both the reference and the best, and no line ends in a space:\n%s", out)
	}
	runFor(t.Context(), t, 2, io.Discard, "eval", "rk4", "--family", "linear", "--step", "2")
}

func TestEvalSaysWhichSeedRanForZero(t *testing.T) {
	t.Chdir(t.TempDir())
	runFor(t.Context(), t, 0, io.Discard, "train", "--family", "linear", "--stages", "2", "--starts", "2", "--steps", "2", "--seed", "7", "--out", "mine.json")
	for seed, wanted := range map[string]bool{"0": true, "7": false, "8": false} {
		var log strings.Builder
		runFor(t.Context(), t, 0, &log, "eval", "mine.json", "--samples", "2", "--seed", seed)
		if strings.Contains(log.String(), "so seed 7 ran") != wanted {
			t.Errorf("with seed %s the log is %q", seed, &log)
		}
	}
}

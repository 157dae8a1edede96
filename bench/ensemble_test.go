//go:build linux && amd64 && !cuda

package main

import (
	"math"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/peer"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func rk4On(t *testing.T, name string, steps float64) solver {
	f, err := family.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return solver{family: f, method: tableau.Reference(4), options: engine.SolveOptions{Step: f.Horizon() / steps}}
}

func TestARivalGetsTheFewestStepsThatReachTheError(t *testing.T) {
	setting := func(i int) solver { return rk4On(t, "linear", float64(i+1)) }
	j := &judge{family: setting(0).family}
	found, err := j.cheapest(200, setting, 800)
	// On y' = −a·y the error is largest at t = 1/a, where it is (a·h)⁴/120e. 95% of the tasks have a < 4.8.
	want := math.Pow(120*math.E*ensembleError, 0.25) / 4.8
	if err != nil || len(found) != 1 || math.Abs(found[0].options.Step/want-1) > 0.07 {
		t.Errorf("got %+v and %v, want a step of %.3g", found, err, want)
	}
	if found, _ := j.cheapest(20, setting, 80); found != nil {
		t.Errorf("20 steps cannot reach the error, but got %+v", found)
	}
}

// The race fails unless all three end at the same states. Nothing here looks at a time.
func TestBoostsAdaptiveStepperSolvesTheSameEnsemble(t *testing.T) {
	if _, err := execute("", peer.Command(t, "g++"), "-E", "-xc++", "-include", "boost/version.hpp", "/dev/null"); err != nil {
		peer.Missing(t, "Boost")
	}
	var out strings.Builder
	b := &bench{out: &out, folder: t.TempDir(), rounds: 1}
	if _, err := b.raceEnsemble(rk4On(t, "brusselator", 120), ensembleSize{ours: 100, peer: 50}); err != nil || !strings.Contains(out.String(), "Boost's ") {
		t.Errorf("got %v after %q", err, &out)
	}
}

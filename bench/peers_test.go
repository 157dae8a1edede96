//go:build linux && amd64 && !cuda

package main

import (
	"math"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/peer"
)

// Each comparison fails unless the peer computes rknn-gpu's numbers. Nothing here looks at a time.
func TestPeersComputeTheSameNumbers(t *testing.T) {
	small := workload{family: "pendulum", stages: 3, order: 3, tasks: 100, threads: 1}
	for name, compare := range map[string]func(*testing.T, *bench) error{
		"PyTorch": func(t *testing.T, b *bench) error { peer.Python(t, "torch"); return b.againstTorch(100, 20) },
		"gcc":     func(t *testing.T, b *bench) error { peer.Command(t, "gcc"); return b.againstGCC(small) },
		"Boost": func(t *testing.T, b *bench) error {
			peer.Python(t, "numpy")
			if _, err := execute("", peer.Command(t, "g++"), "-E", "-xc++", "-include", "boost/version.hpp", "/dev/null"); err != nil {
				peer.Missing(t, "Boost")
			}
			return b.solveEnsemble(100)
		},
	} {
		t.Run(name, func(t *testing.T) {
			var out strings.Builder
			if err := compare(t, &bench{out: &out, folder: t.TempDir(), rounds: 2}); err != nil {
				t.Fatal(err)
			}
			if !strings.Contains(out.String(), name) {
				t.Errorf("no ratio for the peer in %q", out.String())
			}
		})
	}
}

func TestAPeerThatDisagreesGetsNoRatio(t *testing.T) {
	giving := func(values ...float64) contender {
		return func() (reading, error) { return reading{1, values}, nil }
	}
	for _, other := range []contender{giving(1, 2.001), giving(1), giving(1, math.NaN()), giving()} {
		if _, err := (&bench{rounds: 1}).fastest(1e-6, giving(1, 2), other); err == nil {
			t.Error("different numbers passed")
		}
	}
}

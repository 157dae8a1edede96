package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
)

// These counts stand in for timings, which would need a GPU. Run with -v to see them.

// counted runs a line on the stand-in, and checks that it compiled nothing in vain.
func counted(t *testing.T, line string) (cudatest.Report, cudatest.Trace) {
	u, gpu := onStandIn(t, cudatest.Options{})
	u.run(0, line+" --device 0 --require-gpu")
	gpu.CheckClean(t)
	report, trace := gpu.Report(t), gpu.Trace(t)
	for _, m := range trace.Modules {
		if !slices.ContainsFunc(trace.Launches, func(l cudatest.Launch) bool { return l.Kernel == m.Kernel }) {
			t.Errorf("kernel %s was compiled, but never ran", m.Kernel)
		}
	}
	t.Logf("%s: %d modules, %d launches, %d copies, %d waits, and a median of %d warps in a main launch",
		line, report.Modules, report.Launches, report.Copies, report.Waits, trace.MedianWarps())
	return report, trace
}

func TestGPUCountsOfLines(t *testing.T) {
	const mostInOne, mostInAll = 10_000, 80_000
	u := newUser(t)
	u.run(0, "train --family kepler --stages 6 --starts 8 --steps 2 --device cpu --dump-ptx ptx")
	paths, err := filepath.Glob(filepath.Join(u.folder, "ptx", "*.ptx"))
	if err != nil || !strings.Contains(fmt.Sprint(paths), "trajectory_tangent") {
		t.Fatalf("the kernels are %v: %v", paths, err)
	}
	total, live := 0, regexp.MustCompile(`\d+ values are live`)
	for _, path := range paths {
		text := u.read(filepath.Join("ptx", filepath.Base(path)))
		lines := strings.Count(text, "\n")
		total += lines
		t.Logf("%-28s %5d lines  %s", filepath.Base(path), lines, live.FindString(text))
		if lines > mostInOne {
			t.Errorf("%s has %d lines", path, lines)
		}
	}
	t.Logf("%d lines in all", total)
	if total > mostInAll {
		t.Error("that is too many")
	}
}

func TestGPUCountsOfTheDefaultSearch(t *testing.T) {
	const mostWaits, fewestWarps = 1200, 80
	report, trace := counted(t, "train")
	if report.Waits > mostWaits || trace.MedianWarps() < fewestWarps {
		t.Errorf("want at most %d waits, and at least %d warps", mostWaits, fewestWarps)
	}
}

func TestGPUCountsOfSixStages(t *testing.T) {
	const fewestWarps = 340
	if os.Getenv("STANDIN_LONG") == "" {
		t.Skip("this takes the stand-in two minutes; set STANDIN_LONG=1 to run it")
	}
	if _, trace := counted(t, "train --stages 6"); trace.MedianWarps() < fewestWarps {
		t.Errorf("want at least %d warps", fewestWarps)
	}
}

// More tasks would make each launch wider, and take the stand-in longer.
func TestGPUCountsOfThePapersMethod(t *testing.T) {
	const steps, launchesPerStep, mostWaits = 30_000, 3, 1000
	report, _ := counted(t, "train --method paper --samples 64")
	if report.Launches < steps*launchesPerStep || report.Waits > mostWaits || report.Copies > steps/10 {
		t.Errorf("want all %d steps, at most %d waits, and no copy in most steps", steps, mostWaits)
	}
}

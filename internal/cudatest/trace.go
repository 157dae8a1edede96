package cudatest

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// Module is one that the stand-in compiled.
type Module struct {
	Kernel       string
	Lines, Level int // of PTX, and of optimisation
}

// Launch is one that the stand-in ran.
type Launch struct {
	Kernel string
	Warps  int
	// Instructions are summed over warps. Where a warp's threads part ways, each way counts.
	Instructions int
}

// Trace is what a process had compiled and run, in order.
type Trace struct {
	Modules  []Module
	Launches []Launch
}

// Trace describes the same process as Report.
func (d *Driver) Trace(tb testing.TB) (t Trace) {
	tb.Helper()
	text, err := os.ReadFile(d.tracePath)
	if err != nil {
		tb.Fatalf("the process did not load the stand-in driver: %v", err)
	}
	for line := range strings.Lines(string(text)) {
		var kind, kernel string
		var first, second int
		if _, err := fmt.Sscan(line, &kind, &kernel, &first, &second); err != nil {
			tb.Fatalf("the trace has the line %q: %v", line, err)
		}
		if kind == "module" {
			t.Modules = append(t.Modules, Module{Kernel: kernel, Lines: first, Level: second})
		} else {
			t.Launches = append(t.Launches, Launch{Kernel: kernel, Warps: first, Instructions: second})
		}
	}
	return t
}

// MedianWarps returns the median width of the main launches: all but those that add up another's sums.
func (t Trace) MedianWarps() int {
	var warps []int
	for _, l := range t.Launches {
		if l.Kernel != "fold_totals" {
			warps = append(warps, l.Warps)
		}
	}
	if len(warps) == 0 {
		return 0
	}
	slices.Sort(warps)
	return warps[len(warps)/2]
}

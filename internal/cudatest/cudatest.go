// Package cudatest gives tests a stand-in for NVIDIA's libcuda.so.1. The stand-in
// parses the PTX that it is given and executes it, warp by warp with barriers.
// It checks types and declarations, bounds, alignment, races on shared memory,
// launch limits, the calling thread's context, and leaks. Queued work runs only
// when it is waited for, so a missing wait shows. It says nothing of speed.
//
// A process finds its driver as it starts, so the stand-in serves subprocesses:
//
//	gpu := cudatest.New(t, cudatest.Options{FailLaunch: 50})
//	cmd := exec.Command(binary, "train", "--device", "0")
//	cmd.Env = append(os.Environ(), gpu.Env()...)
//	output, err := cmd.CombinedOutput()
//	gpu.CheckClean(t)
//
// To use it in the test's own process, call Enter. Its GPUs are named
// "Stand-in GPU A", "Stand-in GPU B" and so on, and have compute capability 7.5.
package cudatest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// What cuda.Open uses for itself, before the caller's first request. Add these to
// make a fault strike after it. Its workspace may also serve small launches later.
const (
	OpenAllocations = 3
	OpenModules     = 2
	OpenLaunches    = 2
)

// Options chooses the machine and its faults. The zero value is one healthy GPU
// of 4 GiB and 108 multiprocessors. Calls are counted from 1, over the whole process.
type Options struct {
	Devices         int
	MemoryBytes     int // of each GPU; launches go in chunks if it is short, but need up to 5 KiB for each sum
	Multiprocessors int
	CompileTime     time.Duration // of each module

	NoDevice       bool // the driver is installed but finds no GPU
	FailInit       bool // the driver does not match its kernel module
	FailAllocation int  // this allocation and all later ones run out of memory
	RejectModule   int  // this module is rejected, with RejectionLog in the log
	FailLaunch     int  // this launch fails, and breaks its context as a real one does
	WrongResults   bool // every value that a kernel stores is off by about 1e-10 of itself
}

// RejectionLog is part of the compiler's log under Options.RejectModule.
const RejectionLog = "the stand-in was told to reject this module"

const reportVariable, traceVariable = "STANDIN_REPORT", "STANDIN_TRACE"

// Driver is the stand-in, set up for one process at a time.
type Driver struct {
	env        []string
	reportPath string
	tracePath  string
}

// New builds the stand-in if no earlier test has. It skips the test where the
// code under test cannot load one: off Linux, without cgo, or with the tag cuda.
func New(tb testing.TB, o Options) *Driver {
	tb.Helper()
	path := library(tb)
	if inherited := os.Getenv("LD_LIBRARY_PATH"); inherited != "" {
		path += string(os.PathListSeparator) + inherited
	}
	folder := tb.TempDir()
	d := &Driver{reportPath: filepath.Join(folder, "report"), tracePath: filepath.Join(folder, "trace")}
	d.env = []string{"LD_LIBRARY_PATH=" + path, reportVariable + "=" + d.reportPath, traceVariable + "=" + d.tracePath}
	set := func(name string, wanted bool, value int) {
		if wanted {
			d.env = append(d.env, fmt.Sprintf("STANDIN_%s=%d", name, value))
		}
	}
	set("DEVICES", o.Devices > 0, o.Devices)
	set("DEVICES", o.NoDevice, 0)
	set("MEMORY_BYTES", o.MemoryBytes > 0, o.MemoryBytes)
	set("MULTIPROCESSORS", o.Multiprocessors > 0, o.Multiprocessors)
	set("COMPILE_MILLISECONDS", o.CompileTime > 0, int(o.CompileTime.Milliseconds()))
	set("FAIL_INIT", o.FailInit, 1)
	set("FAIL_ALLOCATION", o.FailAllocation > 0, o.FailAllocation)
	set("REJECT_MODULE", o.RejectModule > 0, o.RejectModule)
	set("FAIL_LAUNCH", o.FailLaunch > 0, o.FailLaunch)
	set("WRONG_RESULTS", o.WrongResults, 1)
	return d
}

// Env returns the variables to append to a subprocess's environment.
func (d *Driver) Env() []string { return d.env }

// Active reports whether this process was started with a Driver's Env.
func Active() bool { return os.Getenv(reportVariable) != "" }

// Enter runs the calling test again, alone, in a process that has the stand-in,
// and calls body there. What the test does before Enter happens in both processes.
func Enter(t *testing.T, o Options, body func(*Driver)) {
	t.Helper()
	if Active() {
		body(&Driver{reportPath: os.Getenv(reportVariable), tracePath: os.Getenv(traceVariable)})
		return
	}
	levels := strings.Split(t.Name(), "/")
	for i, name := range levels {
		levels[i] = "^" + regexp.QuoteMeta(name) + "$"
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=5m", "-test.run="+strings.Join(levels, "/"))
	cmd.Env = append(os.Environ(), New(t, o).Env()...)
	output, err := cmd.CombinedOutput()
	if err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()+" ") {
		t.Fatalf("on the stand-in driver: %v\n%s", err, output)
	}
}

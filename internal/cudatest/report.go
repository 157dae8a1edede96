package cudatest

import (
	"bytes"
	"encoding/binary"
	"os"
	"testing"
)

// Counts is what a process has asked of the stand-in.
type Counts struct {
	Launches int64
	// Waits also counts freeing anything while work is queued. Copies never block.
	Waits, Copies                  int64
	UploadedBytes, DownloadedBytes int64
	Allocations, PeakBytes         int64
	Modules, PeakCompiling         int64

	LiveContexts, LiveAllocations, LiveModules int64
	// Violations counts misuse: bad PTX, bad addresses, leaks. Injected faults are not misuse.
	Violations int64
}

// Report is the stand-in's account of one process.
type Report struct {
	Counts
	FirstViolation string
}

// Report describes the last process that loaded the stand-in, which may still be running.
func (d *Driver) Report(tb testing.TB) Report {
	tb.Helper()
	data, err := os.ReadFile(d.reportPath)
	if err != nil {
		tb.Fatalf("the process did not load the stand-in driver: %v", err)
	}
	var r Report
	n, err := binary.Decode(data, binary.NativeEndian, &r.Counts)
	if err != nil {
		tb.Fatal(err)
	}
	text, _, _ := bytes.Cut(data[n:], []byte{0})
	r.FirstViolation = string(text)
	return r
}

// CheckClean fails the test if the process misused the driver or still holds anything.
func (d *Driver) CheckClean(tb testing.TB) {
	tb.Helper()
	r := d.Report(tb)
	if r.Violations > 0 {
		tb.Errorf("the driver was misused %d times, first: %s", r.Violations, r.FirstViolation)
	}
	if r.LiveContexts+r.LiveAllocations+r.LiveModules > 0 {
		tb.Errorf("%d contexts, %d allocations and %d modules were not freed", r.LiveContexts, r.LiveAllocations, r.LiveModules)
	}
}

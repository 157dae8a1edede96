package kernels

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cuda"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

type (
	// Session is one piece of work on a device. It keeps the first error, and does nothing after it.
	Session = target.Session
	// Routine is a program compiled in a session.
	Routine = target.Routine
	// Launch runs a routine for every pair of a task and a candidate.
	Launch = target.Launch
	// Cell is a place in a buffer of one task.
	Cell = target.Cell
	// Buffer is a table on a device, with one column for each task.
	Buffer = target.Buffer
)

// Options choose a device. The zero value chooses one automatically.
type Options struct {
	// Device is "cpu", a GPU's index, or "auto".
	Device string
	// RequireGPU makes it an error to have no GPU. Otherwise the CPU takes over.
	RequireGPU bool
	// Threads is the number of CPU threads; 0 means one for each core.
	Threads int
	// DumpPTX, if set, is a folder that receives each kernel as PTX, on any device.
	DumpPTX string
	// Warn, if not nil, is told when the CPU stands in for a GPU.
	Warn func(message string)
	// Notify, if not nil, is told which device "auto" chose where there is a GPU, and when its driver takes long to compile.
	Notify func(message string)
	// Work is about what the session will do. With none, "auto" chooses the CPU.
	Work Work
}

// maxThreads is above any machine's cores, and far below what would exhaust memory.
const maxThreads = 1024

// Open starts a session that fails once ctx ends. Close it to release the device.
func Open(ctx context.Context, o Options) (*Session, error) {
	device, err := o.openDevice()
	if err != nil {
		return nil, err
	}
	if o.DumpPTX == "" {
		return target.NewSession(ctx, device), nil
	}
	if err := os.MkdirAll(o.DumpPTX, 0o777); err != nil {
		return nil, errors.Join(fault.Inputf("cannot make the folder for PTX: %w", err), device.Close())
	}
	return target.NewSession(ctx, dumping(device, o.DumpPTX)), nil
}

func (o Options) openDevice() (target.Device, error) {
	if o.Threads < 0 || o.Threads > maxThreads {
		return nil, fault.Inputf("the number of threads is %d; choose from 0 to %d", o.Threads, maxThreads)
	}
	name := strings.ToLower(o.Device)
	index, err := strconv.Atoi(name)
	automatic := name == "" || name == "auto"
	switch {
	case name == "cpu" && o.RequireGPU:
		return nil, fault.Inputf("a GPU is required, but the device is cpu; drop one of the two")
	case name == "cpu":
		return o.openCPU()
	case !automatic && (err != nil || index < 0):
		return nil, fault.Inputf("unknown device %q; use auto, cpu, or a GPU's index such as 0", o.Device)
	}
	if automatic && !o.RequireGPU {
		return o.openFaster()
	}
	device, err := cuda.Open(index, o.Notify)
	if o.RequireGPU || !errors.Is(err, cuda.ErrUnavailable) {
		return device, err
	}
	return o.fallBack(err)
}

func (o Options) fallBack(why error) (target.Device, error) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf("%v; running on the CPU", why))
	}
	return o.openCPU()
}

func (o Options) openCPU() (target.Device, error) {
	backend, err := cpuBackend()
	if err != nil {
		return nil, err
	}
	if err := cpu.Refusal(); err != nil && o.Warn != nil && os.Getenv("RKNN_CPU") == "" {
		o.Warn(err.Error())
	}
	return cpu.OpenBackend(backend, o.Threads), nil
}

func cpuBackend() (cpu.Backend, error) {
	backends := cpu.Backends()
	wanted := cmp.Or(cpu.Backend(os.Getenv("RKNN_CPU")), backends[0])
	if !slices.Contains(backends, wanted) {
		return "", fault.Inputf("RKNN_CPU is %q, but this machine offers %q; choose one or unset it", wanted, backends)
	}
	return wanted, nil
}

// GPU describes a GPU.
type GPU = cuda.Info

// GPUs lists at least one GPU, or says why there is none.
func GPUs() ([]GPU, error) { return cuda.Devices() }

// CPUBackends names the ways in which this processor can run programs, fastest first.
func CPUBackends() (names []string) {
	for _, backend := range cpu.Backends() {
		names = append(names, string(backend))
	}
	return names
}

package engine

import (
	"context"
	"fmt"

	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Options are common to all work.
type Options struct {
	// Device is "cpu", a GPU's index, or "auto" (the default), which takes GPU 0
	// if it works and should finish the work sooner than the CPU.
	Device string
	// RequireGPU makes it an error to have no GPU. Otherwise the CPU takes over.
	RequireGPU bool
	// Threads is the number of CPU threads; 0 means one for each core.
	Threads int
	// Seed fixes the tasks and every other random choice.
	Seed uint64
	// DumpPTX, if set, is a folder that receives each kernel as PTX, on any device.
	DumpPTX string
	// Warn, if not nil, receives each warning as one line.
	Warn func(message string)
	// Notify, if not nil, is told which device "auto" chose where there is a GPU,
	// and when that GPU's driver takes long to compile.
	Notify func(message string)
}

func (o Options) warnf(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}

func inRange(name string, value, least, most int) error {
	if value < least || value > most {
		return fault.Inputf("%s is %d; choose from %d to %d", name, value, least, most)
	}
	return nil
}

// run is a family on an open device.
type run struct {
	*testbed.Testbed
	tracker      *tracker
	wholeHorizon float64 // the family's own, if it was cut to fit memory
}

// open is for work too small for a GPU to pay, unless the options insist on one.
func (o Options) open(ctx context.Context, f *family.Family) (*run, error) {
	return o.openFor(ctx, f, func(*familyfile.Family) kernels.Work { return kernels.Work{} }, nil)
}

func (o Options) openFor(ctx context.Context, f *family.Family, work func(*familyfile.Family) kernels.Work, report func(Progress)) (*run, error) {
	m := (*familyfile.Family)(f)
	if m == nil || m.System() == nil {
		return nil, fault.Inputf("no family was given; get one from family.Load")
	}
	tracker := newTracker(report)
	session, err := kernels.Open(tracker.metered(ctx), kernels.Options{Device: o.Device, RequireGPU: o.RequireGPU, Threads: o.Threads, DumpPTX: o.DumpPTX,
		Warn: o.Warn, Notify: o.Notify, Work: work(m)})
	if err != nil {
		return nil, err
	}
	for _, warning := range m.Warnings() {
		o.warnf("%s", warning)
	}
	return &run{Testbed: testbed.New(session, m, o.Seed), tracker: tracker}, nil
}

// close frees the device, and reports a failure to do so unless there is an earlier error.
func (r *run) close(err *error) {
	closing := r.Session.Close()
	if *err == nil {
		*err = closing
	}
}

// TrainedFamily returns the family that a learned tableau records, with its CSV tasks if it had any.
func TrainedFamily(t *tableau.Tableau) (*family.Family, error) {
	if t.Training == nil || t.Training.Family == "" {
		return nil, fault.OnCommandLine("--family", fault.Inputf("%s records no family; name one", t.Name))
	}
	m, err := familyfile.Parse(t.Training.FamilyName, []byte(t.Training.Family))
	if err == nil && t.Training.Tasks != "" {
		m, err = m.WithTasks("the tasks in "+t.Name, []byte(t.Training.Tasks))
	}
	return (*family.Family)(m), err
}

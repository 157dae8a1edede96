package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

var errClosed = errors.New("the device was closed")

type device struct {
	info   Info
	gpu    gpu // nil once closed
	folder module
	pace   pace
	// Buffers leave this much free, for the workspace and the registers that kernels spill.
	reserve   int
	workspace workspace
	live      map[interface{ Free() }]bool

	// After a failed launch the driver refuses every call, and only releasing
	// the context frees its memory.
	launchFailed bool
	freeErr      error
}

func newDevice(api driver, info Info) (*device, error) {
	g, err := api.retain(info.Index)
	if err != nil {
		return nil, fmt.Errorf("%s: creating a context: %w", info, err)
	}
	d := &device{info: info, gpu: g, pace: newPace(info.multiprocessors), live: map[interface{ Free() }]bool{}}
	err = d.do(func() error {
		free, err := g.freeMemory()
		if err != nil {
			return fmt.Errorf("measuring free memory: %w", err)
		}
		d.reserve = free / 4
		d.folder, err = d.load(FoldPTX, foldEntry)
		return err
	})
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *device) Name() string { return d.info.String() }

func (d *device) Traits() target.Traits { return target.Traits{ManyThreads: true} }

// do runs work with the context current, which is a property of the OS thread.
func (d *device) do(work func() error) error {
	err := errClosed
	if d.gpu != nil {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		if err = d.gpu.push(); err == nil {
			err = cmp.Or(work(), d.gpu.pop())
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", d.info, err)
	}
	return nil
}

// discard frees something for a caller that cannot report failure. Close does.
func (d *device) discard(free func() error) { d.freeErr = cmp.Or(d.freeErr, d.do(free)) }

func (d *device) load(ptx, entry string) (module, error) {
	log := make([]byte, 4096)
	m, err := d.gpu.load(ptx, entry, log)
	switch text := cText(log); {
	case err == nil:
		return m, nil
	case text != "":
		return nil, fmt.Errorf("the driver rejected kernel %s: %w; its log says:\n%s", entry, err, text)
	default:
		return nil, fmt.Errorf("the driver rejected kernel %s: %w", entry, err)
	}
}

func (d *device) allocate(bytes int, purpose string) (address, error) {
	at, err := d.gpu.alloc(bytes)
	switch {
	case err == nil:
		return at, nil
	case errors.Is(err, statusOutOfMemory):
		return 0, fmt.Errorf("out of memory: no room for %d bytes of %s: %w", bytes, purpose, err)
	default:
		return 0, fmt.Errorf("allocating %d bytes of %s: %w", bytes, purpose, err)
	}
}

func (d *device) Compile(p *ir.Program) (target.Kernel, error) {
	k, ptx := newKernel(d, p), PTX(p)
	err := d.do(func() (err error) {
		k.module, err = d.load(ptx, entryName(p))
		return err
	})
	if err != nil {
		return nil, err
	}
	d.live[k] = true
	return k, nil
}

func (d *device) Close() error {
	if d.gpu == nil {
		return nil
	}
	for owned := range d.live {
		owned.Free()
	}
	d.discard(d.dropWorkspace)
	if d.folder != nil {
		d.discard(d.folder.unload)
	}
	err := d.gpu.release()
	d.gpu = nil
	if d.launchFailed {
		return nil // they can only repeat the error that the launch gave
	}
	if err != nil {
		return fmt.Errorf("%s: releasing the context: %w", d.info, err)
	}
	return d.freeErr
}

package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

var errClosed = errors.New("the device was closed")

// device is a target.Device and a target.Asynchronous.
type device struct {
	info     Info
	gpu      gpu // nil once closed
	stream   stream
	compiler *compiler
	folder   *compilation
	pace     pace

	pool pool
	// Buffers leave this much free, for the workspace and the registers that kernels spill.
	reserve int
	// All launches share this memory, so that none allocates once warm.
	workspace block
	live      map[interface{ Free() }]bool

	// After a failed launch the driver refuses every call, and only releasing
	// the context frees its memory.
	broken  bool
	freeErr error
}

func newDevice(api driver, info Info) (*device, error) {
	g, err := api.retain(info.Index)
	if err != nil {
		return nil, fmt.Errorf("%s: creating a context: %w", info, err)
	}
	d := &device{info: info, gpu: g, compiler: newCompiler(), pace: newPace(info.multiprocessors), live: map[interface{ Free() }]bool{}}
	d.folder = d.compile(foldEntry, func() string { return FoldPTX })
	if err := d.do(d.prepare); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *device) prepare() error {
	free, err := d.available()
	if err != nil {
		return err
	}
	d.reserve = free / 4
	if d.stream.staging, err = d.gpu.openStream(stagingValues); err != nil {
		return fmt.Errorf("making a stream and its pinned memory: %w", err)
	}
	return nil
}

func (d *device) Name() string { return d.info.String() }

func (d *device) Traits() target.Traits { return target.Traits{ManyThreads: true} }

// inContext runs work with the context current, which is a property of the OS thread.
func (d *device) inContext(work func() error) error {
	if d.gpu == nil {
		return errClosed
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := d.gpu.push(); err != nil {
		return err
	}
	return cmp.Or(work(), d.gpu.pop())
}

// do is inContext with errors that name the device.
func (d *device) do(work func() error) error {
	if err := d.inContext(work); err != nil {
		return fmt.Errorf("%s: %w", d.info, err)
	}
	return nil
}

// keepForClose takes the outcome of freeing something, for a caller that cannot report failure.
func (d *device) keepForClose(err error) {
	if err != nil && d.freeErr == nil {
		d.freeErr = fmt.Errorf("%s: freeing what the run held: %w", d.info, err)
	}
}

// Close drops the results of work that nobody waited for.
func (d *device) Close() error {
	if d.gpu == nil {
		return nil
	}
	d.compiler.closing.Store(true)
	d.compiler.running.Wait()
	for owned := range d.live {
		owned.Free()
	}
	d.pool.put(d.workspace)
	d.keepForClose(d.inContext(d.freeAll))
	err := d.gpu.release()
	d.gpu = nil
	if d.broken {
		return nil // they can only repeat the error that the launch gave
	}
	if err != nil {
		return fmt.Errorf("%s: releasing the context: %w", d.info, err)
	}
	return d.freeErr
}

func (d *device) freeAll() error {
	if d.stream.busy {
		d.keepForClose(d.gpu.synchronize())
	}
	for len(d.compiler.all) > 0 {
		d.unload(d.compiler.all[0])
	}
	d.emptyPool()
	staging := d.stream.staging
	d.stream, d.workspace = stream{}, block{}
	if staging == nil {
		return nil
	}
	return d.gpu.closeStream(staging)
}

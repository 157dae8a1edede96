// Package cpu runs programs on the processor's cores: as generated AVX-512, AVX2
// or NEON machine code where it can, and as portable Go elsewhere. All give
// the same bits, at any number of threads.
package cpu

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// Backend names a way to execute programs.
type Backend string

// The back ends, fastest first.
const (
	AVX512   Backend = "avx512"
	AVX2     Backend = "avx2"
	NEON     Backend = "neon"
	Portable Backend = "portable"
)

// Backends lists the back ends that work on this host, fastest first.
func Backends() []Backend {
	backends, _ := nativeBackends() // Refusal tells
	return append(backends, Portable)
}

// Refusal says why the host lets only Portable work on a processor that has a faster back end, or is nil.
func Refusal() error {
	_, err := nativeBackends()
	return err
}

type device struct {
	backend Backend
	pool    *pool
	live    []*kernel
	spares  spares
	scratch [][]float64 // by worker; the kernels take turns with it
}

// Open returns the fastest back end. Zero threads means one for each core.
func Open(threads int) target.Device { return OpenBackend(Backends()[0], threads) }

// OpenBackend returns one of Backends.
func OpenBackend(backend Backend, threads int) target.Device {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return &device{backend: backend, pool: newPool(threads), scratch: make([][]float64, threads)}
}

func (d *device) Name() string { return fmt.Sprintf("cpu (%s)", d.backend) }

// cachedPerThread is 256 KiB of values, which leaves room in any current level-2 cache.
const cachedPerThread = 1 << 15

func (d *device) Traits() target.Traits {
	return target.Traits{CachedValues: d.pool.threads() * cachedPerThread}
}

func (d *device) Compile(p *ir.Program) (target.Kernel, error) {
	var code executable
	if d.backend != Portable {
		code = compileNative(p, d.backend, codegen.Quick)
	}
	if code == nil {
		d.backend = Portable // if the host has begun to refuse, the name says so
		code = compilePortable(p)
	}
	k := newKernel(d, p, code)
	d.live = append(d.live, k)
	return k, nil
}

// scratchOf returns n values that no other worker uses.
func (d *device) scratchOf(worker, n int) []float64 {
	if have := len(d.scratch[worker]); have < n {
		d.scratch[worker] = aligned(max(n, 2*have))
	}
	return d.scratch[worker][:n]
}

func (d *device) forget(k *kernel) {
	d.live = slices.DeleteFunc(d.live, func(other *kernel) bool { return other == k })
}

func (d *device) Alloc(rows, tasks int) (target.Buffer, error) {
	if rows < 0 || tasks < 1 {
		return nil, fmt.Errorf("cannot allocate a %d×%d buffer", rows, tasks)
	}
	data, err := d.spares.take(rows * tiles(tasks) * tile)
	if err != nil {
		return nil, err
	}
	return &buffer{rows: rows, tasks: tasks, data: data, spares: &d.spares}, nil
}

func (d *device) Close() error {
	for len(d.live) > 0 {
		d.live[0].Free()
	}
	d.pool.close()
	d.spares.large.Close()
	return nil
}

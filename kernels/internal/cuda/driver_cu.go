//go:build cuda

package cuda

// #cgo LDFLAGS: -lcuda
// #include <stddef.h>
// // The one function that cu does not wrap.
// extern unsigned cuMemAllocHost_v2(void **at, size_t bytes);
import "C"

import (
	"cmp"
	"reflect"
	"runtime"
	"unsafe"

	"gorgonia.org/cu"
)

// Importing cu has started the driver, or ended the process.
func loadDriver() (driver, error) { return cuDriver{}, nil }

// check recovers the CUresult, for which cu has an unexported integer type.
func check(err error) error {
	if code := reflect.ValueOf(err); code.CanInt() {
		return status(code.Int())
	}
	return err
}

// cu has no name for CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO.
const singleToDoubleRatio cu.DeviceAttribute = 87

type cuDriver struct{}

func (cuDriver) count() (int, error) {
	n, err := cu.NumDevices()
	return n, check(err)
}

func (cuDriver) describe(index int) (Info, error) {
	device, err := cu.GetDevice(index)
	if err != nil {
		return Info{}, check(err)
	}
	info := Info{Index: index}
	var errs [6]error
	info.Name, errs[0] = device.Name()
	info.MemoryBytes, errs[1] = device.TotalMem()
	info.Major, errs[2] = device.Attribute(cu.ComputeCapabilityMajor)
	info.Minor, errs[3] = device.Attribute(cu.ComputeCapabilityMinor)
	info.multiprocessors, errs[4] = device.Attribute(cu.MultiprocessorCount)
	info.float64Slowness, errs[5] = device.Attribute(singleToDoubleRatio)
	return info, check(cmp.Or(errs[:]...))
}

func (cuDriver) retain(index int) (gpu, error) {
	device, err := cu.GetDevice(index)
	if err != nil {
		return nil, check(err)
	}
	context, err := device.RetainPrimaryCtx()
	return &cuGPU{device: device, context: context}, check(err)
}

type cuGPU struct {
	device  cu.Device
	context cu.CUContext
	stream  cu.Stream
}

func (g *cuGPU) push() error    { return check(cu.PushCurrentCtx(g.context)) }
func (g *cuGPU) release() error { return check(g.device.ReleasePrimaryCtx()) }

func (*cuGPU) pop() error {
	_, err := cu.PopCurrentCtx()
	return check(err)
}

func (g *cuGPU) synchronize() error  { return check(g.stream.Synchronize()) }
func (*cuGPU) free(at address) error { return check(cu.MemFree(cu.DevicePtr(at))) }

func (*cuGPU) freeMemory() (int, error) {
	free, _, err := cu.MemInfo()
	return int(free), check(err)
}

func (*cuGPU) alloc(bytes int) (address, error) {
	at, err := cu.MemAlloc(int64(bytes))
	return address(at), check(err)
}

func (g *cuGPU) openStream(values int) ([]float64, error) {
	var pinned unsafe.Pointer
	if result := C.cuMemAllocHost_v2(&pinned, C.size_t(values*valueBytes)); result != 0 {
		return nil, status(result)
	}
	var err error
	if g.stream, err = cu.MakeStream(cu.NonBlocking); err != nil {
		return nil, check(cmp.Or(err, cu.MemFreeHost(pinned)))
	}
	return unsafe.Slice((*float64)(pinned), values), nil
}

func (g *cuGPU) closeStream(pinned []float64) error {
	return check(cmp.Or(g.stream.Destroy(), cu.MemFreeHost(unsafe.Pointer(&pinned[0]))))
}

func (g *cuGPU) upload(to address, from []float64) error {
	return check(cu.MemcpyHtoDAsync(cu.DevicePtr(to), unsafe.Pointer(&from[0]), int64(len(from))*valueBytes, g.stream))
}

func (g *cuGPU) download(to []float64, from address) error {
	return check(cu.MemcpyDtoHAsync(unsafe.Pointer(&to[0]), cu.DevicePtr(from), int64(len(to))*valueBytes, g.stream))
}

func (g *cuGPU) launch(m module, gridX, gridY, threads int, args []uint64) error {
	pointers := make([]unsafe.Pointer, len(args))
	for i := range args {
		pointers[i] = unsafe.Pointer(&args[i])
	}
	return check(m.(cuModule).function.Launch(gridX, gridY, 1, threads, 1, 1, 0, g.stream, pointers))
}

func (*cuGPU) load(ptx, entry string, level int, log []byte) (module, error) {
	// cu passes the log's address as an integer, which Go would neither keep alive nor in place.
	var pinner runtime.Pinner
	pinner.Pin(&log[0])
	defer pinner.Unpin()
	loaded, err := cu.LoadDataEx(ptx, &cu.JITOptimizationLevel{Value: uint(level)}, &cu.JITErrorLogBuffer{Buffer: log})
	if err != nil {
		return nil, check(err)
	}
	function, err := loaded.Function(entry)
	if err != nil {
		return nil, check(cmp.Or(err, loaded.Unload()))
	}
	return cuModule{module: loaded, function: function}, nil
}

type cuModule struct {
	module   cu.Module
	function cu.Function
}

func (m cuModule) unload() error { return check(m.module.Unload()) }

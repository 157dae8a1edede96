//go:build !cuda && linux && cgo

package cuda

// #cgo LDFLAGS: -ldl
// #include <stdlib.h>
// #include "libcuda.h"
import "C"

import (
	"cmp"
	"fmt"
	"runtime"
	"sync"
	"unsafe"
)

var loadDriver = sync.OnceValues(func() (driver, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if problem := C.open_libcuda(); problem != nil {
		return nil, fmt.Errorf("cannot load the NVIDIA driver: %s", C.GoString(problem))
	}
	if err := check(C.cuInit(0)); err != nil {
		return nil, fmt.Errorf("the NVIDIA driver did not start: %w", err)
	}
	return libDriver{}, nil
})

func check(result C.CUresult) error {
	if result != 0 {
		return status(result)
	}
	return nil
}

type libDriver struct{}

func (libDriver) count() (int, error) {
	var n C.int
	err := check(C.cuDeviceGetCount(&n))
	return int(n), err
}

func (libDriver) describe(index int) (Info, error) {
	var (
		device                             C.CUdevice
		memory                             C.size_t
		major, minor, processors, slowness C.int
	)
	if err := check(C.cuDeviceGet(&device, C.int(index))); err != nil {
		return Info{}, err
	}
	name := make([]byte, 256)
	err := check(cmp.Or(
		C.cuDeviceGetName((*C.char)(unsafe.Pointer(&name[0])), C.int(len(name)), device),
		C.cuDeviceTotalMem_v2(&memory, device),
		C.cuDeviceGetAttribute(&major, C.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, device),
		C.cuDeviceGetAttribute(&minor, C.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, device),
		C.cuDeviceGetAttribute(&processors, C.CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, device),
		C.cuDeviceGetAttribute(&slowness, C.CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO, device)))
	return Info{Index: index, Name: cText(name), MemoryBytes: int64(memory), Major: int(major), Minor: int(minor),
		multiprocessors: int(processors), float64Slowness: int(slowness)}, err
}

func (libDriver) retain(index int) (gpu, error) {
	g := &libGPU{}
	if err := check(C.cuDeviceGet(&g.device, C.int(index))); err != nil {
		return nil, err
	}
	err := check(C.cuDevicePrimaryCtxRetain(&g.context, g.device))
	return g, err
}

type libGPU struct {
	device  C.CUdevice
	context C.CUcontext
	stream  C.CUstream
}

func (g *libGPU) push() error    { return check(C.cuCtxPushCurrent_v2(g.context)) }
func (g *libGPU) release() error { return check(C.cuDevicePrimaryCtxRelease_v2(g.device)) }

func (*libGPU) pop() error {
	var popped C.CUcontext
	return check(C.cuCtxPopCurrent_v2(&popped))
}

func (g *libGPU) synchronize() error  { return check(C.cuStreamSynchronize(g.stream)) }
func (*libGPU) free(at address) error { return check(C.cuMemFree_v2(C.CUdeviceptr(at))) }

func (*libGPU) freeMemory() (int, error) {
	var free, total C.size_t
	err := check(C.cuMemGetInfo_v2(&free, &total))
	return int(free), err
}

func (*libGPU) alloc(bytes int) (address, error) {
	var at C.CUdeviceptr
	err := check(C.cuMemAlloc_v2(&at, C.size_t(bytes)))
	return address(at), err
}

func (g *libGPU) openStream(values int) ([]float64, error) {
	var pinned unsafe.Pointer
	if err := check(C.cuMemAllocHost_v2(&pinned, C.size_t(values*valueBytes))); err != nil {
		return nil, err
	}
	if err := check(C.cuStreamCreate(&g.stream, C.CU_STREAM_NON_BLOCKING)); err != nil {
		return nil, cmp.Or(err, check(C.cuMemFreeHost(pinned)))
	}
	return unsafe.Slice((*float64)(pinned), values), nil
}

func (g *libGPU) closeStream(pinned []float64) error {
	return check(cmp.Or(C.cuStreamDestroy_v2(g.stream), C.cuMemFreeHost(unsafe.Pointer(&pinned[0]))))
}

func (g *libGPU) upload(to address, from []float64) error {
	return check(C.cuMemcpyHtoDAsync_v2(C.CUdeviceptr(to), unsafe.Pointer(&from[0]), C.size_t(len(from)*valueBytes), g.stream))
}

func (g *libGPU) download(to []float64, from address) error {
	return check(C.cuMemcpyDtoHAsync_v2(unsafe.Pointer(&to[0]), C.CUdeviceptr(from), C.size_t(len(to)*valueBytes), g.stream))
}

func (g *libGPU) launch(m module, gridX, gridY, threads int, args []uint64) error {
	return check(C.launch_kernel(m.(libModule).function, C.uint(gridX), C.uint(gridY), C.uint(threads), g.stream, (*C.uint64_t)(&args[0]), C.int(len(args))))
}

func (*libGPU) load(ptx, entry string, level int, log []byte) (module, error) {
	text, name := C.CString(ptx), C.CString(entry)
	defer C.free(unsafe.Pointer(text))
	defer C.free(unsafe.Pointer(name))
	var m libModule
	if err := check(C.load_module(&m.module, text, C.size_t(level), (*C.char)(unsafe.Pointer(&log[0])), C.size_t(len(log)))); err != nil {
		return nil, err
	}
	if err := check(C.cuModuleGetFunction(&m.function, m.module, name)); err != nil {
		return nil, cmp.Or(err, m.unload())
	}
	return m, nil
}

type libModule struct {
	module   C.CUmodule
	function C.CUfunction
}

func (m libModule) unload() error { return check(C.cuModuleUnload(m.module)) }

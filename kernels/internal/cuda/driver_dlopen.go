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
		device                   C.CUdevice
		memory                   C.size_t
		major, minor, processors C.int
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
		C.cuDeviceGetAttribute(&processors, C.CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, device)))
	return Info{index, cText(name), int64(memory), int(major), int(minor), int(processors)}, err
}

func (libDriver) retain(index int) (gpu, error) {
	var g libGPU
	if err := check(C.cuDeviceGet(&g.device, C.int(index))); err != nil {
		return nil, err
	}
	err := check(C.cuDevicePrimaryCtxRetain(&g.context, g.device))
	return g, err
}

type libGPU struct {
	device  C.CUdevice
	context C.CUcontext
}

func (g libGPU) push() error    { return check(C.cuCtxPushCurrent_v2(g.context)) }
func (g libGPU) pop() error     { return check(C.cuCtxPopCurrent_v2(&g.context)) }
func (g libGPU) release() error { return check(C.cuDevicePrimaryCtxRelease_v2(g.device)) }

func (libGPU) synchronize() error    { return check(C.cuCtxSynchronize()) }
func (libGPU) free(at address) error { return check(C.cuMemFree_v2(C.CUdeviceptr(at))) }

func (libGPU) freeMemory() (int, error) {
	var free, total C.size_t
	err := check(C.cuMemGetInfo_v2(&free, &total))
	return int(free), err
}

func (libGPU) alloc(bytes int) (address, error) {
	var at C.CUdeviceptr
	err := check(C.cuMemAlloc_v2(&at, C.size_t(bytes)))
	return address(at), err
}

func (libGPU) upload(to address, from []float64) error {
	return check(C.cuMemcpyHtoD_v2(C.CUdeviceptr(to), unsafe.Pointer(&from[0]), C.size_t(len(from)*valueBytes)))
}

func (libGPU) download(to []float64, from address) error {
	return check(C.cuMemcpyDtoH_v2(unsafe.Pointer(&to[0]), C.CUdeviceptr(from), C.size_t(len(to)*valueBytes)))
}

func (libGPU) load(ptx, entry string, log []byte) (module, error) {
	text, name := C.CString(ptx), C.CString(entry)
	defer C.free(unsafe.Pointer(text))
	defer C.free(unsafe.Pointer(name))
	var m libModule
	if err := check(C.load_module(&m.module, text, (*C.char)(unsafe.Pointer(&log[0])), C.size_t(len(log)))); err != nil {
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

func (m libModule) launch(gridX, gridY, threads int, args []uint64) error {
	return check(C.launch_kernel(m.function, C.uint(gridX), C.uint(gridY), C.uint(threads), (*C.uint64_t)(&args[0]), C.int(len(args))))
}

//go:build cuda

package cuda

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
	var errs [5]error
	info.Name, errs[0] = device.Name()
	info.MemoryBytes, errs[1] = device.TotalMem()
	info.Major, errs[2] = device.Attribute(cu.ComputeCapabilityMajor)
	info.Minor, errs[3] = device.Attribute(cu.ComputeCapabilityMinor)
	info.multiprocessors, errs[4] = device.Attribute(cu.MultiprocessorCount)
	return info, check(cmp.Or(errs[:]...))
}

func (cuDriver) retain(index int) (gpu, error) {
	device, err := cu.GetDevice(index)
	if err != nil {
		return nil, check(err)
	}
	context, err := device.RetainPrimaryCtx()
	return cuGPU{device, context}, check(err)
}

type cuGPU struct {
	device  cu.Device
	context cu.CUContext
}

func (g cuGPU) push() error    { return check(cu.PushCurrentCtx(g.context)) }
func (g cuGPU) release() error { return check(g.device.ReleasePrimaryCtx()) }

func (cuGPU) pop() error {
	_, err := cu.PopCurrentCtx()
	return check(err)
}

func (cuGPU) synchronize() error    { return check(cu.Synchronize()) }
func (cuGPU) free(at address) error { return check(cu.MemFree(cu.DevicePtr(at))) }

func (cuGPU) freeMemory() (int, error) {
	free, _, err := cu.MemInfo()
	return int(free), check(err)
}

func (cuGPU) alloc(bytes int) (address, error) {
	at, err := cu.MemAlloc(int64(bytes))
	return address(at), check(err)
}

func (cuGPU) upload(to address, from []float64) error {
	return check(cu.MemcpyHtoD(cu.DevicePtr(to), unsafe.Pointer(&from[0]), int64(len(from))*valueBytes))
}

func (cuGPU) download(to []float64, from address) error {
	return check(cu.MemcpyDtoH(unsafe.Pointer(&to[0]), cu.DevicePtr(from), int64(len(to))*valueBytes))
}

func (cuGPU) load(ptx, entry string, log []byte) (module, error) {
	// cu passes the log's address as an integer, which Go would neither keep alive nor in place.
	var pinner runtime.Pinner
	pinner.Pin(&log[0])
	defer pinner.Unpin()
	loaded, err := cu.LoadDataEx(ptx, &cu.JITErrorLogBuffer{Buffer: log})
	if err != nil {
		return nil, check(err)
	}
	function, err := loaded.Function(entry)
	if err != nil {
		return nil, check(cmp.Or(err, loaded.Unload()))
	}
	return cuModule{loaded, function}, nil
}

type cuModule struct {
	module   cu.Module
	function cu.Function
}

func (m cuModule) unload() error { return check(m.module.Unload()) }

func (m cuModule) launch(gridX, gridY, threads int, args []uint64) error {
	pointers := make([]unsafe.Pointer, len(args))
	for i := range args {
		pointers[i] = unsafe.Pointer(&args[i])
	}
	return check(m.function.Launch(gridX, gridY, 1, threads, 1, 1, 0, cu.Stream{}, pointers))
}

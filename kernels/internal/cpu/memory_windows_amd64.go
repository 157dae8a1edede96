package cpu

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var flushInstructionCache = windows.NewLazySystemDLL("kernel32.dll").NewProc("FlushInstructionCache")

// mapExecutable copies code to memory that is first writable and then executable, never both.
func mapExecutable(code []byte) ([]byte, error) {
	size := uintptr(len(code))
	start, err := windows.VirtualAlloc(0, size, windows.MEM_COMMIT|windows.MEM_RESERVE, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	memory := unsafe.Slice(*(**byte)(unsafe.Pointer(&start)), size)
	copy(memory, code)
	var previous uint32
	if err := windows.VirtualProtect(start, size, windows.PAGE_EXECUTE_READ, &previous); err != nil {
		unmap(memory)
		return nil, err
	}
	// VirtualProtect leaves the caches' coherence to its caller.
	done, _, err := flushInstructionCache.Call(uintptr(windows.CurrentProcess()), start, size)
	if done == 0 {
		unmap(memory)
		return nil, err
	}
	return memory, nil
}

func unmap(memory []byte) {
	_ = windows.VirtualFree(uintptr(unsafe.Pointer(&memory[0])), 0, windows.MEM_RELEASE) // fails only for memory that was never mapped
}

package cpu

import (
	"syscall"
	"unsafe"
)

// syncInstructionCache lets every core fetch the code that was just written. macOS asks programs to call
// sys_icache_invalidate for that. It is reached without cgo, as golang.org/x/sys/unix reaches libSystem.
func syncInstructionCache(code []byte) {
	_, _, _ = callLibSystem(icacheInvalidateAddress, uintptr(unsafe.Pointer(&code[0])), uintptr(len(code)), 0) // it has no result
}

//go:cgo_import_dynamic libc_sys_icache_invalidate sys_icache_invalidate "/usr/lib/libSystem.B.dylib"

var icacheInvalidateAddress uintptr

//go:linkname callLibSystem syscall.syscall
func callLibSystem(function, a1, a2, a3 uintptr) (r1, r2 uintptr, err syscall.Errno)

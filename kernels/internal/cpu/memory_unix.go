//go:build (amd64 && unix) || (arm64 && (linux || darwin))

package cpu

import "golang.org/x/sys/unix"

// mapExecutable copies code to memory that is first writable and then executable, never both.
// On macOS that needs no MAP_JIT, which is for memory that is both.
func mapExecutable(code []byte) ([]byte, error) {
	memory, err := unix.Mmap(-1, 0, len(code), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	copy(memory, code)
	if err := unix.Mprotect(memory, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		unmap(memory)
		return nil, err
	}
	syncInstructionCache(memory)
	return memory, nil
}

func unmap(memory []byte) { _ = unix.Munmap(memory) } // fails only for memory that was never mapped

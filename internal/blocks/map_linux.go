package blocks

import "golang.org/x/sys/unix"

func mapMemory(bytes int) ([]byte, error) {
	memory, err := unix.Mmap(-1, 0, bytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err == nil {
		_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // only advice, which spares most page faults
	}
	return memory, err
}

func unmapMemory(memory []byte) {
	_ = unix.Munmap(memory) // which fails only for memory that is not mapped
}

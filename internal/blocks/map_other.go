//go:build !linux

package blocks

// Elsewhere address space is seldom capped, and the heap serves. It puts a large array on a page of its own.
func mapMemory(bytes int) ([]byte, error) { return make([]byte, bytes), nil }

func unmapMemory([]byte) {}

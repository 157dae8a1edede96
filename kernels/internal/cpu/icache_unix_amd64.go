//go:build unix

package cpu

// syncInstructionCache has nothing to do: x86 keeps its caches coherent.
func syncInstructionCache([]byte) {}

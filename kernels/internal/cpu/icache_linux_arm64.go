package cpu

// syncInstructionCache lets every core fetch the code that was just written.
// Linux does not promise that mprotect does so.
//
//go:noescape
func syncInstructionCache(code []byte)

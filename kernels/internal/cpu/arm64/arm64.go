// Package arm64 selects and encodes NEON instructions, which every 64-bit ARM core of the A profile has.
package arm64

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"

// NEON is the target. Its core is an assumption, not a measurement: a wide one, with 64 KiB of instruction cache.
var NEON = codegen.Target{
	Lanes: 2, Registers: 32,
	Core: codegen.Core{
		Width: 6, Window: 256, Multipliers: 4, Adders: 2, Readers: 3, Writers: 2,
		CachedInstructions: 64 << 10 / instructionBytes, UncachedWidth: 4,
	},
	NewAssembler: func() codegen.Assembler { return &assembler{} },
}

type assembler struct {
	text    []byte
	windows [windowCount]window
}

// Package amd64 selects and encodes AVX2 and AVX-512 instructions.
package amd64

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"

// The targets. Both need FMA, and AVX512 needs the F and DQ subsets.
var (
	AVX2 = codegen.Target{
		Lanes: 4, Registers: 16, Core: avx2Core,
		NewAssembler: func() codegen.Assembler { return &assembler{} },
	}
	AVX512 = codegen.Target{
		Lanes: 8, Registers: 32, Core: avx512Core, Broadcasts: true,
		NewAssembler: func() codegen.Assembler { return &assembler{evex: true} },
	}
)

// The cores. The first is fitted to timings on Zen 3. Those with AVX-512 cache more
// decoded instructions, and its one-byte offsets reach further.
var (
	avx2Core = codegen.Core{
		Width: 6, Window: 144, Multipliers: 2, Adders: 2, Readers: 2, Writers: 1,
		CachedInstructions: 2400, UncachedWidth: 2.5,
	}
	avx512Core = codegen.Core{
		Width: 6, Window: 144, Multipliers: 2, Adders: 2, Readers: 2, Writers: 1,
		CachedInstructions: 4000, UncachedWidth: 2.5,
	}
)

type assembler struct {
	evex  bool // AVX-512
	text  []byte
	masks masks
}

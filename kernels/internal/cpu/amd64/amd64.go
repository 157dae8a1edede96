// Package amd64 selects and encodes AVX2 and AVX-512 instructions.
package amd64

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"

// The targets. Both need FMA, and AVX512 needs the F and DQ subsets.
var (
	AVX2 = codegen.Target{
		Lanes: 4, Registers: 16, Core: core,
		NewAssembler: func() codegen.Assembler { return &assembler{} },
	}
	AVX512 = codegen.Target{
		Lanes: 8, Registers: 32, Core: core, Broadcasts: true,
		NewAssembler: func() codegen.Assembler { return &assembler{evex: true} },
	}
)

var core = codegen.Core{Instructions: 4, Arithmetic: 2, Reads: 2, CachedInstructions: 5600}

type assembler struct {
	evex   bool // AVX-512
	text   []byte
	demand codegen.Demand
	masks  masks
}

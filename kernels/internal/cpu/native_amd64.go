//go:build unix || windows

package cpu

import (
	"golang.org/x/sys/cpu"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/amd64"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
)

var targets = map[Backend]codegen.Target{AVX512: amd64.AVX512, AVX2: amd64.AVX2}

// supported lists the processor's instruction sets, fastest first.
func supported() []Backend {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return nil
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ:
		return []Backend{AVX512, AVX2}
	}
	return []Backend{AVX2}
}

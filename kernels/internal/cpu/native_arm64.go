//go:build linux || darwin

package cpu

import (
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/arm64"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
)

var targets = map[Backend]codegen.Target{NEON: arm64.NEON}

// supported asks the processor nothing, since Go's own runtime needs NEON.
func supported() []Backend { return []Backend{NEON} }

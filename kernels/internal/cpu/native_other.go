//go:build !((amd64 && (unix || windows)) || (arm64 && (linux || darwin)))

package cpu

import (
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

func nativeBackends() ([]Backend, error) { return nil, nil }

func compileNative(*ir.Program, Backend, codegen.Effort) executable { return nil }

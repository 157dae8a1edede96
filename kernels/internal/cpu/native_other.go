//go:build !amd64 || !(unix || windows)

package cpu

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

func nativeBackends() []Backend { return nil }

func compileNative(*ir.Program, Backend) executable { return nil }

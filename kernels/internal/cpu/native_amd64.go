//go:build unix || windows

package cpu

import (
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/amd64"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// mapCode is replaced in tests by a host that refuses executable memory.
var mapCode = mapExecutable

func nativeBackends() []Backend {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	probe, err := mapCode([]byte{0})
	if err != nil {
		return nil
	}
	unmap(probe)
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		return []Backend{AVX512, AVX2}
	}
	return []Backend{AVX2}
}

type native struct {
	layout amd64.Layout
	memory []byte
}

// compileNative returns nil if the host refuses executable memory.
func compileNative(p *ir.Program, backend Backend) executable {
	target := amd64.AVX2
	if backend == AVX512 {
		target = amd64.AVX512
	}
	text, layout := amd64.Compile(p, target)
	memory, err := mapCode(text)
	if err != nil {
		return nil
	}
	return &native{layout, memory}
}

func (n *native) shape() (width, copies, scratch int) {
	return n.layout.Width, n.layout.Copies, n.layout.Scratch
}

func (n *native) free() { unmap(n.memory) }

// registers is what call loads before it enters generated code. The addresses
// are of heap memory that the frame keeps alive, and that Go does not move.
type registers struct {
	entry, scratch, uniforms, sums uintptr
	count                          int
	buffers, strides               [ir.MaxBindings]uintptr
}

//go:noescape
func call(r *registers)

func address(data []float64, at int) uintptr {
	return uintptr(unsafe.Pointer(unsafe.SliceData(data))) + 8*uintptr(at)
}

func (n *native) run(part amd64.Part, f *frame, count int) {
	r := registers{
		entry:    uintptr(unsafe.Pointer(&n.memory[n.layout.Entries[part]])),
		scratch:  address(f.scratch, 0),
		uniforms: address(f.uniforms, 0),
		sums:     address(f.sums, f.lane),
		count:    count,
	}
	for i := range f.buffers {
		b := &f.buffers[i]
		r.buffers[i], r.strides[i] = address(b.data, b.at), 8*uintptr(b.stride)
	}
	call(&r)
}

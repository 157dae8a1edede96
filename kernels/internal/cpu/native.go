//go:build (amd64 && (unix || windows)) || (arm64 && (linux || darwin))

package cpu

import (
	"fmt"
	"unsafe"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// mapCode is replaced in tests by a host that refuses executable memory.
var mapCode = mapExecutable

// nativeBackends lists the processor's instruction sets, or says why the host lets none be used.
func nativeBackends() ([]Backend, error) {
	backends := supported()
	if len(backends) == 0 {
		return nil, nil
	}
	probe, err := mapCode([]byte{0})
	if err != nil {
		return nil, fmt.Errorf("this host refuses executable memory (%w), so portable code, which is many times slower, runs in place of %s", err, backends[0])
	}
	unmap(probe)
	return backends, nil
}

// native is a program as machine code.
type native struct {
	layout codegen.Layout
	memory []byte
}

// compileNative returns nil if the host refuses executable memory.
func compileNative(p *ir.Program, backend Backend, effort codegen.Effort) executable {
	text, layout := codegen.Compile(p, targets[backend], effort)
	memory, err := mapCode(text)
	if err != nil {
		return nil
	}
	return &native{layout: layout, memory: memory}
}

func (n *native) width() int { return n.layout.Width }

func (n *native) scratch() int { return n.layout.Scratch }

func (n *native) free() { unmap(n.memory) }

func (n *native) furnish(f *frame) {
	initial := n.layout.Uniforms.Initial()
	f.uniforms = aligned(len(initial))
	copy(f.uniforms, initial)
}

func (n *native) setParams(f *frame, params []float64) {
	n.layout.Uniforms.SetParams(f.uniforms, params)
	n.run(f, span{part: codegen.Uniform, rounds: 1, passes: 1})
}

// registers is what call loads before it enters generated code. The addresses
// are of heap memory that the frame keeps alive, and that Go does not move.
type registers struct {
	entry, scratch, uniforms, sums uintptr
	rounds, passes, passBytes      int
	buffers, strides               [ir.MaxBindings]uintptr // a stride leads from a round's last pass to the next one's first
}

//go:noescape
func call(r *registers)

func address(data []float64, at int) uintptr {
	return uintptr(unsafe.Pointer(unsafe.SliceData(data))) + bytesPerValue*uintptr(at)
}

func (n *native) run(f *frame, s span) {
	var r registers // filled in place, since copying a literal stalls on its own stores
	r.entry = uintptr(unsafe.Pointer(&n.memory[n.layout.Entries[s.part]]))
	r.scratch, r.uniforms, r.sums = address(f.scratch, 0), address(f.uniforms, 0), address(f.sums, s.lane)
	r.rounds, r.passes, r.passBytes = s.rounds, s.passes, bytesPerValue*n.layout.Width
	for i := range f.buffers {
		b := &f.buffers[i]
		r.buffers[i] = address(b.data, b.at+s.firstRound*b.stride+s.lane)
		r.strides[i] = uintptr(bytesPerValue*b.stride - (s.passes-1)*r.passBytes)
	}
	call(&r)
}

package amd64

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"

// masks says what AVX-512's mask registers hold. k0 cannot mask, and stays empty.
type masks [8]mask

type mask struct {
	value    codegen.Virtual
	filled   bool
	onlyCopy bool // no vector holds the value
}

// inMask returns a mask register that holds v's sign bits.
func (e *assembler) inMask(a *codegen.Allocator, v codegen.Virtual) codegen.Register {
	for k, m := range e.masks {
		if m.filled && m.value == v {
			return codegen.Register(k)
		}
	}
	k := e.takeMask(a, v)
	e.arithmetic(vpmovq2m, k, 0, a.InRegister(v).Operand())
	return k
}

// takeMask gives v the mask register that is least missed, and moves to a vector what would be lost.
func (e *assembler) takeMask(a *codegen.Allocator, v codegen.Virtual) codegen.Register {
	best := codegen.Register(1)
	for k := best + 1; int(k) < len(e.masks) && e.masks[best].filled; k++ {
		if !e.masks[k].filled || a.Sooner(e.masks[best].value, e.masks[k].value) {
			best = k
		}
	}
	if old := e.masks[best]; old.onlyCopy && !a.Dead(old.value) {
		vector := a.Take()
		e.arithmetic(vpmovm2q, vector, 0, best.Operand())
		a.Assign(old.value, vector)
	}
	e.masks[best] = mask{value: v, filled: true}
	return best
}

package amd64

import (
	"encoding/binary"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
)

var vtestpd = opcode{prefix: prefix66, table: table0F38, code: 0x0f}

func (e *assembler) Latch(a *codegen.Allocator, condition codegen.Virtual, latches []codegen.Latch) {
	const kortestb, vexPrefix66, jumpIfZero, offsetBytes = 0x98, 0xf9, 0x84, 4
	mask := e.condition(a, condition)
	kept := a.Take()
	if e.evex {
		e.text = append(e.text, vex2, vexPrefix66, kortestb, modRegister|byte(mask)<<3|byte(mask))
	} else {
		e.arithmetic(vtestpd, mask, 0, mask.Operand())
	}
	e.text = append(e.text, escape, jumpIfZero, 0, 0, 0, 0)
	start := len(e.text)
	for _, l := range latches {
		e.Move(kept, l.To)
		e.merge(kept, mask, a.Locate(l.Value), kept)
		e.Store(l.To, kept)
	}
	binary.LittleEndian.PutUint32(e.text[start-offsetBytes:], uint32(len(e.text)-start))
}

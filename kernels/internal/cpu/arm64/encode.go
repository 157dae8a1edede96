package arm64

import (
	"encoding/binary"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
)

// opcode is an instruction whose register fields are zero.
type opcode uint32

// Arithmetic is on two float64 lanes (.2d), and logic on the register's sixteen bytes (.16b).
const (
	fadd, fsub, fmul, fdiv opcode = 0x4e60d400, 0x4ee0d400, 0x6e60dc00, 0x6e60fc00
	fmla, fmls             opcode = 0x4e60cc00, 0x4ee0cc00 // d ± n·m
	fneg, fsqrt            opcode = 0x6ee0f800, 0x6ee1f800
	fcmeq, fcmge, fcmgt    opcode = 0x4e60e400, 0x6e60e400, 0x6ee0e400
	cmltZero               opcode = 0x4ee0a800 // spreads the sign bit
	and, orr, eor          opcode = 0x4e201c00, 0x4ea01c00, 0x6e201c00
	bsl                    opcode = 0x6e601c00 // d = d ? n : m, bit by bit
	bit                    opcode = 0x6ea01c00 // d = m ? n : d
	bif                    opcode = 0x6ee01c00 // d = m ? d : n
	shl, ushr              opcode = 0x4f005400, 0x6f000400
	ldr, str               opcode = 0x3dc00000, 0x3d800000 // a vector, at an unsigned offset
	movzHigh               opcode = 0xd2a00000             // a general register = 16 bits << 16
	add                    opcode = 0x8b000000             // of general registers
	ret                    opcode = 0xd65f03c0
	brk                    opcode = 0xd4200000
)

// Where the fields start, in the names of Arm's manual. Rd and Rt are at 0.
const rn, rm, imm12, imm16, immhb = 5, 16, 10, 5, 16

const (
	instructionBytes = 4
	vectorBytes      = 16
	cacheLine        = 64
)

func (e *assembler) encode(op opcode, fields uint32) {
	e.text = binary.LittleEndian.AppendUint32(e.text, uint32(op)|fields)
}

// arithmetic writes an instruction on vector registers. With one source, m is 0.
func (e *assembler) arithmetic(op opcode, d, n, m codegen.Register) {
	e.encode(op, uint32(d)|uint32(n)<<rn|uint32(m)<<rm)
}

// Return pads with traps, so that the next part starts a cache line.
func (e *assembler) Return() []byte {
	e.encode(ret, 0)
	for len(e.text)%cacheLine != 0 {
		e.encode(brk, 0)
	}
	return e.text
}

func (e *assembler) Move(to codegen.Register, from codegen.Operand) {
	if !from.InMemory() {
		e.arithmetic(orr, to, from.Register, from.Register)
		return
	}
	e.encode(ldr, uint32(to)|e.address(from))
}

func (e *assembler) Store(to codegen.Operand, from codegen.Register) {
	e.encode(str, uint32(from)|e.address(to))
}

// Prefetch leaves it to the hardware, since no timing shows that an instruction for it would pay.
func (e *assembler) Prefetch(codegen.Operand) {}

// An offset reaches 2¹² vectors past a register. For the rest, X9 to X17 point at the windows
// of that size which were used last. X0 to X8 hold the bases in order, as the caller's assembly sets them.
const (
	windowBytes              = vectorBytes << 12
	firstWindow, windowCount = 9, 9
)

type window struct {
	base     codegen.Base
	number   int32
	lastUsed int
}

// address returns the Rn and offset fields that reach the operand.
func (e *assembler) address(o codegen.Operand) uint32 {
	register := uint32(o.Base - codegen.Scratch)
	if number := o.Offset / windowBytes; number > 0 {
		register = e.window(o.Base, number)
	}
	return register<<rn | uint32(o.Offset%windowBytes/vectorBytes)<<imm12
}

// window returns a general register that points at a window.
func (e *assembler) window(base codegen.Base, number int32) uint32 {
	oldest := 0
	for i := range e.windows {
		w := &e.windows[i]
		if w.base == base && w.number == number {
			w.lastUsed = len(e.text)
			return uint32(firstWindow + i)
		}
		if w.lastUsed < e.windows[oldest].lastUsed {
			oldest = i
		}
	}
	register := uint32(firstWindow + oldest)
	e.encode(movzHigh, register|uint32(number)<<imm16)
	e.encode(add, register|register<<rn|uint32(base-codegen.Scratch)<<rm)
	e.windows[oldest] = window{base: base, number: number, lastUsed: len(e.text)}
	return register
}

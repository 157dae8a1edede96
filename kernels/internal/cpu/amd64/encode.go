package amd64

import (
	"encoding/binary"
	"math"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
)

// bases are the general registers that point into memory, as the caller's assembly sets
// them. None is RSP or R12, which would need a longer encoding.
var bases = [codegen.BaseCount]byte{
	codegen.Scratch:  6,                   // RSI
	codegen.Uniforms: 2,                   // RDX
	codegen.Sums:     0,                   // RAX
	codegen.Buffers:  3, 8, 9, 10, 11, 13, // RBX, R8 to R11, R13
}

// opcode holds the fields that VEX and EVEX encodings share.
type opcode struct {
	prefix, table, code byte
	vexW                byte // every EVEX form here has W = 1
	mask                byte
}

const (
	prefix66, prefixF3, prefixF2  = 1, 2, 3
	table0F, table0F38, table0F3A = 1, 2, 3
)

func packed(code byte) opcode { return opcode{prefix: prefix66, table: table0F, code: code} }
func fma(code byte) opcode    { return opcode{prefix: prefix66, table: table0F38, code: code, vexW: 1} }

var (
	vmovupdLoad, vmovupdStore       = packed(0x10), packed(0x11)
	vaddpd, vmulpd, vsubpd, vdivpd  = packed(0x58), packed(0x59), packed(0x5c), packed(0x5e)
	vminpd, vmaxpd, vsqrtpd, vcmppd = packed(0x5d), packed(0x5f), packed(0x51), packed(0xc2)
	vandpd, vorpd, vxorpd, vpshiftq = packed(0x54), packed(0x56), packed(0x57), packed(0x73)

	vfmadd132pd, vfmsub132pd, vfnmadd132pd = fma(0x98), fma(0x9a), fma(0x9c)

	vmovsdStore  = opcode{prefix: prefixF2, table: table0F, code: 0x11}
	vblendvpd    = opcode{prefix: prefix66, table: table0F3A, code: 0x4b}
	vblendmpd    = opcode{prefix: prefix66, table: table0F38, code: 0x65}
	vbroadcastsd = opcode{prefix: prefix66, table: table0F38, code: 0x19}
	vpmovm2q     = opcode{prefix: prefixF3, table: table0F38, code: 0x38}
	vpmovq2m     = opcode{prefix: prefixF3, table: table0F38, code: 0x39}
)

const (
	ret, int3        = 0xc3, 0xcc
	vex2, vex3, evex = 0xc5, 0xc4, 0x62
	escape           = 0x0f // starts a legacy opcode of two bytes
	cacheLine        = 64
	modDisp8         = 1 << 6
	modDisp32        = 2 << 6
	modRegister      = 3 << 6
	vex256, evex512  = 1 << 2, 2 << 5
	evexBroadcast    = 1 << 4
	evexFixed, evexW = 1 << 2, 1 << 7
	bytesPer512      = 64
	bytesPerScalar   = 8
)

// Return pads with traps, so that the next part starts a cache line.
func (e *assembler) Return() []byte {
	text := append(e.text, ret)
	for len(text)%cacheLine != 0 {
		text = append(text, int3)
	}
	return text
}

// isScalar reports whether the operand is one float64 that stands for a whole vector.
func (e *assembler) isScalar(o codegen.Operand) bool { return e.evex && o.Base == codegen.Uniforms }

func (e *assembler) Move(to codegen.Register, from codegen.Operand) {
	op := vmovupdLoad
	if e.isScalar(from) {
		op = vbroadcastsd
	}
	e.encode(op, byte(to), 0, from)
}

func (e *assembler) Store(to codegen.Operand, from codegen.Register) {
	op := vmovupdStore
	if e.isScalar(to) {
		op = vmovsdStore
	}
	e.encode(op, byte(from), 0, to)
}

// Prefetch writes PREFETCHT0, which has a legacy encoding: 0F 18 /1.
func (e *assembler) Prefetch(line codegen.Operand) {
	const rexB, code, extension = 0x41, 0x18, 1
	base := bases[line.Base]
	if base >= 8 {
		e.text = append(e.text, rexB)
	}
	e.text = append(e.text, escape, code, modDisp32|extension<<3|base&7)
	e.text = binary.LittleEndian.AppendUint32(e.text, uint32(line.Offset))
}

func (e *assembler) arithmetic(op opcode, result, left codegen.Register, right codegen.Operand, immediate ...byte) {
	e.encode(op, byte(result), byte(left), right)
	e.text = append(e.text, immediate...)
}

// encode writes the prefix, opcode and ModRM byte, in the field names of Intel's manual.
func (e *assembler) encode(op opcode, reg, vvvv byte, operand codegen.Operand) {
	rm := byte(operand.Register)
	if operand.InMemory() {
		rm = bases[operand.Base]
	}
	inverse := func(register byte, bit int) byte { return ^register >> bit & 1 }
	rxb := inverse(reg, 3)<<7 | inverse(rm, 4)<<6 | inverse(rm, 3)<<5
	source := (^vvvv&15)<<3 | op.prefix
	unit := int32(1) // of a one-byte offset
	switch {
	case e.evex:
		last := inverse(vvvv, 4)<<3 | op.mask
		if op != vmovsdStore {
			last |= evex512
		}
		unit = bytesPer512
		if e.isScalar(operand) {
			unit = bytesPerScalar
			if op != vbroadcastsd && op != vmovsdStore {
				last |= evexBroadcast
			}
		}
		e.text = append(e.text, evex, rxb|inverse(reg, 4)<<4|op.table, evexW|source|evexFixed, last)
	case op.table == table0F && rm < 8:
		e.text = append(e.text, vex2, inverse(reg, 3)<<7|source|vex256)
	default:
		e.text = append(e.text, vex3, rxb|op.table, op.vexW<<7|source|vex256)
	}
	modRM := (reg&7)<<3 | rm&7
	switch {
	case !operand.InMemory():
		e.text = append(e.text, op.code, modRegister|modRM)
	case operand.Offset <= math.MaxInt8*unit:
		e.text = append(e.text, op.code, modDisp8|modRM, byte(operand.Offset/unit))
	default:
		e.text = append(e.text, op.code, modDisp32|modRM)
		e.text = binary.LittleEndian.AppendUint32(e.text, uint32(operand.Offset))
	}
}

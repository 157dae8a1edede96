package amd64

import (
	"encoding/binary"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// The general registers that point into memory, as the caller's assembly sets
// them. None is RSP or R12, which would need a longer encoding.
const (
	sumsBase     = 0 // RAX
	uniformsBase = 2 // RDX
	scratchBase  = 6 // RSI
)

var bufferBases = [ir.MaxBindings]uint8{3, 8, 9, 10, 11, 13} // RBX, R8 to R11, R13

// operand is a vector register, or memory at an offset from a general register.
type operand struct {
	offset    int32
	number    uint8
	inMemory  bool
	broadcast bool // one float64 stands for the whole vector
}

func register(r int8) operand { return operand{number: uint8(r)} }

func memory(base uint8, index int) operand {
	return operand{number: base, offset: int32(8 * index), inMemory: true}
}

// opcode holds the fields that VEX and EVEX encodings share.
type opcode struct {
	prefix, table, code byte
	vexW                byte // every EVEX form here has W = 1
	mask                byte
}

const (
	prefix66, prefixF3            = 1, 2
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

	vblendvpd    = opcode{prefix: prefix66, table: table0F3A, code: 0x4b}
	vblendmpd    = opcode{prefix: prefix66, table: table0F38, code: 0x65}
	vbroadcastsd = opcode{prefix: prefix66, table: table0F38, code: 0x19}
	vpmovm2q     = opcode{prefix: prefixF3, table: table0F38, code: 0x38}
	vpmovq2m     = opcode{prefix: prefixF3, table: table0F38, code: 0x39}
)

type encoder struct {
	Target
	text []byte
	load load
}

// ret ends a part, and pads with traps so that the next starts a cache line.
func (e *encoder) ret() {
	e.text = append(e.text, 0xc3)
	for len(e.text)%64 != 0 {
		e.text = append(e.text, 0xcc)
	}
}

func (e *encoder) move(to int8, from operand) {
	op := vmovupdLoad
	if from.broadcast {
		op = vbroadcastsd
	}
	e.read(op, to, 0, from)
}

func (e *encoder) store(to operand, from int8) {
	e.load.writes++
	e.encode(vmovupdStore, byte(from), 0, to)
}

func (e *encoder) compute(op opcode, result, left int8, right operand, immediate ...byte) {
	e.load.arithmetic++
	e.read(op, result, left, right)
	e.text = append(e.text, immediate...)
}

func (e *encoder) read(op opcode, result, left int8, right operand) {
	if right.inMemory {
		e.load.reads++
	}
	e.encode(op, byte(result), byte(left), right)
}

// encode writes the prefix, opcode and ModRM byte, in the field names of Intel's manual.
func (e *encoder) encode(op opcode, reg, vvvv byte, rm operand) {
	e.load.instructions++
	inverse := func(register byte, bit int) byte { return ^register >> bit & 1 }
	rxb := inverse(reg, 3)<<7 | inverse(rm.number, 4)<<6 | inverse(rm.number, 3)<<5
	source := (^vvvv&15)<<3 | op.prefix
	unit := int32(1) // of a one-byte offset
	switch {
	case e.evex:
		last := 2<<5 | inverse(vvvv, 4)<<3 | op.mask
		if unit = 64; rm.broadcast {
			if unit = 8; op != vbroadcastsd {
				last |= 1 << 4
			}
		}
		e.text = append(e.text, 0x62, rxb|inverse(reg, 4)<<4|op.table, 1<<7|source|1<<2, last)
	case op.table == table0F && rm.number < 8:
		e.text = append(e.text, 0xc5, inverse(reg, 3)<<7|source|1<<2)
	default:
		e.text = append(e.text, 0xc4, rxb|op.table, op.vexW<<7|source|1<<2)
	}
	modRM := (reg&7)<<3 | rm.number&7
	switch {
	case !rm.inMemory:
		e.text = append(e.text, op.code, 3<<6|modRM)
	case rm.offset/unit < 128:
		e.text = append(e.text, op.code, 1<<6|modRM, byte(rm.offset/unit))
	default:
		e.text = binary.LittleEndian.AppendUint32(append(e.text, op.code, 2<<6|modRM), uint32(rm.offset))
	}
}

package amd64

import (
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

var binaryOpcodes = [...]opcode{
	ir.OpAdd: vaddpd, ir.OpSub: vsubpd, ir.OpMul: vmulpd, ir.OpDiv: vdivpd,
	ir.OpMin: vminpd, ir.OpMax: vmaxpd, ir.OpAnd: vandpd, ir.OpOr: vorpd, ir.OpXor: vxorpd,
}

// The immediates of vcmppd, all false for NaN, and the extensions of vpshiftq's opcode.
const (
	equal, less, lessEqual = 0x00, 0x11, 0x12
	shiftRight, shiftLeft  = 2, 6
)

func (e *assembler) Compute(a *codegen.Allocator, s *codegen.Step) {
	x, y := s.Args[0], s.Args[1]
	switch s.Op {
	case ir.OpSqrt:
		source := a.Anywhere(x)
		e.arithmetic(vsqrtpd, a.Define(s), 0, source)
	case ir.OpShiftLeft:
		e.shift(a, s, shiftLeft)
	case ir.OpShiftRight:
		e.shift(a, s, shiftRight)
	case ir.OpEqual:
		e.compare(a, s, equal)
	case ir.OpLess:
		e.compare(a, s, less)
	case ir.OpLessEqual:
		e.compare(a, s, lessEqual)
	case ir.OpSelect:
		e.blend(a, s)
	case ir.OpMulAdd:
		e.fused(a, s, vfmadd132pd)
	case ir.OpMulSub:
		e.fused(a, s, vfmsub132pd)
	case ir.OpNegMulAdd:
		e.fused(a, s, vfnmadd132pd)
	default:
		if s.Op.Commutes() && betterInMemory(a, x, y) {
			x, y = y, x
		}
		left, right := a.InRegister(x), a.Anywhere(y)
		e.arithmetic(binaryOpcodes[s.Op], a.Define(s), left, right)
	}
}

// betterInMemory reports whether x rather than y should be the one operand that may stay in memory.
func betterInMemory(a *codegen.Allocator, x, y codegen.Virtual) bool {
	return !a.Resident(x) && (a.Resident(y) || a.Sooner(y, x))
}

func (e *assembler) shift(a *codegen.Allocator, s *codegen.Step, extension codegen.Register) {
	source := a.InRegister(s.Args[0])
	e.arithmetic(vpshiftq, extension, a.Define(s), source.Operand(), s.Shift)
}

// fused emits a multiply-add. The instruction overwrites one operand and may
// read one other from memory; its three forms let those be any two.
func (e *assembler) fused(a *codegen.Allocator, s *codegen.Step, form132 opcode) {
	const addend, to213, to231 = 2, 0x10, 0x20
	// Best is an operand that dies here, and next one that must be loaded anyway and is not wanted soon.
	overwritten := addend
	for i, arg := range s.Args {
		if current := s.Args[overwritten]; a.Reusable(arg) || !a.Reusable(current) && betterInMemory(a, arg, current) {
			overwritten = i
		}
	}
	result := a.Overwritable(s.Args[overwritten])
	second, third := (overwritten+1)%3, (overwritten+2)%3
	if betterInMemory(a, s.Args[second], s.Args[third]) {
		second, third = third, second
	}
	form := form132
	switch addend {
	case third:
		form.code += to213
	case overwritten:
		form.code += to231
	}
	e.arithmetic(form, result, a.InRegister(s.Args[second]), a.Anywhere(s.Args[third]))
	a.Assign(s.Result, result)
}

func (e *assembler) compare(a *codegen.Allocator, s *codegen.Step, predicate byte) {
	left, right := a.InRegister(s.Args[0]), a.Anywhere(s.Args[1])
	if !e.evex {
		e.arithmetic(vcmppd, a.Define(s), left, right, predicate)
		return
	}
	mask := e.takeMask(a, s.Result)
	e.arithmetic(vcmppd, mask, left, right, predicate)
	if s.OnlyCondition {
		e.masks[mask].onlyCopy = true
	} else {
		e.arithmetic(vpmovm2q, a.Define(s), 0, mask.Operand())
	}
}

func (e *assembler) blend(a *codegen.Allocator, s *codegen.Step) {
	mask := e.condition(a, s.Args[0])
	no, yes := a.InRegister(s.Args[2]), a.Anywhere(s.Args[1])
	e.merge(a.Define(s), mask, yes, no)
}

// condition returns the register that merge needs: one of the masks on AVX-512, and else a vector.
func (e *assembler) condition(a *codegen.Allocator, v codegen.Virtual) codegen.Register {
	if e.evex {
		return e.inMask(a, v)
	}
	return a.InRegister(v)
}

func (e *assembler) merge(result, mask codegen.Register, yes codegen.Operand, no codegen.Register) {
	if !e.evex {
		e.arithmetic(vblendvpd, result, no, yes, byte(mask)<<4)
		return
	}
	masked := vblendmpd
	masked.mask = byte(mask)
	e.arithmetic(masked, result, no, yes)
}

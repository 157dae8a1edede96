package amd64

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

var binaryOpcodes = map[ir.Op]opcode{
	ir.OpAdd: vaddpd, ir.OpSub: vsubpd, ir.OpMul: vmulpd, ir.OpDiv: vdivpd,
	ir.OpMin: vminpd, ir.OpMax: vmaxpd, ir.OpAnd: vandpd, ir.OpOr: vorpd, ir.OpXor: vxorpd,
}

var predicates = map[ir.Op]byte{ir.OpEqual: 0x00, ir.OpLess: 0x11, ir.OpLessEqual: 0x12}

// emit selects the instructions for one step.
func (a *allocator) emit(s *step) {
	x, y := s.args[0], s.args[1]
	switch s.op {
	case ir.OpStore:
		a.store(s.target, a.inRegister(x))
	case ir.OpSum:
		term := a.inRegister(x)
		total := a.define(s)
		a.compute(vaddpd, total, term, s.target)
		a.store(s.target, total)
		a.release(s.result)
	case ir.OpSqrt:
		source := a.anywhere(x)
		a.compute(vsqrtpd, a.define(s), 0, source)
	case ir.OpShiftLeft, ir.OpShiftRight:
		source, extension := a.inRegister(x), int8(6)
		if s.op == ir.OpShiftRight {
			extension = 2
		}
		a.compute(vpshiftq, extension, a.define(s), register(source), s.shift)
	case ir.OpLess, ir.OpLessEqual, ir.OpEqual:
		a.compare(s)
	case ir.OpSelect:
		a.blend(s)
	case ir.OpMulAdd:
		a.fused(s, vfmadd132pd)
	case ir.OpMulSub:
		a.fused(s, vfmsub132pd)
	case ir.OpNegMulAdd:
		a.fused(s, vfnmadd132pd)
	default:
		if s.op.Commutes() && !a.resident(x) && (a.resident(y) || a.sooner(y, x)) {
			x, y = y, x
		}
		left, right := a.inRegister(x), a.anywhere(y)
		a.compute(binaryOpcodes[s.op], a.define(s), left, right)
	}
}

func (a *allocator) sooner(x, y virtual) bool { return a.values[x].nextUse < a.values[y].nextUse }

// fused emits a multiply-add. The instruction overwrites one operand and may
// read one other from memory; its three forms let those be any two.
func (a *allocator) fused(s *step, form132 opcode) {
	const addend = 2
	overwritten := -1
	for i, arg := range s.args {
		if a.reusable(arg) {
			overwritten = i
		}
	}
	var result int8
	if overwritten >= 0 {
		result = a.values[s.args[overwritten]].register
	} else {
		// Best is to load an operand that has to be loaded anyway, and is not wanted soon.
		overwritten = addend
		for i, arg := range s.args {
			if current := s.args[overwritten]; !a.resident(arg) && (a.resident(current) || a.sooner(current, arg)) {
				overwritten = i
			}
		}
		source := a.values[s.args[overwritten]]
		result = a.take()
		if source.register != noRegister {
			source.home = register(source.register)
		}
		a.move(result, source.home)
	}
	second, third := (overwritten+1)%3, (overwritten+2)%3
	if p, q := s.args[second], s.args[third]; !a.resident(p) && (a.resident(q) || a.sooner(q, p)) {
		second, third = third, second
	}
	form := form132
	switch addend {
	case third:
		form.code += 0x10 // 213
	case overwritten:
		form.code += 0x20 // 231
	}
	a.compute(form, result, a.inRegister(s.args[second]), a.anywhere(s.args[third]))
	a.assign(s.result, result)
}

func (a *allocator) compare(s *step) {
	left, right := a.inRegister(s.args[0]), a.anywhere(s.args[1])
	if !a.evex {
		a.compute(vcmppd, a.define(s), left, right, predicates[s.op])
		return
	}
	mask := a.takeMask(s.result)
	a.compute(vcmppd, mask, left, right, predicates[s.op])
	a.compute(vpmovm2q, a.define(s), 0, register(mask))
}

func (a *allocator) blend(s *step) {
	condition := s.args[0]
	if !a.evex {
		mask, no, yes := a.inRegister(condition), a.inRegister(s.args[2]), a.anywhere(s.args[1])
		a.compute(vblendvpd, a.define(s), no, yes, byte(mask)<<4)
		return
	}
	mask := int8(slices.Index(a.masks[:], condition))
	if mask < 0 {
		mask = a.takeMask(condition)
		a.compute(vpmovq2m, mask, 0, register(a.inRegister(condition)))
	}
	no, yes := a.inRegister(s.args[2]), a.anywhere(s.args[1])
	masked := vblendmpd
	masked.mask = byte(mask)
	a.compute(masked, a.define(s), no, yes)
}

// takeMask hands out k1 to k7 in turn; k0 cannot mask.
func (a *allocator) takeMask(v virtual) int8 {
	a.nextMask = a.nextMask%7 + 1
	a.masks[a.nextMask] = v
	return int8(a.nextMask)
}

//go:build unix || windows

#include "go_asm.h"
#include "textflag.h"

// func call(r *registers)
//
// Generated code is vector instructions, forward branches and a RET. It changes no
// general register and uses no stack. The registers match amd64/encode.go.
TEXT ·call(SB), NOSPLIT, $8-8
	MOVQ r+0(FP), DI
	MOVQ registers_scratch(DI), SI
	MOVQ registers_uniforms(DI), DX
	MOVQ registers_sums(DI), AX
	MOVQ registers_rounds(DI), CX
	MOVQ registers_entry(DI), R12
	MOVQ registers_buffers+0(DI), BX
	MOVQ registers_buffers+8(DI), R8
	MOVQ registers_buffers+16(DI), R9
	MOVQ registers_buffers+24(DI), R10
	MOVQ registers_buffers+32(DI), R11
	MOVQ registers_buffers+40(DI), R13
	MOVQ registers_passBytes(DI), R14

round:
	MOVQ registers_passes(DI), R15

pass:
	CALL R12
	DECQ R15
	JZ   next
	ADDQ R14, AX
	ADDQ R14, BX
	ADDQ R14, R8
	ADDQ R14, R9
	ADDQ R14, R10
	ADDQ R14, R11
	ADDQ R14, R13
	JMP  pass

next:
	MOVQ registers_sums(DI), AX
	ADDQ registers_strides+0(DI), BX
	ADDQ registers_strides+8(DI), R8
	ADDQ registers_strides+16(DI), R9
	ADDQ registers_strides+24(DI), R10
	ADDQ registers_strides+32(DI), R11
	ADDQ registers_strides+40(DI), R13
	DECQ CX
	JNZ  round
	VZEROUPPER
	RET

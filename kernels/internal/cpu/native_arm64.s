//go:build linux || darwin

#include "go_asm.h"
#include "textflag.h"

// func call(r *registers)
//
// Generated code is straight-line vector instructions and a RET. Of the general registers it
// changes only R9 to R17, and it uses no stack. The registers match arm64/encode.go.
TEXT ·call(SB), NOSPLIT, $16-8
	MOVD r+0(FP), R19
	MOVD registers_entry(R19), R20
	MOVD registers_rounds(R19), R21
	MOVD registers_passBytes(R19), R22
	MOVD registers_scratch(R19), R0
	MOVD registers_uniforms(R19), R1
	MOVD registers_sums(R19), R2
	LDP  registers_buffers+0(R19), (R3, R4)
	LDP  registers_buffers+16(R19), (R5, R6)
	LDP  registers_buffers+32(R19), (R7, R8)

	// Another core may have written the code. Each core that runs it must drop what it fetched before.
	ISB $15

round:
	MOVD registers_passes(R19), R23

pass:
	CALL (R20)
	SUB  $1, R23
	CBZ  R23, next
	ADD  R22, R2
	ADD  R22, R3
	ADD  R22, R4
	ADD  R22, R5
	ADD  R22, R6
	ADD  R22, R7
	ADD  R22, R8
	JMP  pass

next:
	MOVD registers_sums(R19), R2
	LDP  registers_strides+0(R19), (R9, R10)
	LDP  registers_strides+16(R19), (R11, R12)
	LDP  registers_strides+32(R19), (R13, R14)
	ADD  R9, R3
	ADD  R10, R4
	ADD  R11, R5
	ADD  R12, R6
	ADD  R13, R7
	ADD  R14, R8
	SUB  $1, R21
	CBNZ R21, round
	RET

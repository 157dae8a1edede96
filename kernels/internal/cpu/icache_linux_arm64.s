#include "textflag.h"

// func syncInstructionCache(code []byte)
//
// The sequence that the architecture asks for: clean the data cache to the point of unification,
// then invalidate the instruction cache, each by lines whose size CTR_EL0 gives as log₂ of words.
// The code starts a page, and so a line.
TEXT ·syncInstructionCache(SB), NOSPLIT, $0-24
	MOVD code_base+0(FP), R0
	MOVD code_len+8(FP), R1
	ADD  R0, R1
	MRS  CTR_EL0, R2
	MOVD $4, R3

	UBFX $16, R2, $4, R4 // DminLine
	LSL  R4, R3, R4
	MOVD R0, R5

clean:
	DC  CVAU, R5
	ADD R4, R5
	CMP R1, R5
	BLO clean
	DSB $11 // ISH

	AND  $15, R2, R4 // IminLine
	LSL  R4, R3, R4
	MOVD R0, R5

invalidate:
	WORD $0xd50b7525 // IC IVAU, R5, which Go's assembler lacks
	ADD  R4, R5
	CMP  R1, R5
	BLO  invalidate
	DSB  $11         // ISH
	ISB  $15
	RET

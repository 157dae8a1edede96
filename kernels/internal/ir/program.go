// Package ir is the flat program that back ends run, and the builder and passes that make one.
package ir

// Value names the result of an instruction by its position in the code.
type Value int32

// Op is an operation on float64 values. Arithmetic rounds to nearest, once per operation.
type Op uint8

// The operations that a back end implements. A, B and C are Instr.Args.
const (
	OpConst      Op = iota // the float64 whose bits are Imm
	OpParam                // parameter Imm of the candidate
	OpLoad                 // row Imm of binding Instr.Binding
	OpCarry                // carried value Imm at the start of this step
	OpFinal                // carried value Imm after the last step
	OpSqrt                 // √A
	OpShiftLeft            // A's bits << Imm
	OpShiftRight           // A's bits >> Imm, filling with zeros
	OpStore                // writes A to row Imm of binding Instr.Binding
	OpSum                  // adds A, over all tasks, into sum Imm
	OpAdd                  // A + B
	OpSub                  // A − B
	OpMul                  // A·B
	OpDiv                  // A/B
	OpMin                  // A if A < B, else B: so B if either is NaN
	OpMax                  // A if A > B, else B: so B if either is NaN
	OpLess                 // all bits set if A < B, else zero
	OpLessEqual            // all bits set if A ≤ B, else zero
	OpEqual                // all bits set if A = B, else zero
	OpAnd                  // bitwise
	OpOr                   // bitwise
	OpXor                  // bitwise
	OpMulAdd               // A·B + C, fused
	OpMulSub               // A·B − C, fused
	OpNegMulAdd            // C − A·B, fused
	OpSelect               // B if A's sign bit is set, else C

	// A Builder also has these, and expands them before any back end sees them.
	OpNeg
	OpExp
	OpLog
	OpSin
	OpCos
	OpAtan
	OpSinh
	OpCosh
	OpTanh
	OpPow
	OpLabel  // C, which is function number Imm of A and B: a mark for differentiation
	OpSymbol // an unknown to differentiate by, which no output may read
)

// Arity returns how many of an instruction's Args the operation reads.
func (op Op) Arity() int {
	switch {
	case op <= OpFinal, op == OpSymbol:
		return 0
	case op <= OpSum:
		return 1
	case op <= OpXor, op == OpPow:
		return 2
	case op <= OpSelect, op == OpLabel:
		return 3
	}
	return 1
}

// Instr is one instruction in single-assignment form.
type Instr struct {
	Op      Op
	Binding uint8
	Args    [3]Value
	Imm     uint64
}

// Operands returns the values that the instruction reads.
func (in *Instr) Operands() []Value { return in.Args[:in.Op.Arity()] }

// MaxBindings is the most buffers that one program may use.
const MaxBindings = 6

// Binding says how a program addresses one buffer. An instruction's row r means
// row r + step·StepRows + candidate·CandidateRows. A binding is read or written,
// never both, and one with StepRows > 0 is used only inside the loop.
type Binding struct {
	Rows          int // one more than the largest r in the code
	StepRows      int
	CandidateRows int
	Written       bool
}

// Carry is a value that passes from each step of the loop to the next. All
// carries take their Next values at once.
type Carry struct{ Initial, Next Value }

// Program is the work done for one task and one candidate. Its code has four
// parts, each of which may read the values of the parts above it, except that
// the last sees the loop only through OpFinal:
//
//	Code[:Before]       constants, parameters, and what follows from them alone
//	Code[Before:Body]   once per task
//	Code[Body:After]    Launch.Steps times; holds no OpSum
//	Code[After:]        once per task
//
// Every sum is the target of exactly one OpSum.
type Program struct {
	Name                string // a C identifier that says what the program is for
	Code                []Instr
	Before, Body, After int
	Carries             []Carry
	Bindings            []Binding
	Params, Sums        int

	dropped int // instructions
}

// Len returns the number of instructions.
func (p *Program) Len() int { return len(p.Code) + p.dropped }

// longestKept is 6 MB of instructions.
const longestKept = 1 << 18

// Compiled returns what is worth keeping of a program that a back end has taken. A long one
// loses its Code, which is twice the size of the machine code.
func (p *Program) Compiled() *Program {
	if len(p.Code) <= longestKept {
		return p
	}
	outline := *p
	outline.Code, outline.dropped = nil, len(p.Code)
	return &outline
}

// Loops reports whether the program depends on Launch.Steps.
func (p *Program) Loops() bool { return p.After > p.Body || len(p.Carries) > 0 }

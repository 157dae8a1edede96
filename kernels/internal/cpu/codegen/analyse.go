package codegen

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

// fact is what the passes need to know of a value.
type fact struct {
	outlives   bool // a later part reads it, so it must be left in memory
	readInLoop bool // the loop reads it
	isMask     bool // its bits are all equal
	isLatch    bool // it is a latch's next value
	isData     bool // something reads it other than a select as its condition
}

func analyse(p *ir.Program) []fact {
	facts := make([]fact, len(p.Code))
	for part := Uniform; part <= After; part++ {
		first, end := part.Range(p)
		for v := first; v < end; v++ {
			in := &p.Code[v]
			facts[v].isMask = givesMask(in, facts)
			for i, arg := range in.Operands() {
				if int(arg) < first {
					facts[arg].outlives, facts[arg].isData = true, true
				}
				if part == Body {
					facts[arg].readInLoop = true
				}
				if in.Op != ir.OpSelect || i > 0 {
					facts[arg].isData = true
				}
			}
		}
	}
	for _, c := range p.Carries {
		facts[c.Initial].isData, facts[c.Next].isData = true, true
		if int(c.Initial) < p.Before {
			facts[c.Initial].outlives = true
		}
		if int(c.Next) < p.Body {
			facts[c.Next].outlives = true
		}
	}
	return facts
}

func givesMask(in *ir.Instr, facts []fact) bool {
	switch in.Op {
	case ir.OpLess, ir.OpLessEqual, ir.OpEqual:
		return true
	case ir.OpAnd, ir.OpOr, ir.OpXor:
		return facts[in.Args[0]].isMask && facts[in.Args[1]].isMask
	}
	return false
}

package cuda

import (
	"slices"
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// Parameters are fetched where they are used, and only this many stay in registers.
// A thread has room for 127 values, and a program may have thousands of parameters.
const recentParams = 32

// registers names the virtual register of each value. Dead values pass theirs
// on, so a module declares as many as are ever live at once.
type registers struct {
	number []int // of a register, or for a value in inCarry of a carry
	count  int
	// These values live in a carry's own register, which saves a move.
	inCarry []bool

	// A comparison that a selection reads is kept as a predicate, and as a mask only if something else reads it.
	predicates map[ir.Value]int
	readAsBits []bool

	recent  [recentParams]ir.Value
	touched [recentParams]int // when each was last used; 0 if it is empty
	clock   int
}

func newRegisters(p *ir.Program) *registers {
	n := len(p.Code)
	r := &registers{number: make([]int, n), inCarry: make([]bool, n), readAsBits: make([]bool, n), predicates: map[ir.Value]int{}}
	lastUse := lastUses(p)
	r.findPredicates(p)
	r.shareCarries(p, lastUse)
	r.assign(p, lastUse)
	return r
}

// lastUses returns, for each value, the first instruction that may overwrite it.
func lastUses(p *ir.Program) []int {
	last := make([]int, len(p.Code))
	for at := range p.Code {
		for _, v := range p.Code[at].Operands() {
			last[v] = at
			if int(v) < p.Body && p.Body <= at {
				last[v] = max(at, p.After) // every step needs it
			}
		}
	}
	for _, c := range p.Carries {
		last[c.Initial] = max(last[c.Initial], p.Body)
		last[c.Next] = max(last[c.Next], p.After)
	}
	return last
}

func isComparison(op ir.Op) bool { return op == ir.OpLess || op == ir.OpLessEqual || op == ir.OpEqual }

func (r *registers) findPredicates(p *ir.Program) {
	for _, in := range p.Code {
		for i, v := range in.Operands() {
			if in.Op != ir.OpSelect || i > 0 || !isComparison(p.Code[v].Op) {
				r.readAsBits[v] = true
			} else if _, known := r.predicates[v]; !known {
				r.predicates[v] = len(r.predicates)
			}
		}
	}
	for _, c := range p.Carries {
		r.readAsBits[c.Initial], r.readAsBits[c.Next] = true, true
	}
}

// shareCarries reads each carry in place, and computes its next value in place once the present one is dead.
func (r *registers) shareCarries(p *ir.Program, lastUse []int) {
	busyUntil := make([]int, len(p.Carries))
	for v, in := range p.Code {
		// A carry that is another's next value is copied, since all take theirs at once.
		if in.Op == ir.OpFinal || in.Op == ir.OpCarry && lastUse[v] < p.After {
			r.inCarry[v], r.number[v] = true, int(in.Imm)
		}
		if in.Op == ir.OpCarry {
			busyUntil[in.Imm] = v + 1
			if r.inCarry[v] {
				busyUntil[in.Imm] = lastUse[v]
			}
		}
	}
	for i, c := range p.Carries {
		if next := int(c.Next); next >= max(p.Body, busyUntil[i]) && !r.inCarry[next] && p.Code[next].Op != ir.OpCarry {
			r.inCarry[next], r.number[next] = true, i
		}
	}
}

// assign numbers the other values by a linear scan.
func (r *registers) assign(p *ir.Program, lastUse []int) {
	var free []int
	// Each position has a linked list of the values that are dead once it is reached.
	head, next := slices.Repeat([]int{-1}, len(p.Code)+2), make([]int, len(p.Code))
	for v, in := range p.Code {
		for dead := head[v]; dead >= 0; dead = next[dead] {
			free = append(free, r.number[dead])
		}
		if in.Op == ir.OpConst || in.Op == ir.OpParam || !r.readAsBits[v] || r.inCarry[v] {
			continue
		}
		if n := len(free); n > 0 {
			r.number[v], free = free[n-1], free[:n-1]
		} else {
			r.number[v] = r.count
			r.count++
		}
		end := max(v+1, lastUse[v])
		next[v], head[end] = head[end], v
	}
}

func (r *registers) name(v ir.Value) string {
	if r.inCarry[v] {
		return carryName(r.number[v])
	}
	return "%v" + strconv.Itoa(r.number[v])
}

func carryName(i int) string { return "%c" + strconv.Itoa(i) }

// predicate names the register that holds a comparison, if a selection reads it.
func (r *registers) predicate(v ir.Value) (name string, kept bool) {
	number, kept := r.predicates[v]
	if !kept {
		return "%test", false
	}
	return "%p" + strconv.Itoa(number), true
}

// param names a register for a parameter, and says whether v is already in it.
func (r *registers) param(v ir.Value) (name string, present bool) {
	slot := 0
	for i, touched := range r.touched {
		if touched > 0 && r.recent[i] == v {
			slot, present = i, true
			break
		}
		if touched < r.touched[slot] {
			slot = i
		}
	}
	r.clock++
	r.recent[slot], r.touched[slot] = v, r.clock
	return "%k" + strconv.Itoa(slot), present
}

// forgetParams is for places that control can reach by more than one path.
func (r *registers) forgetParams() { clear(r.touched[:]) }

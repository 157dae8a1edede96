package cuda

import (
	"slices"
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// Constants and parameters are fetched where they are used, and only this many
// stay in registers. A thread could not hold the thousands that a program has.
const recentInputs = 16

func isInput(op ir.Op) bool { return op == ir.OpConst || op == ir.OpParam }

// registers names the virtual register of each value. Dead values pass theirs
// on, so a module declares as many as are ever live at once.
type registers struct {
	number []int
	count  int

	recent  [recentInputs]ir.Value
	touched [recentInputs]int // when each was last used; 0 if it is empty
	clock   int
}

func newRegisters(p *ir.Program) *registers {
	r := &registers{number: make([]int, len(p.Code))}
	var free []int
	lastUse := lastUses(p)
	// Each position has a linked list of the values that are dead once it is reached.
	head, next := slices.Repeat([]int{-1}, len(p.Code)+2), make([]int, len(p.Code))
	for v := range p.Code {
		for dead := head[v]; dead >= 0; dead = next[dead] {
			free = append(free, r.number[dead])
		}
		if op := p.Code[v].Op; isInput(op) || op == ir.OpStore || op == ir.OpSum {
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

func (r *registers) name(v ir.Value) string { return "%v" + strconv.Itoa(r.number[v]) }

// input names a register for a constant or parameter, and says whether v is already in it.
func (r *registers) input(v ir.Value) (name string, present bool) {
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

// forgetInputs is for places that control can reach by more than one path.
func (r *registers) forgetInputs() { clear(r.touched[:]) }

package codegen

import (
	"math/bits"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// A core overlaps independent chains of operations only if they lie within its window, which is a
// few dozen instructions. overlap brings them together by list scheduling from the end backwards.
// It keeps to the given order until the next operation's result would be read too soon, and then
// takes the nearest one that need not wait. Each chain that it opens early holds a register.

const (
	// It looks at this many ready operations, within this many words of the set. More gained nothing.
	mostCandidates, mostWords = 16, 16
	wordBits                  = 64
)

type overlapper struct {
	code     []ir.Instr
	order    []ir.Value
	position []int32  // of each value in order, from 1; 0 if no instruction of this part computes it
	nodes    []node   // by position
	ready    []uint64 // a bit for each position whose readers are all placed
	spare    int      // registers left for chains opened early
	clock    int32    // in ticks, backwards from the end
}

type node struct {
	readers int32 // that are not yet placed
	due     int32 // the clock must reach this for its result to be in time for them
	live    bool  // a reader is placed, so its result holds a register
	placed  bool
	cost    int8 // the registers that placing it took
}

// overlap reorders values for that many vectors at once, with up to spare more of them alive in each.
func overlap(p *ir.Program, order []ir.Value, core Core, vectors, spare int) []ir.Value {
	order = slices.DeleteFunc(slices.Clone(order), func(v ir.Value) bool { return p.Code[v].Op.Arity() == 0 })
	o := newOverlapper(p, order, spare)
	result := make([]ir.Value, len(order))
	last := int32(len(order)) // the last position that is not yet placed
	for i := range result {
		at := o.choose(last)
		result[len(result)-1-i] = order[at-1]
		o.place(at, int32(core.Multipliers))
		o.clock += int32(vectors) // a tick is one multiplier's turn
		for ; o.nodes[last].placed; last-- {
			o.spare += int(o.nodes[last].cost) // the given order would hold these by now too
		}
	}
	return result
}

func newOverlapper(p *ir.Program, order []ir.Value, spare int) *overlapper {
	o := &overlapper{
		code: p.Code, order: order, spare: spare,
		position: make([]int32, len(p.Code)), nodes: make([]node, 1+len(order)), ready: make([]uint64, 1+len(order)/wordBits),
	}
	for i, v := range order {
		o.position[v] = int32(i + 1)
		for _, arg := range p.Code[v].Operands() {
			o.nodes[o.position[arg]].readers++
		}
	}
	for at := int32(1); int(at) <= len(order); at++ {
		if o.nodes[at].readers == 0 {
			o.toggleReady(at)
		}
	}
	return o
}

func (o *overlapper) toggleReady(at int32) { o.ready[at/wordBits] ^= 1 << (at % wordBits) }

func (o *overlapper) operands(at int32) []ir.Value { return o.code[o.order[at-1]].Operands() }

// cost returns how many more values are alive before the operation than after it.
func (o *overlapper) cost(at int32) (cost int) {
	operands := o.operands(at)
	for i, arg := range operands {
		if source := o.position[arg]; source != 0 && !o.nodes[source].live && !slices.Contains(operands[:i], arg) {
			cost++
		}
	}
	if o.nodes[at].live {
		cost--
	}
	return cost
}

// choose returns the last affordable operation that need not wait, or else the one that waits least.
func (o *overlapper) choose(last int32) (best int32) {
	best = last
	seen := 0
	for word := last / wordBits; word >= max(0, last/wordBits-mostWords); word-- {
		for set := o.ready[word]; set != 0; seen++ {
			if o.nodes[best].due <= o.clock || seen == mostCandidates {
				return best
			}
			bit := bits.Len64(set) - 1
			set ^= 1 << bit
			at := word*wordBits + int32(bit)
			if o.nodes[at].due < o.nodes[best].due && o.cost(at) <= max(0, o.spare) {
				best = at
			}
		}
	}
	return best
}

func (o *overlapper) place(at, ticksPerCycle int32) {
	n := &o.nodes[at]
	n.placed, n.cost = true, int8(o.cost(at))
	o.spare -= int(n.cost)
	o.clock = max(o.clock, n.due)
	o.toggleReady(at)
	for _, arg := range o.operands(at) {
		if o.position[arg] == 0 {
			continue
		}
		_, latency := costOf(o.code[arg].Op)
		source := &o.nodes[o.position[arg]]
		source.live, source.due = true, o.clock+int32(latency)*ticksPerCycle
		source.readers--
		if source.readers == 0 {
			o.toggleReady(o.position[arg])
		}
	}
}

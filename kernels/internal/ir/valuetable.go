package ir

// valueTable finds an instruction's position in the code. It stores positions
// only, which makes it several times smaller and faster than a map of instructions.
type valueTable struct {
	slots []Value // position + 1, or 0 where empty
}

// The table is at most half full. It grows fourfold, since each time it must hash all the code again.
const fewestSlots, growth = 256, 4

// intern returns the position of in, or else records it as the next position.
func (t *valueTable) intern(code []Instr, in Instr) (v Value, found bool) {
	if 2*len(code) >= len(t.slots) {
		t.slots = make([]Value, max(fewestSlots, growth*len(t.slots)))
		for i := range code {
			*t.find(code, &code[i]) = Value(i + 1)
		}
	}
	slot := t.find(code, &in)
	found = *slot != 0
	if !found {
		*slot = Value(len(code) + 1)
	}
	return *slot - 1, found
}

func (t *valueTable) find(code []Instr, in *Instr) *Value {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴/φ, for Fibonacci hashing
	h := (uint64(in.Op)<<8 | uint64(in.Binding) | uint64(in.Args[2])<<32) * golden
	h = (h ^ h>>32 ^ uint64(in.Args[0]) ^ uint64(in.Args[1])<<32) * golden
	h = (h ^ h>>32 ^ in.Imm ^ in.Imm>>32) * golden
	for i := h >> 32; ; i++ {
		slot := &t.slots[i&uint64(len(t.slots)-1)]
		if *slot == 0 || code[*slot-1] == *in {
			return slot
		}
	}
}

package ir

// valueTable finds an instruction's position in the code. It stores positions
// only, which makes it several times smaller and faster than a map of instructions.
//
// Each look into a large hash table misses the cache. But most values are the latest operand of
// one instruction alone, which follows soon, so each value's first such reader is kept beside it.
type valueTable struct {
	firstReader []Value // by value; 0 for none
	slots       []slot
	hashed      int
}

// slot holds a hash too, so that neither a miss nor growing has to read the code.
type slot struct {
	hash uint32
	next Value // position + 1, or 0 where empty
}

// The hash table is at most half full.
const fewestSlots, growth = 256, 4

// intern returns the position of in, or else records it as the next position.
func (t *valueTable) intern(code []Instr, in Instr) (v Value, found bool) {
	v, found = t.find(code, &in)
	if !found {
		t.firstReader = append(roomy(t.firstReader), 0)
	}
	return v, found
}

func (t *valueTable) find(code []Instr, in *Instr) (v Value, found bool) {
	fresh := Value(len(code))
	if in.Op.Arity() > 0 {
		reader := &t.firstReader[max(in.Args[0], in.Args[1], in.Args[2])]
		if *reader == 0 {
			*reader = fresh
			return fresh, false
		}
		if code[*reader] == *in {
			return *reader, true
		}
	}
	if 2*t.hashed >= len(t.slots) {
		t.grow()
	}
	hash := hashOf(in)
	for i := hash; ; i++ {
		s := t.slotAt(i)
		if s.next == 0 {
			*s = slot{hash: hash, next: fresh + 1}
			t.hashed++
			return fresh, false
		}
		if s.hash == hash && code[s.next-1] == *in {
			return s.next - 1, true
		}
	}
}

func (t *valueTable) slotAt(i uint32) *slot { return &t.slots[i&uint32(len(t.slots)-1)] }

func (t *valueTable) grow() {
	old := t.slots
	t.slots = make([]slot, max(fewestSlots, growth*len(old)))
	for _, s := range old {
		if s.next == 0 {
			continue
		}
		i := s.hash
		for t.slotAt(i).next != 0 {
			i++
		}
		*t.slotAt(i) = s
	}
}

func hashOf(in *Instr) uint32 {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴/φ, for Fibonacci hashing
	h := (uint64(in.Op)<<8 | uint64(in.Binding) | uint64(in.Args[2])<<32) * golden
	h = (h ^ h>>32 ^ uint64(in.Args[0]) ^ uint64(in.Args[1])<<32) * golden
	h = (h ^ h>>32 ^ in.Imm ^ in.Imm>>32) * golden
	return uint32(h >> 32)
}

// roomy doubles a full slice. Append alone grows a long one by a quarter, and so copies it five times over.
func roomy[T any](s []T) []T {
	if len(s) < cap(s) {
		return s
	}
	return append(make([]T, 0, max(fewestSlots, 2*len(s))), s...)
}

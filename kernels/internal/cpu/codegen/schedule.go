package codegen

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// asWritten returns the part's values in the program's own order. That tends to
// go breadth first, which keeps the arithmetic units busy and many values alive.
func asWritten(p *ir.Program, part Part) []ir.Value {
	first, end := part.Range(p)
	order := make([]ir.Value, end-first)
	for i := range order {
		order[i] = ir.Value(first + i)
	}
	return order
}

// depthFirst orders a part so that few values are alive at once. It finishes one
// result before the next, and takes on the way any instruction that is the last to read a value.
func depthFirst(p *ir.Program, part Part) []ir.Value {
	first, end := part.Range(p)
	s := &scheduler{code: p.Code, first: ir.Value(first), values: make([]pending, end)}
	written := asWritten(p, part)
	for _, v := range written {
		s.countReader(v, +1)
	}
	isResult := make([]bool, len(p.Code))
	for _, c := range p.Carries {
		isResult[c.Next] = true
	}
	for _, v := range written {
		if isResult[v] || s.values[v].readers == 0 {
			s.demand(v)
		}
	}
	return s.order
}

type scheduler struct {
	code   []ir.Instr
	first  ir.Value
	values []pending
	order  []ir.Value
}

type pending struct {
	done    bool
	readers int32    // that are still to come
	last    ir.Value // all of those, xored: the one that is left, once there is only one
}

// waiting reports whether v is still to be computed. Loads and earlier parts' values are at hand in memory.
func (s *scheduler) waiting(v ir.Value) bool { return s.computed(v) && !s.values[v].done }

func (s *scheduler) computed(v ir.Value) bool { return v >= s.first && s.code[v].Op.Arity() > 0 }

func (s *scheduler) countReader(v ir.Value, change int32) {
	operands := s.code[v].Operands()
	for i, arg := range operands {
		if s.computed(arg) && !slices.Contains(operands[:i], arg) {
			s.values[arg].readers += change
			s.values[arg].last ^= v
		}
	}
}

func (s *scheduler) demand(v ir.Value) {
	if !s.waiting(v) {
		return
	}
	in := s.code[v]
	slices.Sort(in.Operands())
	for _, arg := range in.Operands() {
		s.demand(arg)
	}
	if s.waiting(v) {
		s.take(v)
	}
}

func (s *scheduler) take(v ir.Value) {
	s.values[v].done = true
	s.order = append(s.order, v)
	s.countReader(v, -1)
	for _, arg := range s.code[v].Operands() {
		s.retire(arg)
	}
	s.retire(v)
}

// retire takes v's last reader if that is ready, which costs no register.
func (s *scheduler) retire(v ir.Value) {
	if p := s.values[v]; p.readers == 1 && !slices.ContainsFunc(s.code[p.last].Operands(), s.waiting) {
		s.take(p.last)
	}
}

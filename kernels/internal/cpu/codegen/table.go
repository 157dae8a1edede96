package codegen

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// Table lays out the values that all tasks share: constants, parameters, and the results of the Uniform part.
type Table struct {
	copies  int       // of each value
	place   []int32   // of each uniform value, or noPlace if only the Uniform part reads it
	initial []float64 // with the constants filled in
	params  []paramPlace
}

type paramPlace struct{ param, place int32 }

const noPlace = -1

// newTable puts the hot part's values first, where offsets are short and few cache lines hold them.
func newTable(p *ir.Program, target Target, facts []fact) Table {
	t := Table{copies: target.Lanes, place: slices.Repeat([]int32{noPlace}, p.Before)}
	if target.Broadcasts {
		t.copies = 1
	}
	first, end := HotPart(p).Range(p)
	for v := first; v < end; v++ {
		for _, arg := range p.Code[v].Operands() {
			if int(arg) < p.Before {
				t.add(arg, &p.Code[arg])
			}
		}
	}
	for v := range p.Before {
		if facts[v].outlives || p.Code[v].Op.Arity() == 0 {
			t.add(ir.Value(v), &p.Code[v])
		}
	}
	return t
}

func (t *Table) add(v ir.Value, in *ir.Instr) {
	if t.place[v] != noPlace {
		return
	}
	t.place[v] = int32(len(t.initial))
	var value float64
	switch in.Op {
	case ir.OpConst:
		value = math.Float64frombits(in.Imm)
	case ir.OpParam:
		t.params = append(t.params, paramPlace{param: int32(in.Imm), place: t.place[v]})
	}
	for range t.copies {
		t.initial = append(t.initial, value)
	}
}

// Initial returns what a table must hold at first. The caller must not change it.
func (t *Table) Initial() []float64 { return t.initial }

// SetParams writes a candidate's parameters, after which the Uniform part can fill in the rest.
func (t *Table) SetParams(table, params []float64) {
	if t.copies == 1 {
		for _, p := range t.params {
			table[p.place] = params[p.param]
		}
		return
	}
	for _, p := range t.params {
		value, copies := params[p.param], table[p.place:][:t.copies]
		for i := range copies {
			copies[i] = value
		}
	}
}

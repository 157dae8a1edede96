package ir

import "slices"

// fuseAndExpand copies the live code, merging each product into the one sum
// that reads it, and rewriting the operations that back ends lack. Fusing comes
// first because the expansions depend on exactly where they round.
func fuseAndExpand(c *compilation) error {
	b := c.code
	f := &fuser{from: b, out: b.blank(), uses: b.uses(), to: make([]Value, len(b.code))}
	f.out.code = make([]Instr, 0, len(b.code))
	for v, in := range b.code {
		switch {
		case f.uses[v] == 0:
		case in.Op > OpSelect:
			f.to[v] = exact{f.out}.expand(in.renamed(f.to))
		case in.Op == OpAdd || in.Op == OpSub:
			f.to[v] = f.sum(Value(v))
		default:
			f.to[v] = f.out.emit(in.renamed(f.to))
		}
	}
	for _, carry := range b.carries {
		f.out.carries = append(f.out.carries, Carry{Initial: f.to[carry.Initial], Next: f.to[carry.Next]})
	}
	c.code = f.out
	return nil
}

type fuser struct {
	from, out *Builder
	uses      []int32
	to        []Value // where each value is in out
}

// term is a value that a sum adds or subtracts.
type term struct {
	value   Value
	negated bool
}

// terms returns a sum's two, the later one last. That one is more likely to be on the critical path.
func (f *fuser) terms(sum Value) [2]term {
	in := &f.from.code[sum]
	first, second := term{value: in.Args[0]}, term{value: in.Args[1], negated: in.Op == OpSub}
	if first.value >= second.value {
		return [2]term{second, first}
	}
	return [2]term{first, second}
}

// absorbs reports whether a term is one of the operations, and can become part of the sum at no cost.
func (f *fuser) absorbs(sum Value, t term, ops ...Op) bool {
	return slices.Contains(ops, f.from.code[t.value].Op) && f.uses[t.value] == 1 && f.from.phases[t.value] == f.from.phases[sum]
}

func (f *fuser) sum(v Value) Value {
	terms := f.terms(v)
	for _, i := range [...]int{1, 0} {
		this, other := terms[i], term{value: f.to[terms[1-i].value], negated: terms[1-i].negated}
		if f.absorbs(v, this, OpMul) {
			return f.multiplyAdd(this, other)
		}
		if !f.from.regroupable[v] || !f.absorbs(v, this, OpAdd, OpSub) {
			continue
		}
		// x + (p + q) is a product, a multiply-add and an addition, but (x + p) + q is two multiply-adds.
		p, q := f.terms(this.value)[0], f.terms(this.value)[1]
		p.negated, q.negated = p.negated != this.negated, q.negated != this.negated
		if p.negated && other.negated {
			p, q = q, p // no operation negates both
		}
		if f.absorbs(v, p, OpMul) && f.absorbs(v, q, OpMul) {
			return f.multiplyAdd(q, term{value: f.multiplyAdd(p, other)})
		}
	}
	return f.out.emit(f.from.code[v].renamed(f.to))
}

// multiplyAdd adds a product of the old code to a value of the new. At most one is negated.
func (f *fuser) multiplyAdd(product, addend term) Value {
	op, factors := OpMulAdd, f.from.code[product.value].Args
	switch {
	case product.negated:
		op = OpNegMulAdd
	case addend.negated:
		op = OpMulSub
	}
	return f.out.Emit(op, f.to[factors[0]], f.to[factors[1]], addend.value)
}

package ir

import "slices"

// Hoist splits off the per-task work that no parameter affects, so that it can
// run once for a batch and not once for every candidate and launch. Both halves
// bind b's buffers and then one more, which once fills and rest reads.
func (b *Builder) Hoist() (once, rest *Builder) {
	once, rest = b.blank(), b.blank()
	once.params, once.sums = 0, 0
	shared := once.Bind(Binding{})
	rest.Bind(Binding{})
	if b.full {
		return once, rest
	}

	uses, fixed := b.uses(), make([]bool, len(b.code))
	inOnce, inRest := make([]Value, len(b.code)), make([]Value, len(b.code))
	crossed, rows := make([]bool, len(b.code)), 0
	var cross func(v Value)
	cross = func(v Value) {
		if !fixed[v] || crossed[v] {
			return
		}
		crossed[v] = true
		in := b.code[v]
		if b.phases[v] == phaseUniform || in.Op == OpLoad || in.Op == OpNeg { // cheaper to repeat than to store
			for _, arg := range in.Operands() {
				cross(arg)
			}
			inRest[v] = rest.emit(in.renamed(inRest))
			return
		}
		once.Store(shared, rows, inOnce[v])
		inRest[v] = rest.Load(shared, rows, 1)[0]
		rows++
	}
	varies := func(v Value) bool { return !fixed[v] }
	for v, in := range b.code {
		if uses[v] == 0 {
			continue
		}
		perCandidate := in.Op == OpParam || in.Op == OpLoad && b.bindings[in.Binding].CandidateRows > 0
		fixed[v] = b.phases[v] <= phaseBefore && !perCandidate && !in.Op.hasEffect() &&
			!slices.ContainsFunc(in.Operands(), varies)
		if fixed[v] {
			inOnce[v] = once.emit(in.renamed(inOnce))
			continue
		}
		for _, arg := range in.Operands() {
			cross(arg)
		}
		inRest[v] = rest.emit(in.renamed(inRest))
	}
	for _, c := range b.carries {
		cross(c.Initial)
		cross(c.Next)
		rest.carries = append(rest.carries, Carry{Initial: inRest[c.Initial], Next: inRest[c.Next]})
	}
	return once, rest
}

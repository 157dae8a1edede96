package familyfile

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// assemble keeps what f and the outputs need, and the part of the task graph that feeds them.
func (c *compiler) assemble(m *Family) error {
	states, all := c.scopes[equations].ordered(), c.scopes[parameters].ordered()
	columns := c.scopes[outputs].ordered()
	var varying []int32
	for _, old := range c.slope.reachable(c.positions(slices.Concat(states, columns))) {
		if node := c.slope.nodes[old]; node.Op == ode.Parameter {
			varying = append(varying, node.A)
		}
	}
	slices.Sort(varying)
	system, kept := c.extract(states, varying)
	for _, position := range varying {
		system.Parameters = append(system.Parameters, all[position].name)
		m.drawn = append(m.drawn, all[position].term.node)
	}
	for _, state := range states {
		system.States = append(system.States, state.name)
		m.drawn = append(m.drawn, c.task.position(state.start.term, state.start))
		all = append(all, state.start)
	}

	// States and varying parameters have columns already.
	columns = slices.DeleteFunc(columns, func(sym *symbol) bool {
		return c.scopes[equations].symbols[sym.name] != nil || slices.Contains(system.Parameters, sym.name)
	})
	for _, sym := range columns {
		system.Outputs = append(system.Outputs, sym.name)
	}
	if len(columns) > 0 {
		system.Observer, _ = c.extract(columns, varying)
		system.Observer.Parameters, system.Observer.States = system.Parameters, system.States
	}
	for _, old := range kept {
		m.origins = append(m.origins, c.slope.origins[old])
	}
	m.system, m.values = system, all
	m.warnings = slices.Concat(c.doc.encodingWarnings(), c.warnings, m.kinks(), c.idleOverrides())
	m.task = graph{nodes: c.task.nodes, origins: c.task.origins}
	m.needed = m.task.reachable(m.drawn)
	return c.readScales(system)
}

func (c *compiler) positions(symbols []*symbol) (nodes []int32) {
	for _, sym := range symbols {
		nodes = append(nodes, c.slope.position(sym.term, sym))
	}
	return nodes
}

// extract returns the nodes that the symbols need as a system, and where each was in the whole graph.
func (c *compiler) extract(symbols []*symbol, varying []int32) (*ode.System, []int32) {
	system := &ode.System{Slopes: c.positions(symbols)}
	kept := c.slope.reachable(system.Slopes)
	moved := make([]int32, len(c.slope.nodes))
	for i, old := range kept {
		node := c.slope.nodes[old]
		if node.Op == ode.Parameter {
			row, _ := slices.BinarySearch(varying, node.A)
			node.A = int32(row)
		}
		for _, operand := range []*int32{&node.A, &node.B, &node.C}[:node.Op.Operands()] {
			*operand = moved[*operand]
		}
		moved[old] = int32(i)
		system.Nodes = append(system.Nodes, node)
	}
	for i, old := range system.Slopes {
		system.Slopes[i] = moved[old]
	}
	return system, kept
}

// checkOutputs lets an output share a name only to show that very value.
func (c *compiler) checkOutputs() error {
	for _, sym := range c.scopes[outputs].ordered() {
		for _, in := range namespaces[:len(namespaces)-1] {
			twin := c.scopes[in].symbols[sym.name]
			if twin != nil && (sym.tree.Kind != expr.Name || sym.tree.Name != sym.entry.key.Name) {
				return sym.entry.errorf("%s is also in [%s], at %s; rename one of the two, or write %[1]s = %[1]q to show it", sym.name, in, twin.entry.place)
			}
		}
	}
	return nil
}

// The square of a scale, and of its inverse, must be a number.
const leastScale, greatestScale = 1e-100, 1e100

// readScales gives states their scales. An array's bare name stands for all its elements.
func (c *compiler) readScales(system *ode.System) error {
	states := &c.scopes[equations]
	for _, sym := range c.scopes[scales].ordered() {
		scaled := []*symbol{states.symbols[sym.name]}
		if a := states.byName[sym.name]; a != nil {
			scaled = a.elements
		}
		if len(scaled) == 0 || scaled[0] == nil {
			return sym.entry.errorf("%s has a scale but is not a state; %s", sym.name, suggest(sym.name, states.names(), "the states are "+listed(states.names())))
		}
		t, err := c.solve(sym)
		if err != nil {
			return err
		}
		if !t.isConstant() || t.value < leastScale || t.value > greatestScale {
			return sym.entry.errorf("the scale of %s must be the same for all tasks, and from %g to %g; give its usual size", sym.name, leastScale, greatestScale)
		}
		if system.Scales == nil {
			system.Scales = slices.Repeat([]float64{1}, len(system.States))
		}
		for _, state := range scaled {
			system.Scales[state.position] = t.value
		}
	}
	return nil
}

// kinks warns of the first place where f is not smooth along a trajectory.
func (m *Family) kinks() []string {
	moving := make([]bool, len(m.system.Nodes))
	for i, node := range m.system.Nodes {
		moving[i] = node.Op == ode.Time || node.Op == ode.State || slices.ContainsFunc(node.Operands(), func(j int32) bool { return moving[j] })
		what := ""
		switch f := node.Op.Function(); {
		case f.Kinks:
			what = f.Name + " puts a kink in the equations"
		case node.Op == ode.Less || node.Op == ode.LessEqual || node.Op == ode.Floor:
			what = "the equations switch here"
		}
		if moving[i] && what != "" {
			return []string{fmt.Sprintf("%s: %s; order claims end where a trajectory crosses it, though measured errors still hold", m.origins[i].entry.place, what)}
		}
	}
	return nil
}

// idleOverrides warns of each override that changes nothing, which is most likely a misspelling.
func (c *compiler) idleOverrides() []string {
	var warnings []string
	for _, e := range c.doc.entries {
		name := e.key.Name
		if e.set && (e.section == parameters || e.section == definitions) && !c.mentioned[name] && !c.respelled[name] {
			warnings = append(warnings, fmt.Sprintf("%s has no effect, as no expression reads %s", e.place, name))
		}
	}
	return slices.Compact(warnings)
}

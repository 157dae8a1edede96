package familyfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// namespaces are the sections whose keys expressions can read.
var namespaces = []section{sizes, parameters, equations, definitions}

// compiler turns a document into two graphs: one draws a task, and the other is f.
type compiler struct {
	doc       *document
	scopes    [equations + 1]scope
	spellings map[string][]string // the declared names for each folded one
	mentioned map[string]bool     // names as expressions spell them
	startKeys map[string]bool     // names as [initial] spells them
	respelled map[string]bool     // declared names that expressions spell in another case
	columns   map[string]int      // values that a CSV file gives
	lines     map[*entry]int

	task, slope graph
	pending     []*symbol // whose expressions are being expanded, outermost first
	work, depth int
	warnings    []string
}

// compile builds the model of a document, with its tasks from rows unless that is nil.
func compile(doc *document, rows *table) (*Family, error) {
	c := newCompiler(doc, rows)
	for _, in := range []section{sizes, equations, initial, parameters, definitions} {
		if err := c.declare(in); err != nil {
			return nil, err
		}
	}
	if err := c.checkClashes(); err != nil {
		return nil, err
	}
	if err := c.pairStates(); err != nil {
		return nil, err
	}
	m := &Family{doc: doc}
	if err := c.readTimes(m); err != nil {
		return nil, err
	}
	for i, parameter := range c.scopes[parameters].ordered() {
		parameter.position = i
	}
	for in := sizes; in <= equations; in++ {
		for _, sym := range c.scopes[in].ordered() {
			if _, err := c.solve(sym); err != nil {
				return nil, err
			}
		}
	}
	c.assemble(m)
	if rows != nil {
		return m, m.attach(rows)
	}
	return m, nil
}

func newCompiler(doc *document, rows *table) *compiler {
	c := &compiler{
		doc: doc, spellings: map[string][]string{}, mentioned: map[string]bool{},
		startKeys: map[string]bool{}, respelled: map[string]bool{}, columns: map[string]int{}, lines: map[*entry]int{},
	}
	for i, e := range doc.entries {
		c.lines[e] = i
		c.noteNames(e.value)
		if e.section == initial {
			c.startKeys[e.key.Name] = true
		}
	}
	if rows != nil {
		for i, name := range rows.names {
			c.columns[name] = i
		}
	}
	return c
}

func (c *compiler) noteNames(v value) {
	if v.tree != nil {
		v.tree.Names(func(name string) { c.mentioned[name] = true })
	}
	for _, item := range v.list {
		c.noteNames(item)
	}
}

func (c *compiler) missing(message string) error {
	return fault.Inputf("%s: %s", c.doc.file, message)
}

// readSetting returns the positive numbers that a top-level key gives.
func (c *compiler) readSetting(name, example string, most int) ([]float64, *entry, error) {
	e := c.doc.setting(name)
	if e == nil {
		for _, misplaced := range c.doc.entries {
			if strings.EqualFold(misplaced.keyText, name) {
				return nil, nil, misplaced.errorf("%s is inside [%s]; move it above the first section", name, misplaced.section)
			}
		}
		return nil, nil, c.missing(fmt.Sprintf("%s is missing; add a line such as %s = %s above the first section", name, name, example))
	}
	items := e.value.list
	if items == nil {
		items = []value{e.value}
	}
	var numbers []float64
	for _, item := range items {
		if item.tree == nil || len(items) > most {
			return nil, nil, e.errorf("%s has too many values; write it like %s = %s", name, name, example)
		}
		t, err := c.expand(item.tree, frame{owner: &symbol{name: name, entry: e}, fixed: true})
		if err != nil {
			return nil, nil, err
		}
		if t.value <= 0 {
			return nil, nil, e.errorf("%s must be above 0, not %g; write it like %s = %s", name, t.value, name, example)
		}
		numbers = append(numbers, t.value)
	}
	return numbers, e, nil
}

func (c *compiler) readTimes(m *Family) error {
	horizon, horizonEntry, err := c.readSetting("horizon", "1.0", 1)
	if err != nil {
		return err
	}
	steps, e, err := c.readSetting("step", "[0.01, 0.1]", 2)
	if err != nil {
		return err
	}
	m.horizon, m.smallest, m.largest = horizon[0], steps[0], steps[len(steps)-1]
	if m.smallest > m.largest {
		return e.errorf("the step range is reversed; write step = [%g, %g]", m.largest, m.smallest)
	}
	if horizonEntry.set && !e.set {
		e = horizonEntry
	}
	dimension := len(c.scopes[equations].symbols)
	switch count := math.Round(m.horizon / m.smallest); {
	case m.largest > m.horizon:
		return e.errorf("the largest step, %g, is longer than the horizon, %g; lower step or raise horizon", m.largest, m.horizon)
	case count > MaxSteps:
		return e.errorf("a horizon of %g takes %.6g steps of %g, above the limit of %d; raise the smallest step or lower horizon",
			m.horizon, count, m.smallest, MaxSteps)
	case int(count)*dimension > MaxTrajectory:
		return e.errorf("%g steps of %d states are above the limit of %d values in a trajectory; raise the smallest step or lower horizon",
			count, dimension, MaxTrajectory)
	}
	return nil
}

// assemble keeps what f needs, and the part of the task graph that feeds it.
func (c *compiler) assemble(m *Family) {
	states, all := c.scopes[equations].ordered(), c.scopes[parameters].ordered()
	system := &ode.System{}
	for _, state := range states {
		system.States = append(system.States, state.name)
		system.Slopes = append(system.Slopes, c.slope.position(state.term, state))
	}
	kept := c.slope.reachable(system.Slopes)
	var varying []int32
	for _, old := range kept {
		if node := c.slope.nodes[old]; node.Op == ode.Parameter {
			varying = append(varying, node.A)
		}
	}
	slices.Sort(varying)
	moved := make([]int32, len(c.slope.nodes))
	for i, old := range kept {
		node := c.slope.nodes[old]
		switch {
		case node.Op == ode.Parameter:
			row, _ := slices.BinarySearch(varying, node.A)
			node.A = int32(row)
		case node.Op.Operands() == 1:
			node.A = moved[node.A]
		case node.Op.Operands() == 2:
			node.A, node.B = moved[node.A], moved[node.B]
		}
		moved[old] = int32(i)
		system.Nodes = append(system.Nodes, node)
	}
	for i, old := range system.Slopes {
		system.Slopes[i] = moved[old]
	}

	for _, position := range varying {
		system.Parameters = append(system.Parameters, all[position].name)
		m.outputs = append(m.outputs, all[position].term.node)
	}
	for _, state := range states {
		m.outputs = append(m.outputs, c.task.position(state.start.term, state.start))
		all = append(all, state.start)
	}
	m.system, m.values, m.warnings = system, all, slices.Concat(c.doc.encodingWarnings(), c.warnings, c.kinks(kept), c.idleOverrides())
	m.task = graph{nodes: c.task.nodes, origins: c.task.origins}
	m.needed = m.task.reachable(m.outputs)
}

// kinks warns of the first place where f is not smooth along a trajectory.
func (c *compiler) kinks(kept []int32) []string {
	names := map[ode.Op]string{ode.Abs: "abs", ode.Min: "min", ode.Max: "max"}
	moving := make([]bool, len(c.slope.nodes))
	for _, i := range kept {
		node := c.slope.nodes[i]
		moving[i] = node.Op == ode.Time || node.Op == ode.State ||
			node.Op.Operands() > 0 && moving[node.A] || node.Op.Operands() == 2 && moving[node.B]
		if name := names[node.Op]; moving[i] && name != "" {
			return []string{fmt.Sprintf("%s: %s puts a kink in the equations; order claims end where a trajectory crosses it, "+
				"though measured errors still hold", c.slope.origins[i].entry.place, name)}
		}
	}
	return nil
}

// idleOverrides warns of each --set that changes nothing, which is most likely a misspelling.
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

// bounds returns both ends of a range.
func (c *compiler) bounds(over expr.Range, f frame) (from, to int, err error) {
	from, err = c.index(over.From, f)
	if err != nil || over.To == nil {
		return from, from, err
	}
	to, err = c.index(over.To, f)
	return from, to, err
}

func (c *compiler) index(tree *expr.Node, f frame) (int, error) {
	f.fixed = true
	t, err := c.expand(tree, f)
	if err == nil && (t.value != math.Trunc(t.value) || math.Abs(t.value) > maxIndex) {
		err = f.errorf("an index comes to %g; make it a whole number of at most %d", t.value, maxIndex)
	}
	return int(t.value), err
}

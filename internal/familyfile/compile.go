package familyfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

// namespaces are the sections whose keys expressions can read.
var namespaces = []section{sizes, parameters, equations, definitions, outputs}

// compiler turns a document into two graphs: one draws a task, and the other is f.
type compiler struct {
	doc       *document
	scopes    [scales + 1]scope
	functions map[string]*entry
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

// compile builds the family of a document, with its tasks from rows unless that is nil.
func compile(doc *document, rows *table) (*Family, error) {
	c := newCompiler(doc, rows)
	if err := cmp.Or(c.checkPlacement(), c.declareFunctions()); err != nil {
		return nil, err
	}
	for _, in := range []section{sizes, equations, initial, parameters, definitions, outputs, scales} {
		if err := c.declare(in); err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(c.checkClashes(), c.checkOutputs(), c.pairStates()); err != nil {
		return nil, err
	}
	m := &Family{doc: doc}
	if err := c.readTimes(m); err != nil {
		return nil, err
	}
	for i, parameter := range c.scopes[parameters].ordered() {
		parameter.position = i
	}
	for in := sizes; in <= outputs; in++ {
		for _, sym := range c.scopes[in].ordered() {
			if _, err := c.solve(sym); err != nil {
				return nil, err
			}
		}
	}
	if err := c.assemble(m); err != nil {
		return nil, err
	}
	if rows != nil {
		return m, m.attach(rows)
	}
	return m, nil
}

func newCompiler(doc *document, rows *table) *compiler {
	c := &compiler{
		doc: doc, functions: map[string]*entry{}, spellings: map[string][]string{}, mentioned: map[string]bool{},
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
		x, err := c.expandFixed(item.tree, frame{owner: &symbol{name: name, entry: e}})
		if err != nil {
			return nil, nil, err
		}
		if x <= 0 {
			return nil, nil, e.errorf("%s must be above 0, not %g; write it like %s = %s", name, x, name, example)
		}
		numbers = append(numbers, x)
	}
	return numbers, e, nil
}

// A family without step sizes gets these numbers of steps, which most models need for some digits.
const fewestDefaultSteps, mostDefaultSteps = 100, 1000

func (c *compiler) readTimes(m *Family) error {
	horizon, _, err := c.readSetting("horizon", "1.0", 1)
	if err != nil {
		return err
	}
	m.horizon = horizon[0]
	if !m.HasSteps() {
		m.smallest, m.largest = m.horizon/mostDefaultSteps, m.horizon/fewestDefaultSteps
		return nil
	}
	steps, e, err := c.readSetting("step", "[0.01, 0.1]", 2)
	if err != nil {
		return err
	}
	m.smallest, m.largest = steps[0], steps[len(steps)-1]
	if m.smallest > m.largest {
		return e.errorf("the step range is reversed; write step = [%g, %g]", m.largest, m.smallest)
	}
	return nil
}

// checkPlacement finds a setting that TOML has put into the section above it. Only a name that nothing else uses can be one.
func (c *compiler) checkPlacement() error {
	for _, e := range c.doc.entries {
		name := strings.ToLower(e.keyText)
		if e.section == settings || !slices.Contains(settingNames, name) {
			continue
		}
		unset := c.doc.setting(name) == nil
		unused := !c.mentioned[e.keyText] && !c.startKeys[e.keyText]
		isColumn := e.section == outputs && e.value.tree != nil && e.value.tree.Kind != expr.Number
		if unset && name == "horizon" || unused && (e.section == equations || unset && name == "step" && !isColumn) {
			return e.misplaced()
		}
	}
	return nil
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
	x, err := c.expandFixed(tree, f)
	if err == nil && (x != math.Trunc(x) || math.Abs(x) > maxIndex) {
		err = f.errorf("an index comes to %g; make it a whole number of at most %d", x, maxIndex)
	}
	return int(x), err
}

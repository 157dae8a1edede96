package familyfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// read gives a name its meaning.
func (c *compiler) read(n *expr.Node, f frame) (term, error) {
	if n.Args == nil {
		for _, bound := range slices.Backward(f.bindings) {
			if bound.name == n.Name {
				return bound.value, nil
			}
		}
		if n.Name == "t" && (f.owner.atStart || f.owner.entry.section == initial && !f.fixed) {
			return constant(0), nil
		}
		if n.Name == "t" && (f.fixed || f.drawn()) {
			return term{}, f.errorf("t is not known here; put what changes with time under [definitions]")
		}
		if n.Name == "t" {
			return c.slope.add(ode.Node{Op: ode.Time}, f.owner), nil
		}
	}
	name, declared := c.spelling(n.Name)
	switch {
	case !declared && n.Args == nil && expr.IsPi(name):
		return constant(math.Pi), nil
	case !declared:
		return term{}, c.unknownName(name, f)
	}
	if name != n.Name && !c.respelled[name] {
		c.respelled[name] = true
		c.warnings = append(c.warnings, fmt.Sprintf("%s: reading %s as %s; spell them alike, or declare %[2]s if it is another value", f.owner.entry.place, n.Name, name))
	}
	indices := make([]int, len(n.Args))
	for i, arg := range n.Args {
		var err error
		indices[i], err = c.index(arg, f)
		if err != nil {
			return term{}, err
		}
	}
	element := elementName(name, indices)
	for _, in := range namespaces {
		if sym := c.scopes[in].symbols[element]; sym != nil {
			return c.use(sym, f)
		}
	}
	return term{}, c.unknownElement(name, indices, f)
}

// spelling finds the declared form of a name. Another letter case is accepted only if
// expressions never use the declared one: with both k and K in use, one was forgotten.
func (c *compiler) spelling(name string) (string, bool) {
	alike := c.spellings[fold(name)]
	if len(alike) == 1 && !c.mentioned[alike[0]] {
		return alike[0], true
	}
	return name, slices.Contains(alike, name)
}

func (c *compiler) use(sym *symbol, f frame) (term, error) {
	in, reader := sym.entry.section, f.owner.entry
	switch {
	case f.fixed && in != sizes:
		return term{}, f.errorf("%s is not a size; sizes, indices, the horizon and steps can read only [sizes]", sym.name)
	case (in == definitions || in == outputs) && f.drawn() && (reader.section != parameters || c.initialComesFirst()):
		if sym.start == nil {
			sym.start = &symbol{name: sym.name, entry: sym.entry, tree: sym.tree, bindings: sym.bindings, atStart: true}
		}
		return c.solve(sym.start)
	case (in == definitions || in == outputs) && f.drawn():
		return term{}, f.errorf("%s is a definition, which changes with time; move it to [parameters], or put [initial] first to read its value at t = 0", sym.name)
	case in == equations && !f.drawn():
		return c.slope.add(ode.Node{Op: ode.State, A: int32(sym.position)}, f.owner), nil
	case in == equations && reader.section == parameters && !c.initialComesFirst():
		return term{}, f.errorf("%s is a state; move %s to [definitions], or put [initial] first to read the initial value", sym.name, f.owner.name)
	case in == equations:
		return c.solve(sym.start)
	}
	t, err := c.solve(sym)
	if err == nil && in == parameters && !f.drawn() && !t.isConstant() {
		t.node = c.slope.add(ode.Node{Op: ode.Parameter, A: int32(sym.position)}, f.owner).node
	}
	return t, err
}

func (c *compiler) initialComesFirst() bool {
	return c.lines[c.scopes[initial].arrays[0].first] < c.lines[c.scopes[parameters].arrays[0].first]
}

// foreignNames are the remedies for names that other languages define.
var foreignNames = map[string]string{
	"e":    "add it to [parameters], or write exp(1) for Euler's number",
	"time": "time is called t",
	"true": "write 1 for true", "false": "write 0 for false",
}

func (c *compiler) unknownName(name string, f frame) error {
	var known []string
	for _, in := range namespaces {
		known = append(known, c.scopes[in].names()...)
	}
	home := parameters
	if f.fixed {
		home = sizes
	}
	remedy := suggest(name, append(known, "t", "pi"), fmt.Sprintf("add it to [%s] or use one of %s", home, listed(known)))
	if _, isFunction := callable(name); isFunction || c.functions[name] != nil {
		remedy = fmt.Sprintf("add it to [%s], or write %s(...) to call the function", home, name)
	} else if foreignNames[name] != "" {
		remedy = foreignNames[name]
	} else if f.owner.name == "" {
		remedy = `add it to [sizes], or give an index its range, as in "y[i = 1:d]"`
	}
	for split := range textio.Shorten(name) {
		if split < len(name) && slices.Contains(known, name[:split]) && slices.Contains(known, name[split:]) {
			remedy = fmt.Sprintf("for a product write %s*%s", name[:split], name[split:])
		}
	}
	return f.errorf("unknown name %q; %s", textio.Shorten(name), remedy)
}

func (c *compiler) unknownElement(name string, indices []int, f frame) error {
	element := elementName(name, indices)
	for _, in := range namespaces {
		a := c.scopes[in].byName[name]
		if a == nil || len(a.elements) == 0 {
			continue
		}
		first, last := a.elements[0], a.elements[len(a.elements)-1]
		if pair := a.first.value.list; len(indices) == 0 && len(pair) == 2 && pair[0].list == nil && (in == parameters || in == equations) {
			return f.errorf("%s is a list of two numbers; for a range write %[1]s = \"uniform(%s, %s)\", or pick one as in %s", name, pair[0].text, pair[1].text, first.name)
		}
		if len(first.indices) != len(indices) {
			return f.errorf("%s has the wrong number of indices; write it like %s", element, first.name)
		}
		return f.errorf("there is no %s: %s runs from %s to %s; narrow the range, wrap the index with mod, or add the element to [definitions]",
			element, name, first.name, last.name)
	}
	return f.errorf("there is no %s, as the range of %s is empty; put its lower end first", element, name)
}

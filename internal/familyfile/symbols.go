package familyfile

import (
	"slices"
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
)

// symbol is one scalar that a section defines: a plain name or an element of an array.
type symbol struct {
	name     string // "a" or "A[1,2]"
	indices  []int
	entry    *entry
	tree     *expr.Node
	bindings []binding
	stray    bool    // only entries that amend have given it
	start    *symbol // for a state, its initial value; for a definition, its twin
	atStart  bool    // it is a definition's twin, which gives the value at t = 0
	position int     // among the states or the parameters

	term            term
	started, solved bool
	draws           int // distributions met so far in its expression
}

// binding is the value of an index variable, or of a function's argument.
type binding struct {
	name  string
	value term
}

// array is the symbols of a section that share a name. A plain name is an array of one.
type array struct {
	name     string
	first    *entry
	elements []*symbol
}

// scope is the names of one section.
type scope struct {
	arrays  []*array
	byName  map[string]*array
	symbols map[string]*symbol
}

// ordered lists names as the file has them, and each array's elements by index.
func (s *scope) ordered() []*symbol {
	var all []*symbol
	for _, a := range s.arrays {
		all = append(all, a.elements...)
	}
	return all
}

func (s *scope) names() []string {
	names := make([]string, len(s.arrays))
	for i, a := range s.arrays {
		names[i] = a.name
	}
	return names
}

func elementName(name string, indices []int) string {
	if len(indices) == 0 {
		return name
	}
	text, separator := []byte(name), byte('[')
	for _, index := range indices {
		text, separator = strconv.AppendInt(append(text, separator), int64(index), 10), ','
	}
	return string(append(text, ']'))
}

// declare creates the symbols of a section.
func (c *compiler) declare(in section) error {
	s := &c.scopes[in]
	s.byName, s.symbols = map[string]*array{}, map[string]*symbol{}
	for _, e := range c.doc.entries {
		if e.section != in {
			continue
		}
		a, err := c.arrayFor(e)
		if err == nil {
			err = c.declareRanges(a, &symbol{entry: e}, 1)
		}
		if err != nil {
			return err
		}
	}
	for _, a := range s.arrays {
		slices.SortFunc(a.elements, func(x, y *symbol) int { return slices.Compare(x.indices, y.indices) })
		for _, sym := range a.elements {
			if sym.stray {
				return sym.entry.errorf("there is no %s in [%s]; check the index, or name its section, as in definitions.%[1]s=0", sym.name, in)
			}
		}
	}
	return nil
}

func (c *compiler) arrayFor(e *entry) (*array, error) {
	s, name := &c.scopes[e.section], e.key.Name
	if name == "t" {
		return nil, e.errorf("t is time, which starts at 0 and needs no declaring; remove this line or choose another name")
	}
	if e.section == sizes && (e.key.Indices != nil || e.value.list != nil) {
		return nil, e.errorf("a size is one whole number; put %s under [parameters]", name)
	}
	if states := c.scopes[equations].byName; e.section == initial && states[name] == nil {
		if alike := c.spellings[fold(name)]; len(alike) == 1 && states[alike[0]] != nil && !c.startKeys[alike[0]] {
			name = alike[0]
		}
	}
	if s.byName[name] == nil {
		s.byName[name] = &array{name: name, first: e}
		s.arrays = append(s.arrays, s.byName[name])
		if e.section != initial && e.section != scales && !slices.Contains(c.spellings[fold(name)], name) {
			c.spellings[fold(name)] = append(c.spellings[fold(name)], name)
		}
	}
	return s.byName[name], nil
}

// declareRanges runs through the key's indices after those that partial has.
// Count is how many elements the earlier ones span.
func (c *compiler) declareRanges(a *array, partial *symbol, count int) error {
	e := partial.entry
	if len(partial.indices) == len(e.key.Indices) {
		return c.declareValue(a, partial, e.value)
	}
	over := e.key.Indices[len(partial.indices)]
	from, to, err := c.bounds(over, frame{owner: partial, bindings: partial.bindings})
	if err != nil {
		return err
	}
	count *= max(0, to-from+1)
	if err := checkCount(e, count); err != nil {
		return err
	}
	for i := from; i <= to; i++ {
		next := &symbol{entry: e, indices: append(slices.Clip(partial.indices), i)}
		next.bindings = append(slices.Clip(partial.bindings), binding{name: over.Variable, value: constant(float64(i))})
		if err := c.declareRanges(a, next, count); err != nil {
			return err
		}
	}
	return nil
}

func checkCount(e *entry, count int) error {
	switch {
	case (e.section == equations || e.section == initial) && count > MaxDimension:
		return e.errorf("%s takes the family past the limit of %d states; use a smaller size", e.key.Name, MaxDimension)
	case count > MaxValues:
		return e.errorf("%s takes [%s] past the limit of %d values; use a smaller size", e.key.Name, e.section, MaxValues)
	}
	return nil
}

func (c *compiler) declareValue(a *array, sym *symbol, v value) error {
	e := sym.entry
	for i, item := range v.list {
		if len(item.list) != len(v.list[0].list) {
			return e.errorf("the rows of %s differ in length; give each the same number of values", a.name)
		}
		if err := c.declareValue(a, &symbol{entry: e, indices: append(slices.Clip(sym.indices), i+1)}, item); err != nil {
			return err
		}
	}
	if v.list != nil {
		return nil
	}
	sym.name, sym.tree, sym.stray = elementName(a.name, sym.indices), v.tree, e.amends
	s := &c.scopes[e.section]
	earlier := s.symbols[sym.name]
	switch {
	case len(a.elements) > 0 && len(a.elements[0].indices) != len(sym.indices):
		return e.errorf("%s does not match %s at %s; give a name the same number of indices everywhere",
			sym.name, a.elements[0].name, a.elements[0].entry.place)
	case earlier != nil && sym.indices == nil:
		return e.errorf("%s is already given at %s; remove one of the two", sym.name, earlier.entry.place)
	case earlier != nil:
		sym.stray = sym.stray && earlier.stray
		*earlier = *sym // a later line makes an exception to a range
		return nil
	}
	s.symbols[sym.name] = sym
	a.elements = append(a.elements, sym)
	return checkCount(e, len(s.symbols))
}

// checkClashes refuses a name with two meanings. An array may be split between
// sections, which is how a stencil gets its boundary values.
func (c *compiler) checkClashes() error {
	for i, in := range namespaces[:len(namespaces)-1] {
		for _, other := range namespaces[:i] {
			for _, a := range c.scopes[in].arrays {
				twin := c.scopes[other].byName[a.name]
				for j := 0; twin != nil && j < len(a.elements) && len(twin.elements) > 0; j++ {
					sym := a.elements[j]
					if c.scopes[other].symbols[sym.name] != nil || len(sym.indices) != len(twin.elements[0].indices) {
						return sym.entry.errorf("%s is also in [%s], at %s; rename one of the two", sym.name, other, twin.first.place)
					}
				}
			}
		}
	}
	return nil
}

// pairStates gives every state its initial value.
func (c *compiler) pairStates() error {
	states, starts := &c.scopes[equations], &c.scopes[initial]
	if len(states.symbols) == 0 {
		return c.missing(`the family has no equations; add [equations] with each state's derivative, as in y = "-y"`)
	}
	for _, start := range starts.ordered() {
		if states.symbols[start.name] == nil {
			var lacking []string
			for _, state := range states.ordered() {
				if start.indices == nil && starts.symbols[state.name] == nil {
					lacking = append(lacking, state.name)
				}
			}
			if pair := start.entry.value.list; len(pair) == 2 && pair[0].list == nil && states.symbols[start.entry.key.Name] != nil {
				return start.entry.errorf("%s is one state, but starts as a list; for a range write %[1]s = \"uniform(%s, %s)\"", start.entry.key.Name, pair[0].text, pair[1].text)
			}
			return start.entry.errorf("%s has an initial value but no equation; %s", start.name,
				suggest(start.name, lacking, "add one under [equations], or move it to [parameters]"))
		}
	}
	for i, state := range states.ordered() {
		state.position, state.start = i, starts.symbols[state.name]
		if state.start == nil {
			return state.entry.errorf("the state %s has no initial value; add one under [initial]", state.name)
		}
	}
	return nil
}

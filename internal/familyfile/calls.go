package familyfile

import (
	"fmt"
	"hash/fnv"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

var distributions = map[string]ode.Op{"uniform": opUniform, "loguniform": opLogUniform, "normal": opNormal}

// rewrites are the remedies for functions and names of other languages.
var rewrites = map[string]string{
	"arctan": "write atan(x)", "arcsin": "write asin(x)", "arccos": "write acos(x)", "arctan2": "write atan2(y, x)",
	"arcsinh": "write asinh(x)", "arccosh": "write acosh(x)", "arctanh": "write atanh(x)",
	"pow": "write x^p", "power": "write x^p", "exp2": "write 2^x", "exp10": "write 10^x", "erfc": "write 1 - erf(x)",
	"sec": "write 1/cos(x)", "csc": "write 1/sin(x)", "sech": "write 1/cosh(x)", "csch": "write 1/sinh(x)", "coth": "write 1/tanh(x)",
	"sgn": "write sign(x)", "heaviside": "write heav(x)", "round": "write floor(x + 0.5)", "fabs": "write abs(x)",
	"ifelse": "write if(condition, a, b)", "where": "write if(condition, a, b)", "piecewise": "write if(condition, a, b)",
	"rand": "write uniform(0, 1)", "randn": "write normal(0, 1)",
	"e": "add it to [parameters], or write exp(1) for Euler's number", "time": "time is called t",
}

// callable returns the function or distribution of that name.
func callable(name string) (ode.Op, bool) {
	if op, known := distributions[name]; known {
		return op, true
	}
	return ode.Named(name)
}

// callableNames lists all that can be called.
func callableNames() []string {
	names := []string{"sum", "interp"}
	for name := range distributions {
		names = append(names, name)
	}
	for op := range ode.Operations() {
		if _, callable := ode.Named(op.Function().Name); callable {
			names = append(names, op.Function().Name)
		}
	}
	slices.Sort(names)
	return names
}

func (c *compiler) call(n *expr.Node, f frame) (term, error) {
	if own := c.functions[n.Name]; own != nil {
		return c.callOwn(own, n.Args, f)
	}
	name := strings.ToLower(n.Name)
	op, known := callable(name)
	switch {
	case name == "interp":
		return c.interpolate(n.Args, f)
	case !known:
		return term{}, c.unknownFunction(n.Name, f)
	case len(n.Args) > operands(op):
		return term{}, f.errorf("%s has %d arguments but takes %d; write decimals with a point, and nest calls for more", name, len(n.Args), operands(op))
	case len(n.Args) < operands(op):
		return term{}, f.errorf("%s takes %d arguments; separate them with a comma", name, operands(op))
	}
	return c.operate(op, n.Args, f)
}

// unknownFunction suggests only what is the same word misspelt. Names one letter apart, such as sin and sinh, are other functions.
func (c *compiler) unknownFunction(name string, f frame) error {
	if remedy := rewrites[strings.ToLower(name)]; remedy != "" && c.spellings[fold(name)] == nil {
		return f.errorf("unknown function %q; %s", name, remedy)
	}
	if c.spellings[fold(name)] != nil {
		return f.errorf("%s is not a function; write %[1]s alone, %[1]s*(...) for a product or %[1]s[...] for an element", name)
	}
	letters := func(word string) string { return string(slices.Sorted(slices.Values([]rune(fold(word))))) }
	known := callableNames()
	for _, e := range c.doc.entries {
		if e.section == functions {
			known = append(known, e.key.Name)
		}
	}
	for _, meant := range known {
		if letters(meant) == letters(name) {
			return f.errorf("unknown function %q; did you mean %q?", name, meant)
		}
	}
	return f.errorf("unknown function %q; define it under [functions], or use one of %s", textio.Shorten(name), strings.Join(callableNames(), " "))
}

// operate expands the arguments, and applies a function or a distribution to them.
func (c *compiler) operate(op ode.Op, args []*expr.Node, f frame) (term, error) {
	terms := make([]term, len(args))
	for i, arg := range args {
		var err error
		terms[i], err = c.expand(arg, f)
		if err != nil {
			return term{}, err
		}
		if op != ode.If || i > 0 {
			continue
		}
		// The branch not taken may well be undefined.
		switch {
		case terms[0].is(0):
			return c.expand(args[2], f)
		case terms[0].isConstant():
			return c.expand(args[1], f)
		}
		f.inBranch = true
	}
	if op > opColumn {
		return c.distribution(op, terms[0], terms[1], f)
	}
	return c.apply(op, f, terms...)
}

// declareFunctions notes the family's own functions.
func (c *compiler) declareFunctions() error {
	for _, e := range c.doc.entries {
		if e.section != functions {
			continue
		}
		if earlier := c.functions[e.key.Name]; earlier != nil {
			return e.errorf("%s is already given at %s; remove one of the two", e.key.Name, earlier.place)
		}
		c.functions[e.key.Name] = e
	}
	return nil
}

// callOwn writes out one of the family's functions. Its body sees its arguments and the family's names, but not the caller's indices.
func (c *compiler) callOwn(own *entry, args []*expr.Node, f frame) (term, error) {
	if len(args) != len(own.key.Arguments) {
		return term{}, f.errorf("%s has %d arguments, but is defined as %s; give one for each", own.key.Name, len(args), textio.Shorten(own.keyText))
	}
	if slices.Contains(f.calls, own) {
		return term{}, own.errorf("%s calls itself; write it out without recursion", own.key.Name)
	}
	body := f
	body.bindings, body.calls = nil, append(slices.Clip(f.calls), own)
	for i, arg := range args {
		value, err := c.expand(arg, f)
		if err != nil {
			return term{}, err
		}
		body.bindings = append(body.bindings, binding{name: own.key.Arguments[i], value: value})
	}
	return c.expand(own.value.tree, body)
}

// interpolate picks the piece that x lies on, and then evaluates that one line.
func (c *compiler) interpolate(args []*expr.Node, f frame) (term, error) {
	if len(args) != 3 {
		return term{}, f.errorf("interp takes a value and two arrays, as in interp(t, times, doses)")
	}
	x, err := c.expand(args[0], f)
	if err != nil {
		return term{}, err
	}
	knots, values, err := c.table(args[1], args[2], f)
	if err != nil {
		return term{}, err
	}
	apply := func(op ode.Op, terms ...term) term { return c.graph(f).apply(op, f.owner, terms...) }
	from, start, slope := knots[0], values[0], constant(0)
	for i, knot := range knots {
		onward := constant(0)
		if i+1 < len(knots) {
			onward = apply(ode.Div, apply(ode.Sub, values[i+1], values[i]), apply(ode.Sub, knots[i+1], knot))
		}
		past := apply(ode.LessEqual, knot, x)
		from, start, slope = apply(ode.If, past, knot, from), apply(ode.If, past, values[i], start), apply(ode.If, past, onward, slope)
	}
	return c.apply(ode.Add, f, start, apply(ode.Mul, slope, apply(ode.Sub, x, from)))
}

// table reads the two arrays of interp.
func (c *compiler) table(xs, ys *expr.Node, f frame) (knots, values []term, err error) {
	knots, err = c.vector(xs, f)
	if err != nil {
		return nil, nil, err
	}
	values, err = c.vector(ys, f)
	if err != nil {
		return nil, nil, err
	}
	if len(knots) != len(values) {
		return nil, nil, f.errorf("%s has %d points but %s has %d; give both the same number", xs.Name, len(knots), ys.Name, len(values))
	}
	for i, knot := range knots[1:] {
		if knot.isConstant() && knots[i].isConstant() && knot.value <= knots[i].value {
			return nil, nil, f.errorf("%s has %g after %g; list its points in increasing order", xs.Name, knot.value, knots[i].value)
		}
	}
	return knots, values, nil
}

func (c *compiler) vector(n *expr.Node, f frame) (terms []term, err error) {
	name, _ := c.spelling(n.Name)
	for _, in := range namespaces {
		a := c.scopes[in].byName[name]
		if n.Kind != expr.Name || n.Args != nil || a == nil || len(a.elements) == 0 || len(a.elements[0].indices) != 1 {
			continue
		}
		for _, sym := range a.elements {
			t, err := c.use(sym, f)
			if err != nil {
				return nil, err
			}
			terms = append(terms, t)
		}
		return terms, nil
	}
	return nil, f.errorf("the last two arguments of interp must name arrays; give them under [parameters], as in times = [0, 1, 2]")
}

func (c *compiler) distribution(op ode.Op, a, b term, f frame) (term, error) {
	switch {
	case f.fixed:
		return term{}, f.errorf("sizes, indices, the horizon and steps cannot be random; give a number")
	case !f.drawn():
		return term{}, f.errorf("the right-hand side cannot be random; draw the value under [parameters] and use its name")
	case a.isConstant() && b.isConstant():
		if problem := checkDistribution(op, a.value, b.value); problem != "" {
			return term{}, f.errorf("%s", problem)
		}
		if op == opNormal && b.value == 0 || op != opNormal && a.value == b.value {
			return a, nil
		}
	}
	// The stream follows from the name, so changing one value leaves the draws of the others alone.
	f.owner.draws++
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%s %d", c.streamName(f.owner), f.owner.draws)
	node := ode.Node{Op: op, A: c.task.position(a, f.owner), B: c.task.position(b, f.owner), Value: float64(mix(hash.Sum64()) >> 11)}
	return c.task.add(node, f.owner), nil
}

// streamName ignores letter case unless the family tells two names apart by it.
func (c *compiler) streamName(sym *symbol) string {
	if base, _, _ := strings.Cut(sym.name, "["); len(c.spellings[fold(base)]) > 1 {
		return sym.name
	}
	return fold(sym.name)
}

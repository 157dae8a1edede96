package familyfile

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

var distributions = map[string]ode.Op{"uniform": opUniform, "loguniform": opLogUniform, "normal": opNormal}

// rewrites are the remedies for functions of other languages.
var rewrites = map[string]string{
	"arctan": "write atan(x)", "arcsin": "write asin(x)", "arccos": "write acos(x)", "arctan2": "write atan2(y, x)",
	"arcsinh": "write asinh(x)", "arccosh": "write acosh(x)", "arctanh": "write atanh(x)",
	"pow": "write x^p", "power": "write x^p", "exp2": "write 2^x", "exp10": "write 10^x", "erfc": "write 1 - erf(x)",
	"sec": "write 1/cos(x)", "csc": "write 1/sin(x)", "sech": "write 1/cosh(x)", "csch": "write 1/sinh(x)", "coth": "write 1/tanh(x)",
	"sgn": "write sign(x)", "heaviside": "write heav(x)", "round": "write floor(x + 0.5)", "fabs": "write abs(x)",
	"ifelse": "write if(condition, a, b)", "where": "write if(condition, a, b)", "piecewise": "write if(condition, a, b)",
	"rand": "write uniform(0, 1)", "randn": "write normal(0, 1)",
	"sine": "write sin(x)", "cosine": "write cos(x)", "e": "write exp(x)", "ceiling": "write ceil(x)", "sqr": "write x^2 or sqrt(x)",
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
	case name == "sum":
		return term{}, f.errorf(expr.SumUsage)
	case !known:
		return term{}, c.unknownFunction(n.Name, f)
	case op == ode.Log && len(n.Args) == 2:
		return term{}, f.errorf("log takes 1 argument; write log(x)/log(base) for another base, and decimals with a point")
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
	if op == ode.If {
		return c.choose(args[0], args[1], args[2], f)
	}
	terms, err := c.expandAll(args, f)
	switch {
	case err != nil:
		return term{}, err
	case op > opColumn:
		return c.distribution(op, terms[0], terms[1], f)
	}
	return c.apply(op, f, terms...), nil
}

// choose leaves a branch that is never taken unread, since even its indices may be out of range.
func (c *compiler) choose(condition, yes, no *expr.Node, f frame) (term, error) {
	holds, err := c.expand(condition, f)
	switch {
	case err != nil || holds.undefined != nil:
		return holds, err
	case holds.is(0):
		return c.expand(no, f)
	case holds.isConstant():
		return c.expand(yes, f)
	}
	branches, err := c.expandAll([]*expr.Node{yes, no}, f)
	if err != nil {
		return term{}, err
	}
	return c.apply(ode.If, f, holds, branches[0], branches[1]), nil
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
	if len(f.calls) == MaxNesting {
		return term{}, own.errorf("functions call each other deeper than the limit of %d; write some of them out", MaxNesting)
	}
	values, err := c.expandAll(args, f)
	if err != nil {
		return term{}, err
	}
	body := f
	body.bindings, body.calls = nil, append(slices.Clip(f.calls), own)
	for i, value := range values {
		body.bindings = append(body.bindings, binding{name: own.key.Arguments[i], value: value})
	}
	return c.expand(own.value.tree, body)
}

func (c *compiler) distribution(op ode.Op, a, b term, f frame) (term, error) {
	switch {
	case f.fixed:
		return term{}, f.errorf("sizes, indices, the horizon and steps cannot be random; give a number")
	case !f.drawn():
		return term{}, f.errorf("the right-hand side cannot be random; draw the value under [parameters] and use its name")
	case a.undefined != nil || b.undefined != nil:
		return term{}, cmp.Or(a.undefined, b.undefined)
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

package familyfile

import (
	"cmp"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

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
	apply := c.graph(f).algebra(f.owner).Apply
	from, start, slope := knots[0], values[0], constant(0)
	for i, knot := range knots {
		onward := constant(0)
		if i+1 < len(knots) {
			onward = apply(ode.Div, apply(ode.Sub, values[i+1], values[i]), apply(ode.Sub, knots[i+1], knot))
		}
		past := apply(ode.LessEqual, knot, x)
		from = apply(ode.If, past, knot, from)
		start = apply(ode.If, past, values[i], start)
		slope = apply(ode.If, past, onward, slope)
	}
	// Points that vary can be checked only task by task. Out of order, they give no value rather than a wrong one.
	offset := constant(0)
	for i, knot := range knots[1:] {
		offset = apply(ode.If, apply(ode.LessEqual, knots[i], knot), offset, constant(math.NaN()))
	}
	start = apply(ode.Add, start, offset)
	c.work += len(knots)
	return c.apply(ode.Add, f, start, apply(ode.Mul, slope, apply(ode.Sub, x, from))), nil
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
	xsName := cmp.Or(xs.Name, "the first list")
	if len(knots) != len(values) {
		return nil, nil, f.errorf("%s has %d points but %s has %d; give both the same number", xsName, len(knots), cmp.Or(ys.Name, "the second list"), len(values))
	}
	for i, knot := range knots {
		if err := cmp.Or(knot.undefined, values[i].undefined); err != nil {
			return nil, nil, err
		}
		if i > 0 && knot.isConstant() && knots[i-1].isConstant() && knot.value <= knots[i-1].value {
			return nil, nil, f.errorf("%s has %g after %g; list its points in increasing order, and write a jump with if", xsName, knot.value, knots[i-1].value)
		}
	}
	return knots, values, nil
}

// vector returns the items of a list, or the elements of a named array from all the sections that give some.
func (c *compiler) vector(n *expr.Node, f frame) ([]term, error) {
	if n.Kind == expr.List {
		return c.expandAll(n.Args, f)
	}
	name, _ := c.spelling(n.Name)
	var elements []*symbol
	for _, in := range namespaces {
		if a := c.scopes[in].byName[name]; a != nil && (in != outputs || elements == nil) {
			elements = append(elements, a.elements...)
		}
	}
	isArgument := slices.ContainsFunc(f.bindings, func(b binding) bool { return b.name == n.Name })
	if n.Kind != expr.Name || n.Args != nil || isArgument || len(elements) == 0 || len(elements[0].indices) != 1 {
		return nil, f.errorf("the last two arguments of interp must be lists, or names of arrays such as times = [0, 1, 2] under [parameters]")
	}
	slices.SortFunc(elements, func(a, b *symbol) int { return slices.Compare(a.indices, b.indices) })
	terms := make([]term, len(elements))
	for i, sym := range elements {
		var err error
		terms[i], err = c.use(sym, f)
		if err != nil {
			return nil, err
		}
	}
	return terms, nil
}

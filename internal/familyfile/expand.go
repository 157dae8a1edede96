package familyfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// frame is where an expression stands.
type frame struct {
	owner    *symbol
	bindings []binding
	fixed    bool     // in a size, an index, the horizon or a step
	calls    []*entry // the family's functions that are being written out
}

// drawn tells whether the expression is computed once per task, not at every stage.
func (f frame) drawn() bool {
	return f.owner.entry.section <= initial || f.owner.entry.section == scales || f.owner.atStart
}

func (f frame) errorf(format string, args ...any) error {
	e := f.owner.entry
	if len(f.calls) > 0 {
		e = f.calls[len(f.calls)-1]
	}
	return e.errorf("in %s: %s", textio.Shorten(e.keyText), fmt.Sprintf(format, args...))
}

func (c *compiler) graph(f frame) *graph {
	if f.drawn() {
		return &c.task
	}
	return &c.slope
}

// solve returns the term of a symbol, expanding its expression the first time.
func (c *compiler) solve(sym *symbol) (term, error) {
	if sym.solved {
		return sym.term, nil
	}
	if sym.started {
		var cycle []string
		for _, link := range c.pending[slices.Index(c.pending, sym):] {
			cycle = append(cycle, link.name)
		}
		return term{}, sym.entry.errorf("%s depends on itself, in the cycle %s; write one of these without the others",
			sym.name, textio.Shorten(strings.Join(append(cycle, sym.name), " → ")))
	}
	sym.started, c.pending = true, append(c.pending, sym)
	f := frame{owner: sym, bindings: sym.bindings, fixed: sym.entry.section == sizes}
	t, err := c.expand(sym.tree, f)
	if err != nil {
		return term{}, err
	}
	if t.undefined != nil && !c.mayStayUndefined(sym) {
		return term{}, t.undefined
	}
	if f.fixed && (t.value != math.Trunc(t.value) || t.value < 1 || t.value > maxIndex) {
		return term{}, sym.entry.errorf("the size %s is %g; give a whole number from 1 to %d", sym.name, t.value, maxIndex)
	}
	if column, given := c.columns[sym.name]; given && (sym.entry.section == parameters || sym.entry.section == initial) {
		t = c.task.add(ode.Node{Op: opColumn, A: int32(column)}, sym)
	}
	sym.term, sym.solved, c.pending = t, true, c.pending[:len(c.pending)-1]
	return t, nil
}

// mayStayUndefined reports whether only other expressions need a symbol, which may guard it with if.
func (c *compiler) mayStayUndefined(sym *symbol) bool {
	in := sym.entry.section
	return (in == parameters || in == definitions) && c.mentioned[sym.entry.key.Name]
}

// expandFixed returns the value of an index or a setting.
func (c *compiler) expandFixed(n *expr.Node, f frame) (float64, error) {
	f.fixed = true
	t, err := c.expand(n, f)
	return t.value, cmp.Or(err, t.undefined)
}

func (c *compiler) expandAll(nodes []*expr.Node, f frame) ([]term, error) {
	terms := make([]term, len(nodes))
	for i, n := range nodes {
		var err error
		terms[i], err = c.expand(n, f)
		if err != nil {
			return nil, err
		}
	}
	return terms, nil
}

// expand writes an expression out as scalar operations.
func (c *compiler) expand(n *expr.Node, f frame) (term, error) {
	defer func() { c.depth-- }()
	c.depth++
	c.work++
	if c.depth > maxRecursion {
		return term{}, f.errorf("names depend on later names more than %d deep; define each before it is used", maxRecursion)
	}
	if c.work > maxExpansion || len(c.graph(f).nodes) > MaxNodes {
		return term{}, tooLarge(f)
	}
	switch n.Kind {
	case expr.Number:
		return constant(n.Value), nil
	case expr.Name:
		return c.read(n, f)
	case expr.Call:
		return c.call(n, f)
	case expr.Sum:
		return c.sum(n, f)
	case expr.Operation:
		return c.operate(n.Ops[0], n.Args, f)
	case expr.Comparison:
		return c.compare(n, f)
	case expr.List:
		return term{}, f.errorf("only interp takes a list; give other functions their values one by one")
	}
	result, err := c.expand(n.Args[0], f)
	for i := 0; i < len(n.Ops) && err == nil; i++ {
		var next term
		next, err = c.expand(n.Args[i+1], f)
		if err == nil {
			result = c.apply(n.Ops[i], f, result, next)
		}
	}
	return result, err
}

func (c *compiler) compare(n *expr.Node, f frame) (term, error) {
	values, err := c.expandAll(n.Args, f)
	if err != nil {
		return term{}, err
	}
	return expr.Compare(n, c.graph(f).algebra(f.owner), values), nil
}

func tooLarge(f frame) error {
	if len(f.calls) > 0 {
		return f.errorf("with each call written out, the family passes the limit of %d operations; use smaller sizes, or name repeated calls in [definitions]", MaxNodes)
	}
	return f.errorf("written out, the family passes the limit of %d operations; use smaller sizes", MaxNodes)
}

func (c *compiler) apply(op ode.Op, f frame, terms ...term) term {
	result := c.graph(f).apply(op, f.owner, terms...)
	switch {
	case result.undefined != nil:
	case (op == ode.Div || op == ode.Mod) && terms[1].is(0):
		result.undefined = f.errorf("a divisor is always zero; check it and the constants it reads")
	case !finite(result.value):
		result.undefined = f.errorf("a constant part comes to %g; keep the arguments of %s where it has a finite value", result.value, op.Function().Name)
	}
	return result
}

func (c *compiler) sum(n *expr.Node, f frame) (term, error) {
	from, to, err := c.bounds(*n.Over, f)
	if err == nil && to-from >= MaxNodes {
		err = tooLarge(f)
	}
	f.bindings = append(slices.Clip(f.bindings), binding{name: n.Over.Variable})
	total := constant(0)
	for i := from; i <= to && err == nil; i++ {
		f.bindings[len(f.bindings)-1].value = constant(float64(i))
		var next term
		next, err = c.expand(n.Args[0], f)
		if err == nil {
			total = c.apply(ode.Add, f, total, next)
		}
	}
	return total, err
}

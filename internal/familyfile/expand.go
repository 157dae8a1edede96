package familyfile

import (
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
	inBranch bool     // of an if, where a value that is undefined may never be used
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
	if f.fixed && (t.value != math.Trunc(t.value) || t.value < 1 || t.value > maxIndex) {
		return term{}, sym.entry.errorf("the size %s is %g; give a whole number from 1 to %d", sym.name, t.value, maxIndex)
	}
	if column, given := c.columns[sym.name]; given && (sym.entry.section == parameters || sym.entry.section == initial) {
		t = c.task.add(ode.Node{Op: opColumn, A: int32(column)}, sym)
	}
	sym.term, sym.solved, c.pending = t, true, c.pending[:len(c.pending)-1]
	return t, nil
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
	}
	result, err := c.expand(n.Args[0], f)
	for i := 0; i < len(n.Ops) && err == nil; i++ {
		var next term
		next, err = c.expand(n.Args[i+1], f)
		if err == nil {
			result, err = c.apply(n.Ops[i], f, result, next)
		}
	}
	return result, err
}

func tooLarge(f frame) error {
	return f.errorf("written out, the family passes the limit of %d operations; use smaller sizes", MaxNodes)
}

func (c *compiler) apply(op ode.Op, f frame, terms ...term) (term, error) {
	if op == ode.Div && terms[1].is(0) && !f.inBranch {
		return term{}, f.errorf("a divisor is always zero; check it and the constants it reads")
	}
	result := c.graph(f).apply(op, f.owner, terms...)
	if !finite(result.value) && !f.inBranch {
		return term{}, f.errorf("a constant part comes to %g; keep the arguments of log, sqrt, exp and ^ in range", result.value)
	}
	return result, nil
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
			total, err = c.apply(ode.Add, f, total, next)
		}
	}
	return total, err
}

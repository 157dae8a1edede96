package familyfile

import (
	"fmt"
	"hash/fnv"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// opMod takes constants only, so it never reaches a graph.
const opMod = opNormal + 1

var functions = map[string]ode.Op{
	"sin": ode.Sin, "cos": ode.Cos, "tan": ode.Tan, "cot": ode.Cot, "atan": ode.Atan,
	"sinh": ode.Sinh, "cosh": ode.Cosh, "tanh": ode.Tanh,
	"exp": ode.Exp, "log": ode.Log, "ln": ode.Log, "sqrt": ode.Sqrt,
	"abs": ode.Abs, "min": ode.Min, "max": ode.Max, "mod": opMod,
	"uniform": opUniform, "loguniform": opLogUniform, "normal": opNormal,
}

// rewrites are the remedies for functions and names of other languages.
var rewrites = map[string]string{
	"arctan": "write atan(x)", "pow": "write x^p", "log10": "write log(x)/log(10)", "log2": "write log(x)/log(2)",
	"sign": "write x/abs(x), or tanh(k*x) for a smooth one", "rand": "write uniform(0, 1)", "randn": "write normal(0, 1)",
	"e": "add it to [parameters], or write exp(1) for Euler's number", "time": "time is called t",
}

// frame is where an expression stands.
type frame struct {
	owner    *symbol
	bindings []binding
	fixed    bool // in a size, an index, the horizon or a step
}

// drawn tells whether the expression is computed once per task, not at every stage.
func (f frame) drawn() bool { return f.owner.entry.section <= initial }

func (f frame) errorf(format string, args ...any) error {
	e := f.owner.entry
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
	if column, given := c.columns[sym.name]; given && f.drawn() && !f.fixed {
		t = c.task.add(ode.Node{Op: opColumn, A: int32(column)}, sym)
	}
	sym.term, sym.solved, c.pending = t, true, c.pending[:len(c.pending)-1]
	return t, nil
}

// expand writes an expression out as scalar operations.
func (c *compiler) expand(n *expr.Node, f frame) (term, error) {
	defer func() { c.depth-- }()
	if c.depth++; c.depth > maxRecursion {
		return term{}, f.errorf("names depend on later names more than %d deep; define each before it is used", maxRecursion)
	}
	if c.work++; c.work > maxExpansion || len(c.graph(f).nodes) > MaxNodes {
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
	}
	result, err := c.expand(n.Args[0], f)
	if n.Kind == expr.Negate && err == nil {
		return c.apply(ode.Neg, result, constant(0), f)
	}
	for i := 0; i < len(n.Ops) && err == nil; i++ {
		var next term
		if next, err = c.expand(n.Args[i+1], f); err == nil {
			result, err = c.apply(n.Ops[i], result, next, f)
		}
	}
	return result, err
}

func tooLarge(f frame) error {
	return f.errorf("written out, the family passes the limit of %d operations; use smaller sizes", MaxNodes)
}

func (c *compiler) apply(op ode.Op, a, b term, f frame) (term, error) {
	if op == ode.Div && b.is(0) {
		return term{}, f.errorf("a divisor is always zero; check it and the constants it reads")
	}
	result := c.graph(f).apply(op, a, b, f.owner)
	if !finite(result.value) {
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
		f.bindings[len(f.bindings)-1].value = i
		var next term
		if next, err = c.expand(n.Args[0], f); err == nil {
			total, err = c.apply(ode.Add, total, next, f)
		}
	}
	return total, err
}

func (c *compiler) call(n *expr.Node, f frame) (term, error) {
	name := strings.ToLower(n.Name)
	op, known := functions[name]
	switch {
	case !known && c.spellings[fold(name)] != nil:
		return term{}, f.errorf("%s is not a function; write %[1]s alone, %[1]s*(...) for a product or %[1]s[...] for an element", n.Name)
	case !known && rewrites[name] != "":
		return term{}, f.errorf("unknown function %q; %s", n.Name, rewrites[name])
	case !known:
		all := append(slices.Sorted(maps.Keys(functions)), "sum")
		return term{}, f.errorf("unknown function %q; %s", textio.Shorten(n.Name), suggest(name, all, "the functions are "+strings.Join(all, " ")))
	case len(n.Args) > operands(op):
		return term{}, f.errorf("%s has %d arguments but takes %d; write decimals with a point, and nest calls for more", name, len(n.Args), operands(op))
	case len(n.Args) < operands(op):
		return term{}, f.errorf("%s takes 2 arguments; separate them with a comma", name)
	}
	args := [2]term{constant(0), constant(0)}
	for i, arg := range n.Args {
		var err error
		if args[i], err = c.expand(arg, f); err != nil {
			return term{}, err
		}
	}
	a, b := args[0], args[1]
	switch {
	case op < opColumn:
		return c.apply(op, a, b, f)
	case op != opMod:
		return c.distribution(op, a, b, f)
	case !a.isConstant() || !b.isConstant() || b.value <= 0:
		return term{}, f.errorf("mod is for indices and sizes; give it constants, the second above 0")
	}
	remainder := math.Mod(a.value, b.value)
	if remainder < 0 {
		remainder += b.value
	}
	return constant(remainder), nil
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

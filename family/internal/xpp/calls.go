package xpp

import (
	"math"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

var refusedFunctions = map[string]string{
	"delay": "delay is a delay; " + noDelays, "del_shft": "del_shft is a delay; " + noDelays,
	"ran": "ran is noise; " + noNoise, "normal": "normal is noise; " + noNoise, "poisson": "poisson is noise; " + noNoise,
}

func (p *parser) call(name string) *model.Formula {
	key := strings.ToLower(name)
	if own := p.symbols[key]; own != nil {
		if own.Role != model.Function {
			return p.failf("%s is not a function; for a product write %[1]s*(…)", textio.Shorten(name))
		}
		if n := p.networks[own]; n != nil {
			return p.element(n, p.whole(p.operands(name, 1)[0]))
		}
		return model.Invoke(own, p.operands(name, len(own.Arguments))...)
	}
	switch {
	case key == "if":
		condition := p.bracketed()
		p.expect("then")
		yes := p.bracketed()
		p.expect("else")
		return model.Call("if", condition, yes, p.bracketed())
	case key == "sum":
		return p.sum()
	case key == "shift":
		return p.shift()
	case key == "flr":
		return model.Call("floor", p.operands(name, 1)...)
	case key == "erfc":
		return model.Infix(model.Number(1), "-", model.Call("erf", p.operands(name, 1)...))
	case key == "ran" && p.drawn:
		return model.Infix(p.operands(name, 1)[0], "*", model.Call("uniform", model.Number(0), model.Number(1)))
	case key == "normal" && p.drawn:
		return model.Call("normal", p.operands(name, 2)...)
	case refusedFunctions[key] != "":
		return p.failf("%s", refusedFunctions[key])
	}
	// All other functions that the two languages share have the same name and meaning.
	op, known := ode.Named(key)
	if !known {
		return p.failf("the function %s is not defined in the file, and families have none of that name; define it, as in %[1]s(x)=…", textio.Shorten(name))
	}
	return model.Call(op.Function().Name, p.operands(name, op.Operands())...)
}

// operands reads a call's arguments. Even after an error it returns count of them.
func (p *parser) operands(name string, count int) (args []*model.Formula) {
	p.expect("(")
	for more := true; more; more = p.accept(",") {
		args = append(args, p.level(0))
	}
	p.expect(")")
	if len(args) != count {
		return slices.Repeat([]*model.Formula{p.failf("%s has %d arguments but takes %d; correct the call", textio.Shorten(name), len(args), count)}, count)
	}
	return args
}

// sum writes out sum(from, to)of(term), reading the term once for each value of i'.
func (p *parser) sum() *model.Formula {
	bounds := p.operands("sum", 2)
	from, to := p.whole(bounds[0]), p.whole(bounds[1])
	p.expect("of")
	outer, term := p.sumIndex, p.rest
	defer func() { p.sumIndex = outer }()
	var terms []*model.Formula
	for i := from; i <= max(from, to) && p.err == nil; i++ { // an empty sum's term is read too, to find its end
		p.rest, p.sumIndex = term, new(float64(i))
		terms = append(terms, p.bracketed())
	}
	if to < from {
		return model.Number(0)
	}
	return model.Join("+", 0, terms...)
}

// shift reads shift(x, n), which is the quantity declared n places after x.
func (p *parser) shift() *model.Formula {
	p.expect("(")
	name := p.next()
	p.expect(",")
	offset := p.whole(p.level(0))
	p.expect(")")
	return p.shifted(name, offset)
}

func (p *parser) shifted(name string, offset int) *model.Formula {
	first := p.symbols[strings.ToLower(name)]
	if first == nil || first.Role == model.Function {
		return p.failf("an array must start at a variable or parameter, as in shift(x0, i'), and %q is neither; correct the name", textio.Shorten(name))
	}
	list, position := *p.listFor(first.Role), p.positions[first]+offset
	if position < 0 || position >= len(list) {
		return p.failf("shift(%s, %d) passes the end of the quantities of that kind; narrow the range", first.Name, offset)
	}
	return model.Read(list[position])
}

// whole returns an index, cut towards 0.
func (p *parser) whole(f *model.Formula) int {
	x, known := p.indices.Evaluate(f)
	if !known || math.Abs(x) > model.MaxParts {
		p.failf("the bounds of a sum, the offset of a shift and the index of a special array must be numbers of at most %d, or follow from parameters; correct the formula", model.MaxParts)
		return 0
	}
	return int(x)
}

// freeze keeps a parameter from varying, because an index has been worked out from it.
func (r *reader) freeze(s *model.Symbol) {
	s.Value = s.Value.Fixed()
	r.Notef(s.Line, "%s sets a sum or shift, which is written out; to change it, edit the model and import again", s.Name)
}

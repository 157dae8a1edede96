package sbml

import (
	"math"
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// avogadro is the value that SBML level 3 fixes, which is CODATA's of 2006.
const avogadro = 6.02214179e23

var constants = map[string]float64{
	"true": 1, "false": 0, "pi": math.Pi, "exponentiale": math.E, "infinity": math.Inf(1), "notanumber": math.NaN(),
}

// scope is the local parameters or the arguments, which hide the model's other names.
type scope map[string]*model.Symbol

// mathOf returns the formula of an element's <math>, or nil if it has none, as level 3 version 2 allows.
func (r *reader) mathOf(owner *element, local scope) (*model.Formula, error) {
	e := owner.child("math")
	if e == nil || len(e.children) == 0 && e.content() == "" {
		return nil, nil
	}
	return r.only(e, local)
}

func (e *element) content() string { return strings.TrimSpace(string(e.text)) }

// only reads an element that wraps one formula.
func (r *reader) only(e *element, local scope) (*model.Formula, error) {
	if len(e.children) != 1 {
		return nil, r.Errorf(e.line, "<%s> holds %d formulas; give it one, in MathML", e.name, len(e.children))
	}
	return r.formula(e.children[0], local)
}

func (r *reader) formulas(elements []*element, local scope) ([]*model.Formula, error) {
	formulas := make([]*model.Formula, len(elements))
	for i, e := range elements {
		var err error
		formulas[i], err = r.formula(e, local)
		if err != nil {
			return nil, err
		}
	}
	return formulas, nil
}

// bare drops the <semantics> that may wrap a formula to annotate it.
func bare(e *element) *element {
	for e.name == "semantics" && len(e.children) > 0 {
		e = e.children[0]
	}
	return e
}

func (r *reader) formula(e *element, local scope) (*model.Formula, error) {
	e = bare(e)
	if value, isConstant := constants[e.name]; isConstant {
		return model.Number(value), nil
	}
	switch {
	case e.name == "cn":
		return r.number(e)
	case e.name == "ci":
		s, err := r.lookUp(e, local)
		return model.Read(s), err
	case e.name == "piecewise":
		return r.piecewise(e, local)
	case e.name == "apply" && len(e.children) > 0:
		return r.apply(e.children[0], e.children[1:], local)
	case e.csymbol() == "time":
		return model.Read(model.Time), nil
	case e.csymbol() == "avogadro":
		return model.Number(avogadro), nil
	}
	return nil, r.unknownMath(e)
}

// csymbol returns the name of one of SBML's own symbols, or "".
func (e *element) csymbol() string {
	address := e.attribute("definitionURL")
	if e.name != "csymbol" || !strings.HasPrefix(address, "http://www.sbml.org/sbml/symbols/") {
		return ""
	}
	return path.Base(address)
}

func (r *reader) unknownMath(e *element) error {
	what := strings.TrimSpace(e.name + " " + e.attribute("definitionURL"))
	return r.Errorf(e.line, "<%s> is not in SBML's mathematics at this place; correct the formula", textio.Shorten(what))
}

func (r *reader) lookUp(e *element, local scope) (*model.Symbol, error) {
	id := e.content()
	if s := local[id]; s != nil {
		return s, nil
	}
	if s := r.symbols[id]; s != nil && s.Role != model.Function {
		return s, nil
	}
	return nil, r.Errorf(e.line, "%q is no species, compartment, parameter or reaction of the model; declare it, or correct the id", textio.Shorten(id))
}

var decimalNumber = regexp.MustCompile(`^[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:inf|nan))$`)

// parseNumber reads XML Schema's double, which has INF and NaN.
func (r *reader) parseNumber(e *element, text string) (float64, error) {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !decimalNumber.MatchString(text) {
		return 0, r.Errorf(e.line, "in %s: %q is not a number; write it like -1.5 or 2e-3", e.title(), textio.Shorten(text))
	}
	return x, nil
}

func (r *reader) number(e *element) (*model.Formula, error) {
	if base := e.attribute("base"); base != "" && base != "10" {
		return nil, r.Errorf(e.line, "a number is in base %s; write it in base 10", textio.Shorten(base))
	}
	text, parts := e.content(), strings.Fields(e.content())
	switch kind := e.attribute("type"); {
	case kind == "e-notation" && len(parts) == 2:
		text = parts[0] + "e" + parts[1]
	case kind == "rational" && len(parts) == 2:
		above, err := r.parseNumber(e, parts[0])
		if err != nil {
			return nil, err
		}
		below, err := r.parseNumber(e, parts[1])
		return model.Infix(model.Number(above), "/", model.Number(below)), err
	}
	x, err := r.parseNumber(e, text)
	return model.Number(x), err
}

// piecewise is undefined where no condition holds and there is no <otherwise>.
func (r *reader) piecewise(e *element, local scope) (*model.Formula, error) {
	result := model.Number(math.NaN())
	var pieces [][]*model.Formula
	for _, part := range e.children {
		formulas, err := r.formulas(part.children, local)
		switch {
		case err != nil:
			return nil, err
		case part.name == "piece" && len(formulas) == 2:
			pieces = append(pieces, formulas)
		case part.name == "otherwise" && len(formulas) == 1:
			result = formulas[0]
		default:
			return nil, r.Errorf(part.line, "a <piecewise> holds pieces, each a value and a condition, and an <otherwise> with a value; correct this one")
		}
	}
	for i := len(pieces) - 1; i >= 0; i-- {
		result = model.Call("if", pieces[i][1], pieces[i][0], result)
	}
	return result, nil
}

func (r *reader) apply(head *element, operands []*element, local scope) (*model.Formula, error) {
	switch {
	case head.csymbol() == "delay":
		return nil, r.Errorf(head.line, "delay cannot be imported, as a family reads only the present state; replace it by a chain of intermediate species")
	case head.csymbol() == "rateOf":
		return r.rateOf(head, operands, local)
	case head.name == "root" || head.name == "log":
		return r.qualified(head, operands, local)
	}
	args, err := r.formulas(operands, local)
	if err != nil {
		return nil, err
	}
	if head.name != "ci" {
		return r.operate(head, args)
	}
	function := r.symbols[head.content()]
	if function == nil || function.Role != model.Function {
		return nil, r.Errorf(head.line, "%q is no function of the model; define it, or correct the id", textio.Shorten(head.content()))
	}
	return model.Invoke(function, args...), nil
}

// qualified reads a root with its <degree>, or a logarithm with its <logbase>.
func (r *reader) qualified(head *element, operands []*element, local scope) (*model.Formula, error) {
	qualifier, index := "degree", model.Number(2)
	if head.name == "log" {
		qualifier, index = "logbase", model.Number(10)
	}
	var err error
	if len(operands) > 0 && operands[0].name == qualifier {
		index, err = r.only(operands[0], local)
		if err != nil {
			return nil, err
		}
		operands = operands[1:]
	}
	if len(operands) != 1 {
		return nil, r.wrongCount(head, len(operands))
	}
	x, err := r.formula(operands[0], local)
	if err != nil {
		return nil, err
	}
	named := map[string]map[float64]string{"root": {2: "sqrt", 3: "cbrt"}, "log": {2: "log2", 10: "log10"}}
	if n, isLiteral := index.Literal(); isLiteral && named[head.name][n] != "" {
		return model.Call(named[head.name][n], x), nil
	}
	if head.name == "log" {
		return model.Infix(model.Call("log", x), "/", model.Call("log", index)), nil
	}
	return model.Infix(x, "^", reciprocal(index)), nil
}

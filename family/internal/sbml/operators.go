package sbml

import (
	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
)

// MathML's operators, by how each is written in the family language.
var (
	functions = map[string]string{
		"abs": "abs", "exp": "exp", "ln": "log", "floor": "floor", "ceiling": "ceil",
		"sin": "sin", "cos": "cos", "tan": "tan", "cot": "cot", "sinh": "sinh", "cosh": "cosh", "tanh": "tanh",
		"arcsin": "asin", "arccos": "acos", "arctan": "atan", "arcsinh": "asinh", "arccosh": "acosh", "arctanh": "atanh",
	}
	reciprocalsOf = map[string]string{"sec": "cos", "csc": "sin", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
	ofReciprocals = map[string]string{
		"arcsec": "acos", "arccsc": "asin", "arcsech": "acosh", "arccsch": "asinh", "arccoth": "atanh",
	}
	binaries  = map[string]string{"minus": "-", "divide": "/", "power": "^", "neq": "!="}
	relations = map[string]string{"eq": "==", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
	chains    = map[string]struct {
		operator string
		empty    float64
	}{"plus": {"+", 0}, "times": {"*", 1}, "and": {"and", 1}, "or": {"or", 0}}
	helpers = map[string]struct {
		operands   int
		definition string
	}{
		"arccot":   {1, "arccot(x) = if(x == 0, acos(0), atan(1/x))"},
		"quotient": {2, "quotient(x, y) = sign(x/y)*floor(abs(x/y))"},
		"rem":      {2, "rem(x, y) = x - y*sign(x/y)*floor(abs(x/y))"},
		// 171! is beyond float64.
		"factorial": {1, "factorial(n) = if(n == floor(n) and 0 <= n <= 170, floor(exp(sum(k = 2:170, if(k <= n, log(k), 0))) + 0.5), 0/0)"},
	}
)

func reciprocal(x *model.Formula) *model.Formula { return model.Infix(model.Number(1), "/", x) }

func (r *reader) wrongCount(head *element, count int) error {
	return r.Errorf(head.line, "<%s> cannot take %d operands; correct the formula", head.name, count)
}

// operate applies one of MathML's operators.
func (r *reader) operate(head *element, args []*model.Formula) (*model.Formula, error) {
	name, count := head.name, len(args)
	if chain, isChain := chains[name]; isChain {
		if count == 1 && (name == "and" || name == "or") {
			return model.Infix(args[0], "!=", model.Number(0)), nil
		}
		return model.Join(chain.operator, chain.empty, args...), nil
	}
	switch {
	case count == 1 && functions[name] != "":
		return model.Call(functions[name], args[0]), nil
	case count == 1 && reciprocalsOf[name] != "":
		return reciprocal(model.Call(reciprocalsOf[name], args[0])), nil
	case count == 1 && ofReciprocals[name] != "":
		return model.Call(ofReciprocals[name], reciprocal(args[0])), nil
	case count == 1 && name == "minus":
		return model.Negative(args[0]), nil
	case count == 1 && name == "not":
		return model.Not(args[0]), nil
	case count == 2 && binaries[name] != "":
		return model.Infix(args[0], binaries[name], args[1]), nil
	case count == 2 && name == "implies":
		return model.Infix(model.Not(args[0]), "or", args[1]), nil
	case count > 0 && count == helpers[name].operands:
		return r.Helper(head.line, helpers[name].definition, args...), nil
	case count > 0 && (name == "min" || name == "max"):
		return extreme(name, args), nil
	case relations[name] != "":
		return model.Ordered(relations[name], args...), nil
	case name == "xor":
		return parity(args), nil
	case head.name == "csymbol":
		return nil, r.unknownMath(head)
	}
	return nil, r.Errorf(head.line, "SBML has no <%.60s> of %d operands; correct the formula", name, count)
}

func extreme(name string, args []*model.Formula) *model.Formula {
	if len(args) == 1 {
		return args[0]
	}
	half := len(args) / 2
	return model.Call(name, extreme(name, args[:half]), extreme(name, args[half:]))
}

// parity is 1 if an odd number of the conditions hold.
func parity(conditions []*model.Formula) *model.Formula {
	var truths []*model.Formula
	for _, condition := range conditions {
		truths = append(truths, model.Infix(condition, "!=", model.Number(0)))
	}
	return model.Join("!=", 0, truths...)
}

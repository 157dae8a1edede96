package sbml

import (
	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
)

// rateName is a definition that stands for rateOf(target) until the target's equation is known.
type rateName struct{ name, target *model.Symbol }

func (r *reader) rateOf(head *element, operands []*element, local scope) (*model.Formula, error) {
	if len(operands) != 1 || operands[0].name != "ci" {
		return nil, r.Errorf(head.line, "rateOf takes one id; correct the formula")
	}
	target, err := r.lookUp(operands[0], local)
	if err != nil {
		return nil, err
	}
	if r.arguments[target.Name] == target {
		return nil, r.Errorf(head.line, "rateOf a function's argument cannot be imported; pass the rate in as an argument")
	}
	if r.rateNamed[target] == nil {
		name := r.Add(model.Symbol{Name: target.Name + "_rate", Invented: true, Line: head.line, Role: model.Definition})
		// Until then it reads its target, so that it counts as changing when that does.
		name.Value = model.Read(target)
		r.rateNamed[target] = name
		r.rateNames = append(r.rateNames, rateName{name: name, target: target})
	}
	return model.Read(r.rateNamed[target]), nil
}

func (r *reader) resolveRates() error {
	for _, rate := range r.rateNames {
		rate.name.Value = r.slope(rate.target)
		if rate.name.Value == nil {
			return r.Errorf(rate.name.Line, "SBML does not define rateOf(%s), which needs the derivative of an assignment rule or kinetic law; write the derivative out", rate.target.Name)
		}
	}
	return nil
}

// slope returns a symbol's derivative in time, or nil if the model does not give it.
func (r *reader) slope(s *model.Symbol) *model.Formula {
	switch {
	case s.Role == model.Parameter:
		return model.Number(0)
	case s.Role == model.State:
		return s.Slope
	case r.amounts[s] == nil:
		return nil
	}
	// (amount/size)′ = (amount′ − concentration·size′)/size
	compartment := r.symbols[r.elements[s].attribute("compartment")]
	growth := r.slope(compartment)
	if growth == nil {
		return nil
	}
	dilution := model.Infix(model.Read(s), "*", growth)
	return model.Infix(model.Infix(r.slope(r.amounts[s]), "-", dilution), "/", model.Read(compartment))
}

package sbml

import (
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
)

// A species' id means its concentration, unless it has only substance units or its compartment has no
// dimensions. Reactions change its amount. So where the compartment's size changes, the amount is the
// state and the id is defined as amount/size, which needs no derivative of the size.

func (r *reader) readSpecies() error {
	// Decided first, while every species still counts as changing.
	changing := map[*model.Symbol]bool{}
	for _, e := range r.compartments() {
		changesInTime(r.symbolOf(e), changing)
	}
	for _, e := range r.species() {
		compartment, err := r.target(e, "compartment", "compartment")
		if err != nil {
			return err
		}
		if err := r.readOneSpecies(e, compartment, changing[compartment]); err != nil {
			return err
		}
	}
	return nil
}

// changesInTime reports whether a symbol reads a state or time, and notes the answer in known.
func changesInTime(s *model.Symbol, known map[*model.Symbol]bool) bool {
	if changes, seen := known[s]; seen {
		return changes
	}
	known[s] = s.Role == model.State
	if s.Role == model.Definition || s.Role == model.Function {
		s.Value.Reads(func(read *model.Symbol) { known[s] = changesInTime(read, known) || known[s] })
	}
	return known[s]
}

func (r *reader) readOneSpecies(e *element, compartment *model.Symbol, sizeChanges bool) error {
	s, size := r.symbolOf(e), model.Read(compartment)
	s.Column = true
	given, givenAsAmount := "initialConcentration", e.attribute("initialAmount") != ""
	if givenAsAmount {
		given = "initialAmount"
	}
	if err := r.define(s, e, given, true); err != nil {
		return err
	}
	if s.Unusable != nil {
		return s.Unusable
	}
	net, err := r.netChange(e)
	if err != nil {
		return err
	}
	hasRule := s.Role != model.Parameter
	if hasRule && net != nil {
		return r.Errorf(e.line, `%s is changed both by a rule and by reactions; give it boundaryCondition="true", or remove the rule`, e.title())
	}

	dimensions, err := strconv.ParseFloat(r.elements[compartment].attribute("spatialDimensions"), 64)
	meansAmount := isTrue(e.attribute("hasOnlySubstanceUnits")) || err == nil && dimensions == 0
	if r.starts[s] != nil || s.Role == model.Definition {
		givenAsAmount = meansAmount
	}
	kept, keptAsAmount := s, meansAmount
	if sizeChanges && !meansAmount && !hasRule {
		kept, keptAsAmount = r.Add(model.Symbol{Name: s.Name + "_amount", Invented: true, Line: s.Line, Value: s.Value}), true
		s.Role, s.Value = model.Definition, model.Infix(model.Read(kept), "/", size)
		r.amounts[s] = kept
	}
	switch {
	case givenAsAmount && !keptAsAmount:
		kept.Value = convert(kept.Value, "/", size)
	case !givenAsAmount && keptAsAmount:
		kept.Value = convert(kept.Value, "*", size)
	}
	if net != nil {
		kept.Role, kept.Slope = model.State, net
		if !keptAsAmount {
			kept.Slope = model.Infix(net, "/", size)
		}
	}
	return nil
}

// convert turns an amount into a concentration, or back.
func convert(value *model.Formula, operator string, size *model.Formula) *model.Formula {
	if x, isLiteral := value.Literal(); isLiteral && x == 0 {
		return value
	}
	return model.Infix(value, operator, size)
}

package sbml

import (
	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// participant is a <speciesReference>.
type participant struct {
	*element
	consumed bool
}

func participants(reaction *element) (all []participant) {
	for _, e := range reaction.child("listOfReactants").all("speciesReference") {
		all = append(all, participant{element: e, consumed: true})
	}
	for _, e := range reaction.child("listOfProducts").all("speciesReference") {
		all = append(all, participant{element: e})
	}
	return all
}

func localParameters(reaction *element) []*element {
	law := reaction.child("kineticLaw")
	return append(law.child("listOfParameters").all("parameter"), law.child("listOfLocalParameters").all("localParameter")...)
}

// change is the amount of a species that a reaction makes or consumes in unit time.
type change struct {
	rate     *model.Formula
	consumed bool
}

// readReactions makes each reaction's id stand for its rate.
func (r *reader) readReactions() error {
	uses := map[string]int{}
	for _, e := range r.reactions() {
		for _, local := range localParameters(e) {
			uses[local.attribute("id")]++
		}
	}
	for _, e := range r.reactions() {
		if err := r.readRate(e, uses); err != nil {
			return err
		}
		for _, p := range participants(e) {
			if err := r.readParticipant(p, r.symbolOf(e)); err != nil {
				return err
			}
		}
	}
	return nil
}

// readRate reads a kinetic law. A local parameter keeps its id if that has no other uses, and else follows its reaction's.
func (r *reader) readRate(e *element, uses map[string]int) error {
	reaction, local := r.symbolOf(e), scope{}
	for _, parameter := range localParameters(e) {
		id := parameter.attribute("id")
		if id == "" || local[id] != nil {
			return r.Errorf(parameter.line, "each parameter of %s needs an id of its own; rename this one", e.title())
		}
		s := r.Add(model.Symbol{Name: id, Label: parameter.attribute("name"), Line: parameter.line})
		if uses[id] > 1 || r.symbols[id] != nil {
			s.Name, s.Invented = textio.Shorten(reaction.Name)+"_"+id, true
		}
		if s.Label == id {
			s.Label = ""
		}
		local[id] = s
		if err := r.define(s, parameter, "value", true); err != nil {
			return err
		}
	}
	var err error
	reaction.Value, err = r.mathOf(e.child("kineticLaw"), local)
	if reaction.Value == nil && err == nil {
		reaction.Value = model.Number(0)
		r.Notef(e.line, "%s has no kinetic law, so its rate is 0", e.title())
	}
	return err
}

func (r *reader) readParticipant(p participant, reaction *model.Symbol) error {
	species, err := r.target(p.element, "species", "species")
	if err != nil {
		return err
	}
	stoichiometry, err := r.stoichiometry(p.element)
	if err != nil {
		return err
	}
	rate := model.Read(reaction)
	if x, isLiteral := stoichiometry.Literal(); !isLiteral || x != 1 {
		rate = model.Infix(stoichiometry, "*", rate)
	}
	r.changes[species] = append(r.changes[species], change{rate: rate, consumed: p.consumed})
	return nil
}

// target returns the symbol that an attribute names, which must be of some kind.
func (r *reader) target(e *element, key, kind string) (*model.Symbol, error) {
	s := r.symbols[e.attribute(key)]
	if s == nil || r.elements[s].name != kind {
		return nil, r.Errorf(e.line, "%s has %s=%q, which is no %s of the model; correct it", e.title(), key, textio.Shorten(e.attribute(key)), kind)
	}
	return s, nil
}

func (r *reader) stoichiometry(e *element) (*model.Formula, error) {
	formula, err := r.mathOf(e.child("stoichiometryMath"), nil)
	if err != nil {
		return nil, err
	}
	s := r.symbolOf(e)
	if s == nil {
		s = &model.Symbol{}
	}
	if formula != nil {
		r.assigned[s] = formula
	}
	if err := r.define(s, e, "stoichiometry", false); err != nil {
		return nil, err
	}
	if e.attribute("stoichiometry") == "" && s.Unusable != nil {
		s.Value, s.Unusable = model.Number(1), nil
		if r.level != "2" { // which has this default
			r.Notef(e.line, "the stoichiometry of %s is not given, so it gets 1", textio.Shorten(e.attribute("species")))
		}
	}
	if s.Name == "" {
		return s.Value, s.Unusable
	}
	s.Column = s.Role != model.Parameter || r.starts[s] != nil
	return model.Read(s), nil
}

// netChange adds up what the reactions do to a species' amount, or is nil if they do nothing.
func (r *reader) netChange(e *element) (*model.Formula, error) {
	if isTrue(e.attribute("boundaryCondition")) || isTrue(e.attribute("constant")) {
		return nil, nil
	}
	var net *model.Formula
	for _, c := range r.changes[r.symbolOf(e)] {
		switch {
		case net == nil && c.consumed:
			net = model.Negative(c.rate)
		case net == nil:
			net = c.rate
		case c.consumed:
			net = model.Infix(net, "-", c.rate)
		default:
			net = model.Infix(net, "+", c.rate)
		}
	}
	for _, holder := range []*element{e, r.root} {
		if net != nil && holder.attribute("conversionFactor") != "" {
			factor, err := r.target(holder, "conversionFactor", "parameter")
			return model.Infix(model.Read(factor), "*", net), err
		}
	}
	return net, nil
}

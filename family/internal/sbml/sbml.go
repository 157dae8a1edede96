// Package sbml reads the core of SBML levels 2 and 3 as a system of ODEs. Each id
// becomes a symbol with the value that the id has in SBML's mathematics.
package sbml

import (
	"cmp"
	"math"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

type reader struct {
	*model.Model
	root     *element // <model>
	level    string
	symbols  scope                      // by id
	elements map[*model.Symbol]*element // that declares each

	// Rules and initial assignments, by their targets.
	assigned, rates, starts map[*model.Symbol]*model.Formula

	changes   map[*model.Symbol][]change      // what reactions do to each species
	amounts   map[*model.Symbol]*model.Symbol // of the species whose compartments change size
	rateNames []rateName
	rateNamed map[*model.Symbol]*model.Symbol // the same, by target
	arguments scope                           // of the function being read
}

// Read returns the model in the text of an SBML file.
func Read(file, text string) (*model.Model, error) {
	r := &reader{
		Model: &model.Model{File: file}, symbols: scope{}, elements: map[*model.Symbol]*element{}, changes: map[*model.Symbol][]change{},
		amounts: map[*model.Symbol]*model.Symbol{}, rateNamed: map[*model.Symbol]*model.Symbol{},
		assigned: map[*model.Symbol]*model.Formula{}, rates: map[*model.Symbol]*model.Formula{}, starts: map[*model.Symbol]*model.Formula{},
	}
	document, err := parseXML(r.Model, text)
	if err != nil {
		return nil, err
	}
	if err := r.screen(document); err != nil {
		return nil, err
	}
	r.root, r.level = document.child("model"), document.attribute("level")
	r.Name = cmp.Or(model.Prose(r.root.attribute("name")), r.root.attribute("id"))
	passes := []func() error{r.declare, r.readFunctions, r.readRules, r.readQuantities, r.readReactions, r.readSpecies, r.resolveRates}
	for _, pass := range passes {
		if err := pass(); err != nil {
			return nil, err
		}
	}
	return r.Model, nil
}

func (r *reader) functions() []*element {
	return r.root.child("listOfFunctionDefinitions").all("functionDefinition")
}
func (r *reader) compartments() []*element {
	return r.root.child("listOfCompartments").all("compartment")
}
func (r *reader) species() []*element    { return r.root.child("listOfSpecies").all("species") }
func (r *reader) parameters() []*element { return r.root.child("listOfParameters").all("parameter") }
func (r *reader) reactions() []*element  { return r.root.child("listOfReactions").all("reaction") }

func (r *reader) symbolOf(e *element) *model.Symbol { return r.symbols[e.attribute("id")] }

// declare makes a symbol for each id, as formulas may read ids that come later.
func (r *reader) declare() error {
	var references []*element
	for _, reaction := range r.reactions() {
		for _, reference := range participants(reaction) {
			if reference.attribute("id") != "" {
				references = append(references, reference.element)
			}
		}
	}
	roles := map[string]model.Role{"functionDefinition": model.Function, "reaction": model.Definition, "species": model.State}
	for _, list := range [][]*element{r.functions(), r.compartments(), r.species(), r.parameters(), references, r.reactions()} {
		for _, e := range list {
			id := e.attribute("id")
			if id == "" {
				return r.Errorf(e.line, "%s has no id; give it one", e.title())
			}
			if earlier := r.symbols[id]; earlier != nil {
				return r.Errorf(e.line, "the id %s is also at line %d; rename one of the two", textio.Shorten(id), earlier.Line)
			}
			r.symbols[id] = r.Add(model.Symbol{Name: id, Label: e.attribute("name"), Line: e.line, Role: roles[e.name]})
			r.elements[r.symbols[id]] = e
		}
	}
	return nil
}

// readFunctions leaves the refusal of a function to its first use, as models carry whole libraries of them.
func (r *reader) readFunctions() error {
	for _, e := range r.functions() {
		function := r.symbolOf(e)
		function.Unusable = r.readFunction(e, function)
	}
	r.arguments = nil
	return nil
}

func (r *reader) readFunction(e *element, function *model.Symbol) error {
	// Before SBML had them, random draws and rates were functions with a stand-in body and an annotation.
	annotation := e.child("annotation")
	if annotation.child("distribution") != nil {
		return r.Errorf(e.line, "%s is noise, which cannot be imported; replace its calls by a parameter, and give that a range", e.title())
	}
	if annotation.child("symbols") != nil && strings.Contains(annotation.child("symbols").attribute("definition"), "Derivative") {
		return r.Errorf(e.line, "%s stands for a derivative; convert the model to level 3 version 2, which has rateOf", e.title())
	}
	var lambda *element
	if body := e.child("math"); body != nil && len(body.children) == 1 {
		lambda = bare(body.children[0])
	}
	bound := lambda.all("bvar")
	if lambda == nil || lambda.name != "lambda" || len(lambda.children) != len(bound)+1 {
		return r.Errorf(e.line, "%s has no body; give it a <lambda> with its arguments and one formula", e.title())
	}
	if len(bound) > model.MaxArguments {
		return r.Errorf(e.line, "%s passes the limit of %d arguments; use fewer", e.title(), model.MaxArguments)
	}
	r.arguments = scope{}
	for _, variable := range bound {
		name := variable.child("ci")
		if name == nil || r.arguments[name.content()] != nil {
			return r.Errorf(variable.line, "the arguments of %s must be different names, each in a <ci>; correct this one", e.title())
		}
		argument := &model.Symbol{Name: name.content()}
		r.arguments[argument.Name] = argument
		function.Arguments = append(function.Arguments, argument)
	}
	var err error
	function.Value, err = r.formula(lambda.children[len(bound)], r.arguments)
	return err
}

func (r *reader) readRules() error {
	rules := r.root.child("listOfRules")
	return cmp.Or(
		r.collect(rules.all("assignmentRule"), "variable", r.assigned),
		r.collect(rules.all("rateRule"), "variable", r.rates),
		r.collect(r.root.child("listOfInitialAssignments").all("initialAssignment"), "symbol", r.starts))
}

// collect files formulas under the symbols that an attribute names.
func (r *reader) collect(rules []*element, key string, into map[*model.Symbol]*model.Formula) error {
	for _, e := range rules {
		target := r.symbols[e.attribute(key)]
		if target == nil || target.Role == model.Function || target.Role == model.Definition {
			return r.Errorf(e.line, "%s sets no species, compartment, parameter or stoichiometry of the model; correct its %s", e.title(), key)
		}
		f, err := r.mathOf(e, nil)
		switch {
		case err != nil:
			return err
		case f == nil:
			r.Notef(e.line, "%s has no formula, and so no effect", e.title())
		case into[target] != nil || r.assigned[target] != nil:
			return r.Errorf(e.line, "%s sets a value that is already set; remove one of the two", e.title())
		default:
			into[target] = f
		}
	}
	return nil
}

// readQuantities reads compartments and parameters.
func (r *reader) readQuantities() error {
	for _, e := range r.compartments() {
		s := r.symbolOf(e)
		s.Column = true
		if err := r.define(s, e, "size", false); err != nil {
			return err
		}
		if e.attribute("size") == "" && s.Unusable != nil {
			s.Value, s.Unusable = model.Number(1), nil
			r.Notef(e.line, "%s has no size, so it gets 1", e.title())
		}
	}
	// A conversion factor is exact, so it is not varied.
	factors := map[string]bool{r.root.attribute("conversionFactor"): true}
	for _, e := range r.species() {
		factors[e.attribute("conversionFactor")] = true
	}
	for _, e := range r.parameters() {
		s := r.symbolOf(e)
		if err := r.define(s, e, "value", !factors[s.Name]); err != nil {
			return err
		}
		s.Column = s.Unusable == nil && (s.Role != model.Parameter || r.starts[s] != nil || isFalse(e.attribute("constant")))
	}
	return nil
}

// define gives a symbol its role and value, from its rule, its initial assignment or else an attribute.
func (r *reader) define(s *model.Symbol, e *element, key string, adjustable bool) error {
	s.Role = model.Parameter
	if rule := r.assigned[s]; rule != nil {
		s.Role, s.Value = model.Definition, rule
		return nil
	}
	if rate := r.rates[s]; rate != nil {
		s.Role, s.Slope = model.State, rate
	}
	s.Value = r.starts[s]
	if s.Value == nil && e.attribute(key) != "" {
		x, err := r.parseNumber(e, e.attribute(key))
		if err != nil {
			return err
		}
		if math.Abs(x) <= math.MaxFloat64 {
			s.Value = model.Number(x)
		}
	}
	if s.Value == nil {
		s.Unusable = r.Errorf(e.line, "%s has no finite %s; give it one, or an initial assignment", e.title(), key)
		return nil
	}
	if x, isLiteral := s.Value.Literal(); isLiteral && (adjustable || s.Role == model.State) {
		s.Value = model.Adjustable(x)
	}
	return nil
}

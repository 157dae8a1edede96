package sbml

import (
	"regexp"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// contents lists what each element may hold, besides notes and annotations.
// Anything else is refused, so that no part of a model is dropped unseen.
var contents = map[string][]string{
	"sbml": {"model"},
	"model": {
		"listOfFunctionDefinitions", "listOfCompartments", "listOfSpecies", "listOfParameters",
		"listOfInitialAssignments", "listOfRules", "listOfConstraints", "listOfReactions", "listOfEvents",
	},
	"listOfFunctionDefinitions": {"functionDefinition"},
	"listOfCompartments":        {"compartment"},
	"listOfSpecies":             {"species"},
	"listOfParameters":          {"parameter"},
	"listOfLocalParameters":     {"localParameter"},
	"listOfInitialAssignments":  {"initialAssignment"},
	"listOfRules":               {"assignmentRule", "rateRule"},
	"listOfConstraints":         {"constraint"},
	"listOfReactions":           {"reaction"},
	"listOfReactants":           {"speciesReference"},
	"listOfProducts":            {"speciesReference"},
	"reaction":                  {"listOfReactants", "listOfProducts", "kineticLaw"},
	"speciesReference":          {"stoichiometryMath"},
	"kineticLaw":                {"math", "listOfParameters", "listOfLocalParameters"},
	"functionDefinition":        {"math"},
	"initialAssignment":         {"math"},
	"assignmentRule":            {"math"},
	"rateRule":                  {"math"},
	"stoichiometryMath":         {"math"},
	"constraint":                {"math", "message"},
}

// inert elements have no bearing on the mathematics. SBML never converts units.
var inert = []string{"notes", "annotation", "listOfUnitDefinitions", "listOfCompartmentTypes", "listOfSpeciesTypes", "listOfModifiers"}

// inertPackages only draw or group the parts of a model.
var inertPackages = []string{"layout", "render", "groups"}

var packageAddress = regexp.MustCompile(`^http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+$`)

// packageName returns the short name of a package's namespace, or else the namespace.
func packageName(space string) string {
	if parts := packageAddress.FindStringSubmatch(space); parts != nil {
		return parts[1]
	}
	return textio.Shorten(space)
}

// screen refuses all that is not a system of ODEs.
func (r *reader) screen(root *element) error {
	if root.name != "sbml" {
		return r.Errorf(root.line, "the file is XML, but starts with <%s>, not <sbml>; export the model as SBML", textio.Shorten(root.name))
	}
	if level := root.attribute("level"); level != "2" && level != "3" {
		return r.Errorf(root.line, "SBML level %q cannot be imported; convert the model to level 2 or 3", textio.Shorten(level))
	}
	for _, a := range root.attributes {
		if a.Name.Local == "required" && !slices.Contains(inertPackages, packageName(a.Name.Space)) {
			return r.refusePackage(root, a.Name.Space)
		}
	}
	if root.child("model") == nil {
		return r.Errorf(root.line, "<sbml> holds no <model>; export the model again")
	}
	return r.screenChildren(root)
}

func (r *reader) refusePackage(e *element, space string) error {
	remedy := "export the model as core SBML"
	if packageName(space) == "comp" {
		remedy = "flatten the model first"
	}
	return r.Errorf(e.line, "the SBML package %q cannot be imported; %s", packageName(space), remedy)
}

func (r *reader) screenChildren(parent *element) error {
	isList := strings.HasPrefix(parent.name, "listOf")
	seen := map[string]bool{}
	for _, e := range parent.children {
		var err error
		switch {
		case slices.Contains(inert, e.name), slices.Contains(inertPackages, packageName(e.space)):
		case e.space != parent.space && e.name != "math":
			err = r.refusePackage(e, e.space)
		case e.name == "event":
			err = r.Errorf(e.line, "%s: events cannot be imported, as a family's states never jump; remove it, or write a change in time as a piecewise assignment rule", e.title())
		case e.name == "algebraicRule":
			err = r.Errorf(e.line, "%s: algebraic rules cannot be imported, as a family has only ODEs; solve it for its unknown, and write an assignment rule", e.title())
		case e.name == "reaction" && isTrue(e.attribute("fast")):
			err = r.Errorf(e.line, "%s is a fast reaction, which is an algebraic rule and cannot be imported; give it a true rate, and remove fast", e.title())
		case !slices.Contains(contents[parent.name], e.name):
			err = r.Errorf(e.line, "<%s> is not a part of <%s> in SBML levels 2 and 3; correct or remove it", textio.Shorten(e.name), parent.name)
		case seen[e.name] && !isList:
			err = r.Errorf(e.line, "<%s> has a second <%s>; merge the two", parent.name, e.name)
		case e.name == "constraint":
			r.Notef(e.line, "%s does not change the solution, and is not checked", e.title())
		case e.name != "math":
			err = r.screenChildren(e)
		}
		if err != nil {
			return err
		}
		seen[e.name] = true
	}
	return nil
}

func isTrue(attribute string) bool  { return attribute == "true" || attribute == "1" }
func isFalse(attribute string) bool { return attribute == "false" || attribute == "0" }

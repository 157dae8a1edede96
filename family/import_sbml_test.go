package family_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/family"
)

// sbml puts each of a model's parts on its own line, from line 3.
func sbml(parts ...string) string {
	return `<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">` + "\n" +
		`<model id="m">` + "\n" + strings.Join(parts, "\n") + "\n</model></sbml>"
}

func list(of string, items ...string) string {
	return fmt.Sprintf("<listOf%s>%s</listOf%[1]s>", of, strings.Join(items, ""))
}

// mathML translates prefix notation: (times k (@f x)) is k·f(x), $time is a csymbol, and <…> stands as it is.
func mathML(formula string) string {
	var out strings.Builder
	out.WriteString(`<math xmlns="http://www.w3.org/1998/Math/MathML">`)
	words := strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace(formula))
	for i, word := range words {
		_, err := strconv.ParseFloat(word, 64)
		switch {
		case word == "(":
			out.WriteString("<apply>")
		case word == ")":
			out.WriteString("</apply>")
		case word[0] == '<':
			out.WriteString(strings.ReplaceAll(word, "~", " "))
		case word[0] == '$':
			fmt.Fprintf(&out, `<csymbol definitionURL="http://www.sbml.org/sbml/symbols/%s">any</csymbol>`, word[1:])
		case err == nil:
			fmt.Fprintf(&out, "<cn> %s </cn>", word)
		case i > 0 && words[i-1] == "(" && word[0] != '@':
			fmt.Fprintf(&out, "<%s/>", word)
		default:
			fmt.Fprintf(&out, "<ci> %s </ci>", strings.TrimPrefix(word, "@"))
		}
	}
	return out.String() + "</math>"
}

func parameter(id string, value float64) string {
	return fmt.Sprintf(`<parameter id="%s" value="%g"/>`, id, value)
}

func rule(kind, target, formula string) string {
	key := "variable"
	if kind == "initialAssignment" {
		key = "symbol"
	}
	return fmt.Sprintf(`<%s %s="%s">%s</%[1]s>`, kind, key, target, mathML(formula))
}

func reaction(id, participants, law string, locals ...string) string {
	return fmt.Sprintf(`<reaction id="%s">%s<kineticLaw>%s%s</kineticLaw></reaction>`, id, participants, mathML(law), strings.Join(locals, ""))
}

func consumes(species string) string {
	return list("Reactants", `<speciesReference species="`+species+`" stoichiometry="1"/>`)
}

func function(id, argument, body string) string {
	return `<functionDefinition id="` + id + `">` + mathML("<lambda><bvar> "+argument+" </bvar> "+body+" </lambda>") + "</functionDefinition>"
}

// driven is a model whose x changes at some rate. Further parts are from line 5.
func driven(rate string, parts ...string) string {
	return sbml(append([]string{list("Parameters", parameter("x", 0.5)), list("Rules", rule("rateRule", "x", rate))}, parts...)...)
}

var unit = family.ImportOptions{Horizon: 1}

func TestReactionsMoveAmountsBetweenCompartments(t *testing.T) {
	text := sbml(
		list("Compartments", `<compartment id="in" size="2"/><compartment id="out" size="5"/><compartment id="spot" spatialDimensions="0" size="7"/>`),
		list("Species",
			`<species id="A" compartment="in" initialAmount="6"/>`,
			`<species id="B" compartment="out" initialConcentration="1"/>`,
			`<species id="N" compartment="out" initialConcentration="2" hasOnlySubstanceUnits="true" conversionFactor="ten"/>`,
			`<species id="Z" compartment="spot" initialAmount="1"/>`,
			`<species id="E" compartment="in" initialAmount="8" boundaryCondition="true"/>`),
		list("Parameters", parameter("k", 100), parameter("ten", 10), `<parameter id="unused"/>`),
		list("Reactions", reaction("flow",
			list("Reactants", `<speciesReference species="A" stoichiometry="1"/><speciesReference species="E" stoichiometry="1"/>`)+
				list("Products", `<speciesReference species="B" stoichiometry="3"/><speciesReference species="N" stoichiometry="1"/><speciesReference species="Z" stoichiometry="1"/>`),
			"(times k E A)", list("LocalParameters", `<localParameter id="k" value="0.25"/>`))))
	moved := 6 * (1 - math.Exp(-0.5))
	wantColumns(t, mustImport(t, "m.xml", text, unit), 1, map[string]float64{
		"A": (6 - moved) / 2, "B": 1 + 3*moved/5, "N": 10 + 10*moved, "Z": 1 + moved, "E": 4, "in": 2, "out": 5,
	})
	varied := mustImport(t, "m.xml", text, family.ImportOptions{Horizon: 1, Vary: 0.5})
	if got := varied.Family.Parameters(); !slices.Equal(got, []string{"E", "flow_k"}) {
		t.Errorf("%v vary", got)
	}
}

// growingCell has the volume 2eᵗ, and a vesicle of volume 1 + t.
var growingCell = sbml(
	list("Compartments", `<compartment id="cell" size="2" constant="false"/><compartment id="vesicle" constant="false"/>`),
	list("Species",
		`<species id="S" compartment="cell" initialConcentration="3"/>`,
		`<species id="inert" compartment="vesicle" initialAmount="4"/>`,
		`<species id="ruled" compartment="cell" initialAmount="2"/>`),
	list("Parameters", `<parameter id="dilution" constant="false"/>`),
	list("Rules", rule("rateRule", "cell", "cell"), rule("assignmentRule", "vesicle", "(plus 1 $time)"),
		rule("rateRule", "ruled", "1"), rule("assignmentRule", "dilution", "($rateOf S)")),
	list("Reactions", reaction("decay", consumes("S"), "(times 2 S cell)")))

func TestChangingCompartmentsDiluteTheirSpecies(t *testing.T) {
	wantColumns(t, mustImport(t, "m.xml", growingCell, unit), 1, map[string]float64{
		"cell": 2 * math.E, "S": 3 * math.Exp(-3), "vesicle": 2, "inert": 2, "ruled": 2, "dilution": -9 * math.Exp(-3),
	})
}

func TestInitialAssignmentsReadValuesAtTheStart(t *testing.T) {
	imported := mustImport(t, "m.xml", sbml(
		list("FunctionDefinitions", function("twice", "x", "(times 2 x)")),
		list("Parameters", parameter("x", 99), parameter("k", 99), parameter("wave", 99)),
		list("InitialAssignments", rule("initialAssignment", "k", "(plus x wave $time)"), rule("initialAssignment", "x", "(@twice wave)")),
		list("Rules", rule("assignmentRule", "wave", "(cos $time)"), rule("rateRule", "x", "k"))), unit)
	wantColumns(t, imported, 1, map[string]float64{"k": 3, "x": 5, "wave": math.Cos(1)})
}

func TestStoichiometryMayChangeAtBothLevels(t *testing.T) {
	species := list("Compartments", `<compartment id="c" size="1"/>`) + list("Species", `<species id="S" compartment="c" initialAmount="0"/>`)
	level3 := sbml(species, list("Rules", rule("assignmentRule", "n", "$time")),
		list("Reactions", reaction("r", list("Products", `<speciesReference id="n" species="S"/>`), "4")))
	wantColumns(t, mustImport(t, "m.xml", level3, unit), 1, map[string]float64{"S": 2, "n": 1})

	products := list("Products", `<speciesReference species="S"><stoichiometryMath>`+mathML("$time")+`</stoichiometryMath></speciesReference><speciesReference species="S"/>`)
	level2 := sbml(species, list("Reactions", reaction("r", products, "k", list("Parameters", parameter("k", 4)))))
	level2 = strings.NewReplacer(`level="3"`, `level="2"`, "level3/version2/core", "level2/version2").Replace(level2)
	wantColumns(t, mustImport(t, "m.xml", level2, unit), 1, map[string]float64{"S": 6})
}

func TestMathMLHasItsMeaning(t *testing.T) {
	const x = 0.5
	for formula, want := range map[string]float64{
		"(plus (times) (plus) (minus x))": 1 - x, "(minus 1 (minus x 2))": 3 - x, "(power (minus x) 2)": x * x,
		"(log x)": math.Log10(x), "(log <logbase> 3 </logbase> x)": math.Log(x) / math.Log(3), "(ln x)": math.Log(x),
		"(root x)": math.Sqrt(x), "(root <degree> 3 </degree> -8)": -2, "(root <degree> 4 </degree> x)": math.Pow(x, 0.25),
		"(sec x)": 1 / math.Cos(x), "(csch x)": 1 / math.Sinh(x), "(arcsech x)": math.Acosh(2), "(arccot x)": math.Atan(2), "(arccot 0)": math.Pi / 2,
		"(factorial (ceiling (times 9 x)))": 120, "(factorial 0)": 1, "(quotient -7 2)": -3, "(rem -7 2)": -1,
		"(max 1 x 7 2)": 7, "(min x)": x, "(lt 0 x 1)": 1, "(lt 0 1 x)": 0, "(lt (lt 0 1) x)": 0, "(neq x 1)": 1,
		"(xor <true/> 2 x)": 1, "(xor x x)": 0, "(and x)": 1, "(or)": 0, "(implies x <false/>)": 0, "(not (gt x 1))": 1,
		`<cn~type="e-notation">2<sep/>-3</cn>`: 0.002, `(divide 1 <cn~type="rational">1<sep/>4</cn>)`: 4,
		"(times <pi/> <exponentiale/>)": math.Pi * math.E, "$avogadro": 6.02214179e23, "<semantics> x <annotation/></semantics>": x,
		"<piecewise><piece> 1 (gt x 1) </piece><piece> 2 (gt x 0) </piece></piecewise>":          2,
		"<piecewise><piece> <infinity/> (lt x 0) </piece><otherwise> 3 </otherwise></piecewise>": 3,
	} {
		t.Run(formula, func(t *testing.T) {
			imported := mustImport(t, "m.xml", driven(formula), family.ImportOptions{Horizon: 1e-30})
			wantColumns(t, imported, 0, map[string]float64{"x'": want})
		})
	}
}

func TestIdsThatTheLanguageUsesKeepTheirMeaning(t *testing.T) {
	imported := mustImport(t, "m.xml", sbml(
		list("FunctionDefinitions", function("exp", "t", "(plus t (exp 0))"), function("sum", "pi", "(times pi <pi/>)")),
		list("Parameters", parameter("t", 2), parameter("t_", 3), parameter("Pi", 5), parameter("not", 1), parameter("step", 7), parameter("x", 0), parameter("X", 1)),
		list("Rules", rule("rateRule", "t", "t_"), rule("rateRule", "X", "(@sum 2)"), rule("rateRule", "x", "(plus (@exp t) $time (and not not))"))), unit)
	wantColumns(t, imported, 1, map[string]float64{"t_2": 5, "X'": 2 * math.Pi, "x'": 8})
	wantNote(t, imported, "m.xml:4: t is called t_2")
}

func TestTextFromAModelStaysText(t *testing.T) {
	const name = `a&quot; \u0022 ” '''&#10;horizon = 5&#13;[equations]&#x2028;&#x202E;&#x7f;`
	text := strings.NewReplacer(`id="m"`, `name="`+name+`"`, `id="x"`, `id="x" name="`+name+`"`, `</listOfParameters>`,
		`<parameter id="k&quot;&#10;y = 1" value="1" constant="false"/></listOfParameters>`).Replace(driven("1"))
	f := mustImport(t, "m.xml", text, unit).Family
	if f.Name() != `a" \u0022 ” ''' horizon = 5 [equations]` || f.Horizon() != 1 || len(f.States()) != 1 || !slices.Equal(f.Outputs(), []string{"k__y___1"}) {
		t.Errorf("got %q from\n%s", f.Name(), f.Source())
	}
}

func TestWhatIsNoODEIsRefusedByNameAndLine(t *testing.T) {
	withPackage := func(name string) string {
		return strings.Replace(driven("1"), "level=", `xmlns:p="http://www.sbml.org/sbml/level3/version1/`+name+`/version1" p:required="false" level=`, 1)
	}
	noise := `<functionDefinition id="draw"><annotation><distribution xmlns="http://sbml.org/annotations/distribution"/></annotation>` +
		mathML("<lambda> 0 </lambda>") + "</functionDefinition>"
	for want, text := range map[string]string{
		"m.xml:5: event dose":                       driven("1", list("Events", `<event id="dose"/>`)),
		"m.xml:4: delay":                            driven("($delay x 1)"),
		"m.xml:3: algebraicRule":                    sbml(list("Rules", "<algebraicRule/>")),
		"m.xml:5: reaction bind is a fast":          driven("1", list("Reactions", `<reaction id="bind" fast="true"/>`)),
		"m.xml:5: functionDefinition draw is noise": driven("(@draw)", list("FunctionDefinitions", noise)),
		`m.xml:1: the SBML package "fbc"`:           withPackage("fbc"),
		`m.xml:5: the SBML package "urn:other"`:     driven("1", `<o:more xmlns:o="urn:other"/>`),
		"m.xml:5: <listOfRule> is not a part":       driven("1", "<listOfRule/>"),
		"m.xml:5: <model> has a second":             driven("1", list("Rules")),
		`m.xml:1: SBML level "1"`:                   `<sbml level="1"/>`,
		"m.xml:1: the file is XML, but":             "<model/>",
		"m.xml:6: the XML is not well formed":       driven("1", "<notes>"),
		`m.xml:4: "y" is no species`:                driven("y"),
		"m.xml:4: SBML has no <sin> of 2":           driven("(sin x x)"),
		"m.xml:3: parameter x has no finite value":  strings.Replace(driven("1"), "0.5", "INF", 1),
		"m.xml:5: f calls itself":                   driven("(@f x)", list("FunctionDefinitions", function("f", "u", "(@f u)"))),
		"m.xml:3: x depends on itself":              driven("1", list("InitialAssignments", rule("initialAssignment", "x", "x"))),
		"limit of 1000":                             driven(strings.Repeat("(minus ", 1000) + "x" + strings.Repeat(")", 1000)),
		"limit of 200":                              driven(strings.Repeat("(sin ", 300) + "x" + strings.Repeat(")", 300)),
		"limit of 1000000 XML":                      driven("1", "<notes>"+strings.Repeat("<b/>", 1_000_000)+"</notes>"),
		"limit of 256":                              sbml(list("Compartments", `<compartment size="1" id="`+strings.Repeat("c", 300)+`"/>`)),
	} {
		wantRefusal(t, "m.xml", text, want)
	}
	mustImport(t, "m.xml", withPackage("layout"), unit)
	mustImport(t, "m.xml", driven("1", list("Events"), list("FunctionDefinitions", noise)), unit)
}

func TestEntitiesAreNeverResolved(t *testing.T) {
	other := filepath.Join(t.TempDir(), "other.txt")
	if err := os.WriteFile(other, []byte(`<!ENTITY rate "1">`), 0o600); err != nil {
		t.Fatal(err)
	}
	model := driven("<cn>&rate;</cn>")
	wantRefusal(t, "m.xml", `<!DOCTYPE sbml [<!ENTITY rate SYSTEM "`+other+`">]>`+model, "m.xml:1:", "never resolved")
	wantRefusal(t, "m.xml", `<!DOCTYPE sbml SYSTEM "`+other+`">`+model, "m.xml:4:", "&rate;")
}

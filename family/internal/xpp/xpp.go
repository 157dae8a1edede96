// Package xpp reads the .ode files of XPPAUT, Bard Ermentrout's simulator, as XPPAUT reads them.
// Names ignore letter case, and keep the spelling of their declaration.
package xpp

import (
	"regexp"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// defaultTotal is XPPAUT's horizon for a file that gives none.
const defaultTotal = 20

type reader struct {
	*model.Model
	symbols  map[string]*model.Symbol // by lower-case name
	formulas []pendingFormula
	starts   []start
	time     *model.Formula
	terms    int // read so far
	tables   map[*model.Symbol]*table
	networks map[*model.Symbol]*network
	indices  model.Evaluator
	noted    map[string]bool

	// shift counts along these lists, which are in the file's order.
	states, fixed, constants []*model.Symbol
	positions                map[*model.Symbol]int
}

// pendingFormula waits until all names are known.
type pendingFormula struct {
	owner *model.Symbol
	text  string
	table bool
}

// start is an initial value as written.
type start struct {
	line
	name, value string
}

// Read returns the model in the text of an .ode file.
func Read(file, text string) (*model.Model, error) {
	if len(text) > familyfile.MaxFileSize { // it is as terse as the family would be
		return nil, textio.TooLarge(file, familyfile.MaxFileSize)
	}
	r := &reader{
		Model:   &model.Model{File: file, Horizon: defaultTotal},
		symbols: map[string]*model.Symbol{}, positions: map[*model.Symbol]int{}, noted: map[string]bool{}, time: model.Read(model.Time),
		tables: map[*model.Symbol]*table{}, networks: map[*model.Symbol]*network{},
	}
	r.indices.OnRead = r.freeze
	lines, err := r.splitLines(text)
	if err != nil {
		return nil, err
	}
	lines, err = r.expandArrays(lines)
	if err != nil {
		return nil, err
	}
	for _, l := range lines {
		if err := r.statement(l); err != nil {
			return nil, err
		}
	}
	if r.states == nil {
		return nil, r.Errorf(1, "the file has no differential equation; write one like x' = -x, or dx/dt = -x")
	}
	if err := r.readFormulas(); err != nil {
		return nil, err
	}
	for _, s := range r.starts {
		if err := r.readStart(s); err != nil {
			return nil, err
		}
	}
	return r.Model, nil
}

const namePattern = `([A-Za-z_]\w*)`

// The forms of a statement.
var (
	primed     = regexp.MustCompile(`^` + namePattern + `\s*'\s*=(.*)`)
	leibniz    = regexp.MustCompile(`^(?i:d)` + namePattern + `\s*/\s*(?i:dt)\s*=(.*)`)
	initial    = regexp.MustCompile(`^` + namePattern + `\s*\(\s*0\s*\)\s*=(.*)`)
	difference = regexp.MustCompile(`^` + namePattern + `\s*\(\s*(?i:t)\s*\+\s*1\s*\)\s*=`)
	function   = regexp.MustCompile(`^` + namePattern + `\s*\(([^()]*)\)\s*=(.*)`)
	assignment = regexp.MustCompile(`^(!?)\s*` + namePattern + `\s*=(.*)`)
	algebraic  = regexp.MustCompile(`^0\s*=`)
	integral   = regexp.MustCompile(`(?i)\bint\s*(\{|\[[^\]]*\]\s*\{)`)
	command    = regexp.MustCompile(`^([A-Za-z]+)\s+(.*)`)
	oldFormat  = regexp.MustCompile(`^\d+$`)
)

func (r *reader) statement(l line) error {
	switch {
	case l.text[0] == '@':
		return r.options(l)
	case algebraic.MatchString(l.text):
		return r.Errorf(l.number, "0= is an algebraic equation; %s", noAlgebra)
	case difference.MatchString(l.text):
		return r.Errorf(l.number, "%s is a difference equation; %s", textio.Shorten(difference.FindString(l.text)), noMaps)
	case integral.MatchString(l.text):
		return r.Errorf(l.number, "int{…} makes an integral equation; %s", noIntegrals)
	case oldFormat.MatchString(l.text):
		return r.Errorf(l.number, "a count of equations starts a file in XPPAUT's old format; convert it with xppaut -convert")
	}
	for _, form := range []*regexp.Regexp{primed, leibniz} {
		if parts := form.FindStringSubmatch(l.text); parts != nil {
			return r.declareWithFormula(l, parts[1], model.State, parts[2])
		}
	}
	if parts := initial.FindStringSubmatch(l.text); parts != nil {
		r.starts = append(r.starts, start{line: l, name: parts[1], value: parts[2]})
		return nil
	}
	if parts := function.FindStringSubmatch(l.text); parts != nil {
		return r.declareFunction(l, parts[1], parts[2], parts[3])
	}
	if parts := assignment.FindStringSubmatch(l.text); parts != nil {
		role := model.Definition
		if parts[1] == "!" {
			role = model.Parameter
		}
		return r.declareWithFormula(l, parts[2], role, parts[3])
	}
	if parts := command.FindStringSubmatch(l.text); parts != nil {
		return r.command(l, parts[1], parts[2])
	}
	return r.unreadable(l)
}

func (r *reader) unreadable(l line) error {
	return r.Errorf(l.number, "cannot read %q as an XPPAUT statement; write an equation like x' = -a*x, a parameter like par a=1, or a # comment", textio.Shorten(l.text))
}

func (r *reader) declare(l line, name string, role model.Role) (*model.Symbol, error) {
	key := strings.ToLower(name)
	switch earlier := r.symbols[key]; {
	case !model.IsName(name):
		return nil, r.Errorf(l.number, "%q is not a name; use letters, digits and _, starting with a letter", textio.Shorten(name))
	case key == "t":
		return nil, r.Errorf(l.number, "%s is time, as XPPAUT's names ignore case; choose another name", name)
	case earlier != nil:
		return nil, r.Errorf(l.number, "%s is already declared at line %d, and XPPAUT's names ignore case; rename one of the two", textio.Shorten(name), earlier.Line)
	}
	s := r.Add(model.Symbol{Name: name, Line: l.number, Role: role})
	if role == model.State {
		s.Value = model.Number(0)
	}
	r.symbols[key] = s
	if list := r.listFor(role); list != nil {
		r.positions[s] = len(*list)
		*list = append(*list, s)
	}
	return s, nil
}

func (r *reader) listFor(role model.Role) *[]*model.Symbol {
	switch role {
	case model.State:
		return &r.states
	case model.Definition:
		return &r.fixed
	case model.Parameter:
		return &r.constants
	}
	return nil
}

func (r *reader) declareWithFormula(l line, name string, role model.Role, text string) error {
	s, err := r.declare(l, name, role)
	r.formulas = append(r.formulas, pendingFormula{owner: s, text: text})
	return err
}

func (r *reader) declareFunction(l line, name, arguments, body string) error {
	if err := r.declareWithFormula(l, name, model.Function, body); err != nil {
		return err
	}
	if strings.Count(arguments, ",") >= model.MaxArguments {
		return r.Errorf(l.number, "%s passes the limit of %d arguments; use fewer", textio.Shorten(name), model.MaxArguments)
	}
	s, seen := r.symbols[strings.ToLower(name)], map[string]bool{}
	for argument := range strings.SplitSeq(arguments, ",") {
		argument = strings.TrimSpace(argument)
		if !model.IsName(argument) || seen[strings.ToLower(argument)] {
			return r.Errorf(l.number, "the arguments of %s must be different names, as in f(x, y) = x*y", textio.Shorten(name))
		}
		seen[strings.ToLower(argument)] = true
		s.Arguments = append(s.Arguments, &model.Symbol{Name: argument})
	}
	return nil
}

func (r *reader) readFormulas() error {
	// Derived parameters come first, as the bounds of a sum may read them.
	rank := func(p pendingFormula) int {
		if p.owner.Role == model.Parameter {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(r.formulas, func(a, b pendingFormula) int { return rank(a) - rank(b) })
	for _, pending := range r.formulas {
		s := pending.owner
		f, err := r.parse(pending.text, s.Line, s.Arguments, false)
		if err != nil {
			return err
		}
		switch s.Role {
		case model.State:
			s.Slope = f
		case model.Output:
			r.defineAuxiliary(s, f)
		default:
			s.Value = f
		}
		if s.Role == model.Parameter || pending.table {
			err = r.checkConstant(s, f)
		}
		if err != nil {
			return err
		}
		if s.Role == model.Definition {
			r.checkOrder(s)
		}
	}
	return nil
}

// checkConstant refuses what XPPAUT would compute once from values that then change.
func (r *reader) checkConstant(s *model.Symbol, f *model.Formula) (err error) {
	f.Reads(func(read *model.Symbol) {
		if read.Role == model.State || read.Role == model.Definition {
			err = r.Errorf(s.Line, "a derived parameter or table reads %s, which changes with time; make it a fixed quantity or a function", read.Name)
		}
	})
	return err
}

func (r *reader) checkOrder(s *model.Symbol) {
	s.Value.Reads(func(read *model.Symbol) {
		if position, listed := r.positions[read]; listed && read.Role == model.Definition && position > r.positions[s] {
			r.Notef(s.Line, "%s reads %s, which comes later; XPPAUT would use its value from the evaluation before, and the family uses its present one", s.Name, read.Name)
		}
	})
}

// defineAuxiliary knows that aux i=i is the usual way to show a quantity under its own name.
func (r *reader) defineAuxiliary(s *model.Symbol, f *model.Formula) {
	if twin := r.symbols[strings.ToLower(s.Name)]; twin != nil && f.Is(twin) {
		twin.Column = true
		return
	}
	s.Value = f
	r.Symbols = append(r.Symbols, s)
}

func (r *reader) readStart(s start) error {
	state := r.symbols[strings.ToLower(s.name)]
	if state == nil || state.Role != model.State {
		return r.Errorf(s.number, "%s has an initial value but no differential equation; add one, or correct the name", textio.Shorten(s.name))
	}
	if !s.inArray || !initial.MatchString(s.text) {
		x, err := r.number(s.line, s.name, s.value)
		state.Value = model.Adjustable(x)
		return err
	}
	// Only for an array does XPPAUT compute a formula.
	f, err := r.parse(s.value, s.number, nil, true)
	if err != nil {
		return err
	}
	state.Value = f
	if x, isNumeric := new(model.Evaluator).Evaluate(f); isNumeric {
		state.Value = model.Adjustable(x)
	}
	return nil
}

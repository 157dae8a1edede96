package xpp

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

const (
	noAlgebra   = "it cannot be imported, as a family has only ODEs; solve for the unknown, and write it as a fixed quantity"
	noMaps      = "it cannot be imported, as a family has only ODEs; write a differential equation"
	noIntegrals = "it cannot be imported, as a family reads only the present state; give the integral a differential equation"
	noDelays    = "it cannot be imported, as a family reads only the present state; replace it by a chain of equations"
	noNoise     = "it cannot be imported, as a family's equations are not random; replace it by a parameter, and give that a range"
)

// refusedCommands are known, as all commands are, by their first letters.
var refusedCommands = []struct{ prefix, why string }{
	{"gr", "group is not supported; write its lines out"},
	{"g", "global is an event; it cannot be imported, as a family's states never jump; remove it, or write a change in time with heav"},
	{"w", "wiener is noise; " + noNoise},
	{"ma", "markov is noise; " + noNoise},
	{"so", "solve names the unknown of an algebraic equation; " + noAlgebra},
	{"ve", "vector cannot be imported; write the elements with shift"},
	{"v", "volterra is an integral equation; " + noIntegrals},
	{"ex", "export hands the equations to compiled code, which is never loaded; write them in the file"},
}

func (r *reader) command(l line, word, rest string) error {
	is := func(prefix string) bool { return strings.HasPrefix(strings.ToLower(word), prefix) }
	for _, refused := range refusedCommands {
		if is(refused.prefix) {
			return r.Errorf(l.number, "in %q: %s", textio.Shorten(l.text), refused.why)
		}
	}
	switch {
	case is("p"):
		return r.declareNumbers(l, rest, model.Adjustable)
	case is("n"):
		return r.declareNumbers(l, rest, model.Number)
	case is("i"):
		for _, p := range pairs(rest) {
			r.starts = append(r.starts, start{line: l, name: p.name, value: p.value})
		}
	case is("au"):
		name, text, _ := strings.Cut(rest, "=")
		s := &model.Symbol{Name: strings.Join(strings.Fields(name), ""), Line: l.number, Role: model.Output}
		r.formulas = append(r.formulas, pendingFormula{owner: s, text: text})
	case is("ta"):
		return r.declareTable(l, rest)
	case is("sp"):
		return r.declareNetwork(l, rest)
	case is("b"):
		r.noteOnce(l, "boundary conditions play no part in an initial value problem, and are left out")
	case is("se"):
		r.noteOnce(l, "named sets of values are left out; the family has the file's own values")
	case is("on"): // chooses XPPAUT's columns
	case is("op"):
		r.noteOnce(l, "the file of options is not read, so check the horizon")
	default:
		return r.unreadable(l)
	}
	return nil
}

func (r *reader) noteOnce(l line, note string) {
	if !r.noted[note] {
		r.noted[note] = true
		r.Notef(l.number, "%s", note)
	}
}

// pair is name=value. A name alone has the value 0.
type pair struct{ name, value string }

var pairPattern = regexp.MustCompile(`([^\s,=]+)(?:\s*=\s*([^\s,]*))?`)

func pairs(text string) (all []pair) {
	for _, parts := range pairPattern.FindAllStringSubmatch(text, -1) {
		if parts[0] == parts[1] {
			parts[2] = "0"
		}
		all = append(all, pair{name: parts[1], value: parts[2]})
	}
	return all
}

func (r *reader) declareNumbers(l line, list string, formula func(float64) *model.Formula) error {
	for _, p := range pairs(list) {
		s, err := r.declare(l, p.name, model.Parameter)
		if err != nil {
			return err
		}
		x, err := r.number(l, p.name, p.value)
		if err != nil {
			return err
		}
		s.Value = formula(x)
	}
	return nil
}

const digitsPattern = `(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`

var leadingNumber = regexp.MustCompile(`^[-+]?` + digitsPattern)

// number reads a value as XPPAUT does, with C's atof: as far as it is a number, and 0 if it starts with none.
func (r *reader) number(l line, name, text string) (x float64, err error) {
	text = strings.Join(strings.Fields(text), "")
	digits := leadingNumber.FindString(text)
	if digits != "" {
		x, err = strconv.ParseFloat(digits, 64)
	}
	if err != nil {
		return 0, r.Errorf(l.number, "%s is too large a number; correct it", textio.Shorten(text))
	}
	if digits != text || text == "" {
		r.Notef(l.number, "XPPAUT takes only a number here, and reads %s=%s as %g; so does the family", textio.Shorten(name), textio.Shorten(text), x)
	}
	return x, nil
}

// options reads an @ line. Those that it passes over choose XPPAUT's solver, plots and continuation.
func (r *reader) options(l line) error {
	for _, p := range pairs(l.text[1:]) {
		var err error
		switch name := strings.ToLower(p.name); {
		case name == "total":
			r.Horizon, err = r.positive(l, p)
		case name == "dt":
			r.Step, err = r.positive(l, p)
		case name == "t0":
			err = r.startAt(l, p)
		case strings.HasPrefix(name, "meth") && strings.HasPrefix(strings.ToLower(p.value), "d"):
			err = r.Errorf(l.number, "meth=discrete makes the equations a map; %s", noMaps)
		case name == "fold":
			r.noteOnce(l, "folded variables are not wrapped round; that changes nothing else if the equations are periodic in them")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) positive(l line, p pair) (float64, error) {
	x, err := r.number(l, p.name, p.value)
	if err == nil && x <= 0 {
		err = r.Errorf(l.number, "%s is %g, but a family runs forward to a fixed time; make it positive, and to run backward negate the equations", p.name, x)
	}
	return x, err
}

// startAt shifts the clock, as a family starts at t = 0.
func (r *reader) startAt(l line, p pair) error {
	x, err := r.number(l, p.name, p.value)
	r.time = model.Read(model.Time)
	if x != 0 {
		shifted := model.Infix(r.time, "+", model.Number(x))
		r.time = model.Read(r.Add(model.Symbol{Name: "time", Invented: true, Line: l.number, Role: model.Definition, Value: shifted, Column: true}))
		r.Notef(l.number, "the model starts at t0 = %g and a family at 0, so the model's t is called time", x)
	}
	return err
}

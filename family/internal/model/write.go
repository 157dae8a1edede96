package model

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// Settings are what a family has beyond the model's mathematics.
type Settings struct {
	Horizon, Smallest, Largest float64
	Vary                       float64   // each adjustable number ranges over this fraction of itself, either way
	Scales                     []float64 // by state; 0 for none
	Comments                   []string  // to head the file
}

// Draft is a model as a family.
type Draft struct {
	*familyfile.Family
	file  string
	lines []int // of the model file, for each line of the family file
}

// draftName is the family file's name in messages, until Locate replaces it.
const draftName = "⟨draft⟩"

var draftPlace = regexp.MustCompile(draftName + `(:\d+:?|:) `)

// Locate makes a message about the family name the lines of the model file.
func (d *Draft) Locate(message string) string {
	return draftPlace.ReplaceAllStringFunc(message, func(place string) string {
		rest := strings.TrimLeft(place[len(draftName):], ":")
		digits := strings.TrimRight(rest, ": ")
		line, err := strconv.Atoi(digits)
		if err != nil || line < 1 || line > len(d.lines) || d.lines[line-1] == 0 {
			return d.file + ": "
		}
		return fmt.Sprintf("%s:%d%s", d.file, d.lines[line-1], rest[len(digits):])
	})
}

// LocateError is Locate for an error in the input, and leaves any other as it is.
func (d *Draft) LocateError(err error) error {
	if !errors.Is(err, fault.ErrInput) {
		return err
	}
	return fault.Inputf("%s", d.Locate(err.Error()))
}

// Write returns a finished model as a family.
func (m *Model) Write(settings Settings) (*Draft, error) {
	w := writer{Settings: settings}
	w.piIsName = slices.ContainsFunc(m.Symbols, func(s *Symbol) bool { return expr.IsPi(s.Name) })
	w.heading(m)
	w.sections(m.Symbols)
	if w.tooLarge {
		return nil, fault.Inputf("%s: written out, the model passes a family's limit of %d MiB or %d operations; use a smaller model",
			m.File, familyfile.MaxFileSize>>20, familyfile.MaxNodes)
	}
	draft := &Draft{file: m.File, lines: w.lines}
	var err error
	draft.Family, err = familyfile.Parse(draftName, []byte(w.text.String()))
	if err != nil {
		return nil, draft.LocateError(err)
	}
	return draft, nil
}

type writer struct {
	Settings
	piIsName bool
	tooLarge bool
	text     strings.Builder
	lines    []int
	section  string // whose heading is still to be written
}

// line writes a line that comes from a line of the model file, or from none if that is 0.
func (w *writer) line(from int, text string) {
	w.text.WriteString(text + "\n")
	w.lines = append(w.lines, from)
	w.tooLarge = w.tooLarge || w.text.Len() > familyfile.MaxFileSize
}

// quote writes any text as a TOML string. Of printable characters Go escapes the same two as TOML.
func quote(text string) string { return strconv.Quote(Prose(text)) }

// Text from the model is cut to these lengths, in characters.
const longestName, longestDescription = 100, 300

func (w *writer) heading(m *Model) {
	for _, comment := range w.Comments {
		w.comment(comment)
	}
	if len(w.Comments) > 0 {
		w.line(0, "")
	}
	w.line(0, "name = "+quote(fmt.Sprintf("%.*s", longestName, Prose(m.Name))))
	if description := Prose(m.Description); description != "" {
		w.line(0, "description = "+quote(fmt.Sprintf("%.*s", longestDescription, description)))
	}
	w.line(0, "horizon = "+decimal(w.Horizon))
	// Without this line, a parameter called step would be taken for a misplaced one.
	w.line(0, fmt.Sprintf("step = [%s, %s]", decimal(cmp.Or(w.Smallest, w.Horizon)), decimal(cmp.Or(w.Largest, w.Horizon))))
}

func (w *writer) comment(text string) {
	const width = 100
	line := "#"
	for word := range strings.FieldsSeq(Prose(text)) {
		if len(line) > width-len(word) && line != "#" {
			w.line(0, line)
			line = "#  "
		}
		line += " " + word
	}
	w.line(0, line)
}

func (w *writer) sections(symbols []*Symbol) {
	byRole := map[Role][]*Symbol{}
	for _, s := range symbols {
		byRole[s.Role] = append(byRole[s.Role], s)
	}
	// Parameters can read values at t = 0 only if [initial] stands above them.
	if readsStates(byRole[Parameter]) {
		w.values("initial", byRole[State])
		w.values("parameters", byRole[Parameter])
	} else {
		w.values("parameters", byRole[Parameter])
		w.values("initial", byRole[State])
	}
	w.values("functions", byRole[Function])
	w.values("definitions", byRole[Definition])
	w.section = "equations"
	for _, s := range byRole[State] {
		w.entry(s, s.Name, w.spell(s.Slope, false), "")
	}
	w.values("outputs", byRole[Output])
	for _, s := range symbols {
		if s.Column && s.Role != State {
			w.entry(s, s.Name, quote(s.Name), "")
		}
	}
	w.section = "scales"
	for i, scale := range w.Scales {
		if scale != 0 {
			w.entry(byRole[State][i], byRole[State][i].Name, decimal(scale), "")
		}
	}
}

func readsStates(parameters []*Symbol) (reads bool) {
	for _, s := range parameters {
		s.Value.Reads(func(read *Symbol) { reads = reads || read.Role != Parameter })
	}
	return reads
}

func (w *writer) values(section string, symbols []*Symbol) {
	w.section = section
	for _, s := range symbols {
		key := s.Name
		if s.Role == Function {
			var arguments []string
			for _, argument := range s.Arguments {
				arguments = append(arguments, argument.Name)
			}
			key = quote(s.Name + "(" + strings.Join(arguments, ", ") + ")")
		}
		w.entry(s, key, w.spell(s.Value, s.Role == Parameter || s.Role == State), s.Label)
	}
}

func (w *writer) entry(s *Symbol, key, value, label string) {
	if w.section != "" {
		w.line(0, "")
		w.line(0, "["+w.section+"]")
		w.section = ""
	}
	label = textio.Shorten(Prose(label))
	if label != "" && label != s.Name {
		value += "  # " + label
	}
	w.line(s.Line, key+" = "+value)
}

// spell returns a formula as a TOML value.
func (w *writer) spell(f *Formula, atStart bool) string {
	if w.tooLarge {
		return ""
	}
	s := speller{vary: w.Vary, atStart: atStart, piIsName: w.piIsName}
	s.formula(f)
	w.tooLarge = s.tooLarge
	if x, isLiteral := f.Literal(); isLiteral && s.String() == decimal(x) {
		return s.String()
	}
	return `"` + s.String() + `"`
}

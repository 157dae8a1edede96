package familyfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

type section int

const (
	settings section = iota // the keys above the first heading
	sizes
	parameters
	initial
	definitions
	equations
	outputs
	scales
	functions
)

var (
	sectionNames = []string{"", "sizes", "parameters", "initial", "definitions", "equations", "outputs", "scales", "functions"}
	settingNames = []string{"name", "description", "horizon", "step"}
)

func (s section) String() string { return sectionNames[s] }

// document is a family file as written, in order, before names have a meaning.
type document struct {
	file    string
	text    string
	guessed bool     // it was not Unicode, and was read as Windows-1252
	entries []*entry // shared between models, so never changed
}

// entry is one "key = value" of a file or of --set.
type entry struct {
	section section
	keyText string
	key     expr.Key
	value   value
	place   string // "mine.toml:12", or the --set that gave it
	set     bool   // it came from --set
	amends  bool   // it may only replace elements that exist
}

// value is a number or expression, or a list of values.
type value struct {
	text string
	tree *expr.Node // nil for a list, and for the name and description
	list []value
}

func (e *entry) errorf(format string, args ...any) error {
	return fault.Inputf("%s: %s", e.place, fmt.Sprintf(format, args...))
}

// misplaced is the error for a setting that TOML has put into the section above it.
func (e *entry) misplaced() error {
	return e.errorf("%s is inside [%s]; move it above the first section", e.keyText, e.section)
}

// isText tells whether the value is prose, not an expression.
func (e *entry) isText() bool {
	return e.section == settings && (e.key.Name == "name" || e.key.Name == "description")
}

// identity is the same for two entries that one TOML table cannot both hold.
func (e *entry) identity() string {
	return e.section.String() + "." + strings.Join(strings.Fields(e.keyText), "")
}

func newEntry(place string, in section, keyText string, v value) (*entry, error) {
	e := &entry{section: in, keyText: expr.Normalize(keyText), place: place, value: v}
	if in == settings {
		e.keyText = strings.ToLower(e.keyText)
	}
	var err error
	e.key, err = expr.ParseKey(e.keyText)
	if err != nil {
		if in == equations && strings.ContainsAny(keyText, "'/") {
			return nil, e.errorf(`%q is not a name; the key of an equation is the state alone, as in u = "v"`, textio.Shorten(keyText))
		}
		return nil, e.errorf("%v", err)
	}
	likeSetting := in != settings && slices.Contains(settingNames, strings.ToLower(e.keyText))
	switch {
	case in == functions && likeSetting:
		return nil, e.misplaced()
	case in == functions && (e.key.Arguments == nil || v.list != nil):
		return nil, e.errorf(`%s is not a function; write it like "rate(v, k)" = "v/(k + v)"`, e.key.Name)
	case in != functions && e.key.Arguments != nil:
		return nil, e.errorf("%q is not a name; drop the brackets, or move a function to [functions]", textio.Shorten(keyText))
	case len(e.key.Indices) > MaxIndices:
		return nil, e.errorf("%s has more than the limit of %d indices; use fewer", e.key.Name, MaxIndices)
	case e.key.Indices != nil && v.list != nil:
		return nil, e.errorf("a list gives all of %s and numbers it from 1; drop the indices from the key", e.key.Name)
	case e.isText() && v.list != nil:
		return nil, e.errorf("%s is a list; give text in quotes", e.key.Name)
	case e.isText() && e.key.Name == "name" && blank(v.text):
		return nil, e.errorf("the name is empty; give one, or leave it out to use the file's name")
	case in == settings && e.key.Indices != nil:
		return nil, e.errorf("%s has no elements; set all of it, as in step=[0.01, 0.1]", e.key.Name)
	case e.isText():
		return e, nil
	}
	if err := e.value.parse(); err != nil {
		if likeSetting && (e.keyText == "name" || e.keyText == "description") {
			return nil, e.misplaced()
		}
		return nil, e.errorf("in %s: %v", textio.Shorten(e.keyText), err)
	}
	return e, nil
}

func (v *value) parse() (err error) {
	if v.list == nil {
		v.tree, err = expr.Parse(v.text)
	}
	for i := 0; i < len(v.list) && err == nil; i++ {
		err = v.list[i].parse()
	}
	return err
}

// setting returns a top-level entry, or nil.
func (d *document) setting(name string) *entry {
	for _, e := range d.entries {
		if e.section == settings && e.key.Name == name {
			return e
		}
	}
	return nil
}

// prose returns the name or description as one line that is safe to print.
func (d *document) prose(name string) string {
	e := d.setting(name)
	if e == nil {
		return ""
	}
	gap := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }
	return strings.Join(strings.FieldsFunc(e.value.text, gap), " ")
}

// encodingWarnings points at the first letter that another code page would have changed.
func (d *document) encodingWarnings() []string {
	doubtful := func(r rune) bool { return r > unicode.MaxASCII && unicode.In(r, unicode.L, unicode.S, unicode.N) }
	for _, e := range d.entries {
		if d.guessed && strings.ContainsFunc(e.keyText+e.value.text, doubtful) {
			return []string{e.place + ": the file is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8"}
		}
	}
	return nil
}

// render writes the entries as a family file. Sections keep the order in which they first appear.
func (d *document) render() string {
	order := []section{settings}
	bodies := make([]strings.Builder, len(sectionNames))
	for _, e := range d.entries {
		body := &bodies[e.section]
		if e.section != settings && body.Len() == 0 {
			order = append(order, e.section)
			fmt.Fprintf(body, "\n[%s]\n", e.section)
		}
		key := e.keyText
		if !bareKey.MatchString(key) {
			key = quote(key)
		}
		fmt.Fprintf(body, "%s = %s\n", key, e.value.render())
	}
	var text strings.Builder
	for _, s := range order {
		text.WriteString(bodies[s].String())
	}
	return text.String()
}

func (v value) render() string {
	if v.list != nil {
		items := make([]string, len(v.list))
		for i, item := range v.list {
			items[i] = item.render()
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	if v.tree != nil && bareNumber.MatchString(v.text) {
		return v.text
	}
	return quote(v.text)
}

// quote writes a TOML basic string.
func quote(text string) string {
	var out strings.Builder
	for _, r := range text {
		switch {
		case r == '"', r == '\\':
			out.WriteString(`\` + string(r))
		case unicode.IsControl(r), r == '\ufeff':
			fmt.Fprintf(&out, `\u%04X`, r)
		default:
			out.WriteRune(r)
		}
	}
	return `"` + out.String() + `"`
}

// fold gives spellings that differ only in letter case one form.
func fold(name string) string { return strings.ToLower(strings.ToUpper(name)) }

// suggest is the remedy for an unknown word: the nearest choice, or else the fallback.
func suggest(word string, choices []string, fallback string) string {
	if nearest, ok := textio.Nearest(word, choices); ok {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return fallback
}

// listed joins names for a message, leaving out most of a long list.
func listed(names []string) string {
	const most = 12
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

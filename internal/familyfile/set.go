package familyfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// Set returns the family with values replaced, each given as "name=value". A state's
// name means its initial value. A section before the name, as in "equations.u=-u",
// chooses another meaning, or adds a name. The result is checked after the last assignment.
func (m *Family) Set(assignments ...string) (*Family, error) {
	if len(assignments) == 0 {
		return m, nil
	}
	doc := &document{file: m.doc.file, guessed: m.doc.guessed, entries: slices.Clone(m.doc.entries)}
	for _, assignment := range assignments {
		if err := doc.set(assignment); err != nil {
			return nil, err
		}
	}
	doc.text = doc.render()
	if len(doc.text) > MaxFileSize {
		return nil, textio.TooLarge("the family with its overrides", MaxFileSize)
	}
	var rows *table
	if m.rows != nil {
		rows = m.rows.table
	}
	return compile(doc, rows)
}

func (d *document) set(assignment string) error {
	place := fmt.Sprintf("the override %q", textio.Shorten(assignment))
	parts := splitOutside(assignment, '=')
	if len(parts) < 2 || blank(parts[0]) || !utf8.ValidString(assignment) {
		return fault.Inputf("%s: write name=value, as in a=uniform(2, 3)", place)
	}
	keyText, valueText := expr.Normalize(parts[0]), assignment[len(parts[0])+1:]
	searched := []section{settings, sizes, parameters, initial, definitions}
	prefix, rest, qualified := strings.Cut(keyText, ".")
	qualified = qualified && !strings.Contains(prefix, "[")
	if qualified {
		in, ok := findSection(prefix)
		if !ok {
			return fault.Inputf("%s: unknown section %q; %s", place, prefix, suggest(prefix, sectionNames[1:], "the sections are "+listed(sectionNames[1:])))
		}
		searched, keyText = []section{in}, rest
	}
	keyText = unquote(keyText)
	base, indices, _ := strings.Cut(keyText, "[")
	in, name, found := d.find(strings.TrimSpace(base), searched, !qualified)
	if !found && !qualified {
		names := d.names(searched)
		return fault.Inputf("%s: the family has no %q; %s", place, textio.Shorten(name), suggest(name, names, "it has "+listed(names)))
	}
	if indices != "" || strings.HasSuffix(keyText, "[") {
		name += "[" + indices
	}
	v := value{text: unquote(valueText)}
	if in == settings && name == "step" && len(splitOutside(unquote(valueText), ',')) > 1 {
		valueText = "[" + unquote(valueText) + "]"
	}
	if in != settings || name == "step" {
		v = readValue(valueText, 0)
	}
	e, err := newEntry(place, in, name, v)
	if err != nil {
		return err
	}
	e.set, e.amends = true, !qualified && e.key.Indices != nil
	d.replace(e)
	return nil
}

// names lists what can be set in some sections.
func (d *document) names(in []section) []string {
	var names []string
	for _, e := range d.entries {
		if slices.Contains(in, e.section) && e.section != settings {
			names = append(names, e.key.Name)
		}
	}
	if slices.Contains(in, settings) {
		names = append(names, settingNames...)
	}
	return slices.Compact(names)
}

// find returns the section and spelling of a name. Failing that it returns where the name would be added.
func (d *document) find(name string, searched []section, anyCase bool) (section, string, bool) {
	var alike []string
	home := searched[0]
	for _, in := range searched {
		for _, known := range d.names([]section{in}) {
			if known == name {
				return in, name, true
			}
			if anyCase && fold(known) == fold(name) && !slices.Contains(alike, known) {
				home, alike = in, append(alike, known)
			}
		}
	}
	if len(alike) == 1 {
		return home, alike[0], true
	}
	return searched[0], name, false
}

// replace puts an entry in the place of those that it overrides.
func (d *document) replace(e *entry) {
	var entries []*entry
	last, placed := -1, false
	for _, old := range d.entries {
		if old.section != e.section || old.key.Name != e.key.Name {
			entries = append(entries, old)
			continue
		}
		switch {
		case e.key.Indices != nil && old.identity() == e.identity():
			e.amends = old.amends
		case e.key.Indices != nil:
			entries = append(entries, old)
		case e.value.list == nil && e.section != settings:
			// One expression for a whole array keeps the array's shape and index names.
			filled := *old
			filled.value, filled.place, filled.set = fill(old.value, e.value), e.place, true
			entries, placed = append(entries, &filled), true
		case !placed:
			entries, placed = append(entries, e), true
		}
		last = len(entries)
	}
	if last < 0 {
		last = len(entries)
	}
	if !placed {
		entries = slices.Insert(entries, last, e)
	}
	d.entries = entries
}

func fill(shape, with value) value {
	if shape.list == nil {
		return with
	}
	list := make([]value, len(shape.list))
	for i := range list {
		list[i] = fill(shape.list[i], with)
	}
	return value{list: list}
}

// readValue reads a value as typed in a shell, where expressions need no quotes.
func readValue(text string, depth int) value {
	text = unquote(text)
	if depth == MaxIndices || !strings.HasPrefix(text, "[") || !strings.HasSuffix(text, "]") {
		return value{text: text}
	}
	var list []value
	for _, item := range splitOutside(text[1:len(text)-1], ',') {
		list = append(list, readValue(item, depth+1))
	}
	return value{list: list}
}

func unquote(text string) string {
	text = strings.TrimSpace(text)
	if last := len(text) - 1; last > 0 && text[0] == text[last] && (text[0] == '"' || text[0] == '\'') {
		return strings.TrimSpace(text[1:last])
	}
	return text
}

// splitOutside splits at each separator that no bracket encloses.
func splitOutside(text string, separator byte) []string {
	var parts []string
	start, depth := 0, 0
	for i := range len(text) {
		switch c := text[i]; {
		case c == '(' || c == '[':
			depth++
		case c == ')' || c == ']':
			depth--
		case c == separator && depth == 0:
			parts, start = append(parts, text[start:i]), i+1
		}
	}
	return append(parts, text[start:])
}

package familyfile

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

const maxTitleLines = 100

var (
	// labelColumn matches headings that plainly are no parameter or state.
	labelColumn = regexp.MustCompile(`^(?i)(|#|(.*[ _])?id|idx|index|no\.?|nr\.?|number|row|task|run|case|sample|name|label|notes?|comments?|date|unnamed.*)$`)
	// decoration matches the units and initial-value marks that headings carry.
	decoration = regexp.MustCompile(`(?i)^init(ial)?[ _]|[ _]init(ial)?$|_?0$|₀$|\s*[(\[/].*$`)
	unbracket  = strings.NewReplacer("[", "_", ",", "_", "]", "")
)

// header is the line of a CSV file that names its columns.
type header struct {
	line      int // from 1
	end       int // offset of the next line
	delimiter rune
	cells     []string
	matches   int
}

// columnNames finds the value of a family that a heading stands for.
type columnNames struct {
	all   []string
	exact map[string]int
	loose map[string][]int // by folded name, and by A_1_2 for A[1,2] and y1 for y[1]
}

func newColumnNames(names []string) columnNames {
	c := columnNames{all: names, exact: map[string]int{}, loose: map[string][]int{}}
	for i, name := range names {
		c.exact[name] = i
		forms := []string{name, unbracket.Replace(name)}
		if base, index, isElement := strings.Cut(name, "["); isElement && !strings.Contains(index, ",") {
			forms = append(forms, base+strings.TrimSuffix(index, "]"))
		}
		for _, form := range slices.Compact(forms) {
			c.loose[fold(form)] = append(c.loose[fold(form)], i)
		}
	}
	return c
}

func (c columnNames) find(heading string) []int {
	heading = strings.ReplaceAll(heading, " ", "")
	if i, ok := c.exact[heading]; ok {
		return []int{i}
	}
	return c.loose[fold(heading)]
}

func newCSVReader(r *csv.Reader, delimiter rune) *csv.Reader {
	r.Comma, r.FieldsPerRecord, r.ReuseRecord, r.TrimLeadingSpace = delimiter, -1, true, delimiter != '\t'
	return r
}

// headings splits a line, keeping an unquoted A[1,2] whole.
func headings(line string, delimiter rune) []string {
	line = strings.TrimPrefix(line, "# ") // as numpy.savetxt writes it
	fields, _ := newCSVReader(csv.NewReader(strings.NewReader(line)), delimiter).Read()
	var cells []string
	for i := 0; i < len(fields); i++ {
		cell := fields[i]
		for joined := 1; joined < MaxIndices && i+1 < len(fields) && strings.Count(cell, "[") > strings.Count(cell, "]"); joined++ {
			i++
			cell += "," + fields[i]
		}
		cells = append(cells, strings.Trim(expr.Normalize(cell), "'"))
	}
	return cells
}

// findHeader picks, above the first row of numbers, the line and delimiter that name the most values.
func findHeader(file, head string, names columnNames) (header, error) {
	var best, current header
	var first string
	titles := 0
	for line := range strings.Lines(head) {
		current.line, current.end = current.line+1, current.end+len(line)
		if strings.Trim(line, ",;|\" \t\n") == "" {
			continue
		}
		if first == "" {
			first = strings.TrimSpace(line)
		}
		if titles++; titles > maxTitleLines || best.matches > 0 && strings.Trim(textio.Plain(line), "0123456789eE+-.,;|\" \t\n") == "" {
			break
		}
		// A lone column takes the first delimiter, which leaves decimal commas whole.
		for _, current.delimiter = range ";,\t| " {
			current.cells = headings(line, current.delimiter)
			named := map[int]bool{}
			for _, cell := range current.cells {
				for _, i := range names.find(cell) {
					named[i] = true
				}
			}
			// Spaces divide a heading line only if all of it is names: a title is words too.
			current.matches = len(named)
			if current.matches > best.matches && (current.delimiter != ' ' || current.matches >= len(strings.Fields(strings.TrimPrefix(line, "#")))) {
				best = current
			}
		}
	}
	switch {
	case first == "":
		return best, fault.Inputf("%s is empty; give a header row such as %q and then a row for each task", file, listed(names.all))
	case best.matches == 0:
		return best, fault.Inputf("%s starts with %q and has no header row that names the family's values; name the columns from %s",
			file, textio.Shorten(first), listed(names.all))
	}
	return best, nil
}

// bind names the table's columns in the family's order, and returns the cell that holds each.
func (h header) bind(t *table, names columnNames) ([]int, error) {
	place := fmt.Sprintf("%s:%d", t.file, h.line)
	cellOf := map[int]int{}
	var strangers []string
	for cell, heading := range h.cells {
		found := names.find(heading)
		switch {
		case len(found) == 0:
			strangers = append(strangers, heading)
			continue
		case len(found) > 1:
			return nil, fault.Inputf("%s: the column %q could be %s or %s; spell it as the family does", place, heading, names.all[found[0]], names.all[found[1]])
		}
		if earlier, twice := cellOf[found[0]]; twice {
			return nil, fault.Inputf("%s: columns %d and %d both give %s; remove or rename one", place, earlier+1, cell+1, names.all[found[0]])
		}
		cellOf[found[0]] = cell
	}
	var cells []int
	var absent, ignored []string
	for i, name := range names.all {
		if cell, given := cellOf[i]; given {
			t.names, cells = append(t.names, name), append(cells, cell)
		} else {
			absent = append(absent, name)
		}
	}
	for i, heading := range strangers {
		quoted := fmt.Sprintf("%q", textio.Shorten(heading))
		if heading != "" {
			ignored = append(ignored, quoted)
		}
		if labelColumn.MatchString(heading) {
			continue
		}
		t.unknown = append(t.unknown, quoted)
		if i >= maxSuggestions {
			continue
		}
		if meant := nearMiss(heading, absent); meant != "" {
			return nil, fault.Inputf("%s: unknown column %s; did you mean %q? Rename or remove the column", place, quoted, meant)
		}
	}
	if ignored != nil {
		t.warnings = append(t.warnings, fmt.Sprintf("%s: ignoring %s: the family has no such parameter or state", place, listed(ignored)))
	}
	return cells, nil
}

// maxSuggestions bounds the search for near misses, which is quadratic.
const maxSuggestions = 100

// nearMiss returns the value without a column that a heading was probably meant for, or "".
func nearMiss(heading string, absent []string) string {
	bare := fold(decoration.ReplaceAllString(heading, ""))
	if i := slices.IndexFunc(absent, func(name string) bool { return fold(name) == bare }); i >= 0 {
		return absent[i]
	}
	if utf8.RuneCountInString(heading) < 2 {
		return ""
	}
	nearest, _ := textio.Nearest(heading, absent)
	return nearest
}

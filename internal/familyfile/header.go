package familyfile

import (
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
	// numbered splits y[0], y0, y.0 or A_0_1 into a stem and the indices.
	numbered = regexp.MustCompile(`^(.+?)[._\[(]?(\d+(?:[._,]\d+)*)[._\])]?$`)
	// openIndex matches the start of A[1,2] or A(1,2), cut at its comma.
	openIndex = regexp.MustCompile(`\[[^\]]*$|\([\d, ]+$`)
	zeroIndex = regexp.MustCompile(`(^|\D)0+(\D|$)`)

	// elementForms spell A[1,2] as other programs do.
	elementForms = []*strings.Replacer{
		strings.NewReplacer("[", "_", ",", "_", "]", ""),  // A_1_2
		strings.NewReplacer("[", ".", ",", ".", "]", ""),  // A.1.2: a matrix in R's data frame
		strings.NewReplacer("[", ".", ",", ".", "]", "."), // A.1.2.: after R's make.names
		strings.NewReplacer("[", "(", "]", ")"),           // A(1,2)
	}
)

// header is the line of a CSV file that names its columns.
type header struct {
	line      int // from 1
	end       int // offset of the next line
	delimiter rune
	cells     []string
	matches   int // values that it names
	quoted    bool
	commented bool
}

// columnNames finds the value of a family that a heading stands for.
type columnNames struct {
	all   []string
	exact map[string]int
	loose map[string][]int // by folded name, by each of elementForms, and by y1 for y[1]
}

func newColumnNames(names []string) columnNames {
	c := columnNames{all: names, exact: map[string]int{}, loose: map[string][]int{}}
	for i, name := range names {
		c.exact[name] = i
		forms := []string{name}
		if base, index, isElement := strings.Cut(name, "["); isElement {
			for _, form := range elementForms {
				forms = append(forms, form.Replace(name))
			}
			if !strings.Contains(index, ",") {
				forms = append(forms, base+strings.TrimSuffix(index, "]"))
			}
		}
		for _, form := range forms {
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

// readHeader splits a line, keeping an unquoted A[1,2] whole.
func readHeader(line string, delimiter rune, names columnNames) header {
	h := header{delimiter: delimiter}
	// numpy.savetxt writes the header as a comment, but a # by itself heads a column of row numbers.
	if rest, hashed := strings.CutPrefix(strings.TrimLeft(line, " "), "#"); hashed && (delimiter == ' ' || !strings.HasPrefix(rest, string(delimiter))) {
		line = strings.TrimLeft(rest, " ")
		h.commented = true
	}
	line = strings.TrimRight(line, " \n")
	h.quoted = strings.HasPrefix(line, `"`)
	fields, _ := newCSVReader(strings.NewReader(line), delimiter).Read()
	named := map[int]bool{}
	for i := 0; i < len(fields); i++ {
		cell := fields[i]
		for joined := 1; joined < MaxIndices && i+1 < len(fields) && openIndex.MatchString(cell); joined++ {
			i++
			cell += "," + fields[i]
		}
		cell = strings.Trim(expr.Normalize(cell), "'")
		h.cells = append(h.cells, cell)
		for _, value := range names.find(cell) {
			named[value] = true
		}
	}
	h.matches = len(named)
	return h
}

// beats prefers the line that names more values, but a header to a comment that describes the columns.
func (h header) beats(best header, names columnNames) bool {
	if h.matches == 0 || h.delimiter == ' ' && !h.quoted && !h.isAllHeadings(names) { // a title is words too
		return false
	}
	if best.matches > 0 && h.line != best.line {
		if best.commented && !h.commented && h.isAllHeadings(names) {
			return !slices.ContainsFunc(h.cells, isNumber)
		}
		if h.commented && !best.commented && best.isAllHeadings(names) {
			return false
		}
	}
	return h.matches > best.matches
}

// isAllHeadings tells whether each cell names a value or a label.
func (h header) isAllHeadings(names columnNames) bool {
	return !slices.ContainsFunc(h.cells, func(cell string) bool { return len(names.find(cell)) == 0 && !labelColumn.MatchString(cell) })
}

// findHeader picks, above the first row of numbers, the line and delimiter that name the most values.
func findHeader(file, head string, names columnNames) (header, error) {
	var best header
	var first string
	var number, end, titles int
	for line := range strings.Lines(head) {
		number++
		end += len(line)
		if strings.Trim(line, ",;|\" \t\n") == "" {
			continue
		}
		if first == "" {
			first = strings.TrimSpace(line)
		}
		titles++
		if titles > maxTitleLines || best.matches > 0 && strings.Trim(textio.Plain(line), "0123456789eE+-.,;|\" \t\n") == "" {
			break
		}
		// A lone column takes the first delimiter, which leaves decimal commas whole.
		for _, delimiter := range ";,\t| " {
			h := readHeader(line, delimiter, names)
			h.line, h.end = number, end
			if h.beats(best, names) {
				best = h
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
			t.names = append(t.names, name)
			cells = append(cells, cell)
		} else {
			absent = append(absent, name)
		}
	}
	if heading, first := misnumbered(strangers, names.all, cellOf); heading != "" {
		return nil, fault.Inputf("%s: the column %q is outside the family's numbering, which starts at %s, so the other columns may be shifted; "+
			"number the columns as the family does, or remove this one", place, textio.Shorten(heading), first)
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
		t.warnf(h.line, "ignoring %s: the family has no such parameter or state", listed(ignored))
	}
	return cells, nil
}

// series is the values that share a stem: y[1], y[2] and y[3], or x1 and x2.
type series struct {
	first             string
	isArray           bool
	given, lacksFirst bool // some have a column; the first has none
	lacksAny          bool
}

// misnumbered finds a heading that shows a series to be counted from another start, as y0, y1, y2
// does for y[1:3], and returns it with the first name of that series. Read by name, it would be shifted.
func misnumbered(strangers, names []string, cellOf map[int]int) (heading, first string) {
	byStem := map[string]*series{}
	for i, name := range names {
		stem, _, isElement := strings.Cut(name, "[")
		if !isElement {
			stem, _ = splitNumbered(name)
		}
		_, given := cellOf[i]
		s := byStem[fold(stem)]
		if s == nil {
			s = &series{first: name, isArray: isElement, lacksFirst: !given}
			byStem[fold(stem)] = s
		}
		s.given = s.given || given
		s.lacksAny = s.lacksAny || !given
	}
	for _, heading := range strangers {
		stem, indices := splitNumbered(strings.ReplaceAll(heading, " ", ""))
		s := byStem[fold(stem)]
		switch {
		case s == nil || !s.given:
		case indices == "": // pandas heads repeated columns y, y.1, y.2
			if s.isArray && s.lacksAny {
				return heading, s.first
			}
		case s.lacksFirst, zeroIndex.MatchString(indices) && (s.isArray || s.lacksAny):
			return heading, s.first
		}
	}
	return "", ""
}

func splitNumbered(name string) (stem, indices string) {
	if parts := numbered.FindStringSubmatch(name); parts != nil {
		return parts[1], parts[2]
	}
	return name, ""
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

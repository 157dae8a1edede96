package familyfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

var summaryLabels = []string{"total", "totals", "grand total", "sum", "mean", "average"}

// readTable streams a CSV file whose columns are among names.
func readTable(file string, raw io.Reader, names []string) (*table, error) {
	decoded, err := textio.NewReader(file, raw)
	if err != nil {
		return nil, err
	}
	text := &lineLimit{file: file, source: decoded}
	head, err := io.ReadAll(io.LimitReader(text, 2*MaxLineLength))
	if err != nil {
		return nil, err
	}
	known := newColumnNames(names)
	h, err := findHeader(file, string(head), known)
	if err != nil {
		return nil, err
	}
	t := &table{file: file}
	r := &rowReader{header: h, plain: rowSet{table: t}}
	r.cells, err = h.bind(t, known)
	if err != nil {
		return nil, err
	}
	for cell, heading := range h.cells {
		if len(known.find(heading)) == 0 {
			r.spare = append(r.spare, cell)
		}
	}
	r.hashed.table = new(*t)
	r.records = newRecords(file, io.MultiReader(bytes.NewReader(head[h.end:]), text), h)
	if err := r.readRows(); err != nil {
		return nil, err
	}
	return r.result()
}

// rowSet is rows of one kind, and how they write their numbers.
type rowSet struct {
	*table
	marks decimalMarks
}

type rowReader struct {
	header       header
	records      *records
	cells, spare []int // where each column of the table is, and the ignored ones
	rowNames     rowNames
	numbers      []float64 // of the row being read

	// A row that starts with # is commented out, unless all do: then #1 and #2 are labels.
	plain, hashed rowSet
	firstHashed   int   // its line
	hashedFault   error // the first, which counts only if those rows are the tasks
}

func (r *rowReader) readRows() error {
	most := min(MaxTasks, MaxTaskValues/len(r.cells))
	for {
		row, err := r.records.next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case r.isFiller(row):
		case row.hashed() && !r.isSpreadsheetError(row):
			r.readHashed(row)
		default:
			if err := r.readRow(row, &r.plain); err != nil {
				return err
			}
		}
		if r.plain.count()+r.hashed.count() > most {
			return fault.Inputf("%s has more than the limit of %d tasks; split the file", r.plain.file, most)
		}
	}
}

func (r *rowReader) result() (*table, error) {
	rows := &r.plain
	switch skipped := r.hashed.count(); {
	case rows.count() == 0 && r.hashedFault != nil:
		return nil, r.hashedFault
	case rows.count() == 0:
		rows = &r.hashed
	case skipped > 0:
		what := "this row, which starts"
		if skipped > 1 {
			what = fmt.Sprintf("this row and %d more that start", skipped-1)
		}
		rows.warnf(r.firstHashed, "skipping %s with #; to keep a label that starts with #, put it in quotes", what)
	}
	if rows.count() == 0 {
		return nil, fault.Inputf("%s has a header but no rows; add a row for each task", rows.file)
	}
	if r.rowNames.present {
		rows.warnf(r.header.line, "the header is a cell shorter than the rows, so each row's first cell is taken as its name, as R writes it")
	}
	return rows.table, rows.marks.check(rows.file, r.header.delimiter == ';' && len(r.header.cells) > 1)
}

func blank(cell string) bool { return strings.TrimSpace(cell) == "" }

// isFiller tells empty rows, code fences and repeats of the header.
func (r *rowReader) isFiller(row record) bool {
	return !slices.ContainsFunc(row.cells, func(cell string) bool { return !blank(cell) }) || row.cells[0] == codeFence ||
		slices.EqualFunc(row.cells, r.header.cells, func(cell, heading string) bool { return strings.TrimSpace(cell) == heading })
}

// isSpreadsheetError tells a row that starts with #N/A, #DIV/0! or their like from a comment.
func (r *rowReader) isSpreadsheetError(row record) bool {
	first := strings.TrimSpace(row.cells[0])
	if len(row.cells) < len(r.header.cells) || !spreadsheetError.MatchString(first) {
		return false
	}
	return strings.ContainsAny(first, "/!?") || slices.ContainsFunc(row.cells[1:], isNumber)
}

// readHashed keeps a line that starts with #, if it has a label there and numbers after it.
func (r *rowReader) readHashed(row record) {
	label := strings.TrimSpace(row.cells[0])
	if !slices.Contains(r.spare, 0) || strings.Count(label, "#") > 1 {
		return
	}
	hasNumber := func(cell int) bool { return cell < len(row.cells) && isNumber(row.cells[cell]) }
	if !slices.ContainsFunc(r.cells, hasNumber) {
		return
	}
	err := r.readRow(row, &r.hashed)
	if err == nil && r.firstHashed == 0 {
		r.firstHashed = row.line
	}
	if r.hashedFault == nil {
		r.hashedFault = err
	}
}

func (r *rowReader) readRow(row record, into *rowSet) error {
	cells, err := r.align(row)
	if err == nil {
		err = r.readNumbers(cells, row.line, &into.marks)
	}
	if err != nil {
		return fault.Inputf("%s:%d: %w", into.file, row.line, err)
	}
	into.add(r.numbers)
	return nil
}

// align returns the cells that stand under the headings.
func (r *rowReader) align(row record) ([]string, error) {
	cells := row.cells
	width := len(r.header.cells)
	for len(cells) > width && blank(cells[len(cells)-1]) {
		cells = cells[:len(cells)-1]
	}
	if r.plain.count() == 0 && !row.hashed() {
		r.rowNames = findRowNames(row, cells, r.header, !slices.Contains(r.spare, 0))
	}
	if r.rowNames.present && !row.hashed() {
		if !r.rowNames.continues(row, r.plain.count(), width) {
			return nil, errors.New("the first row has a name in front of its cells, but this row's cells do not line up with it; give every column a heading")
		}
		cells = row.cells[1:]
	}
	cells = r.dropRemark(cells)
	// A cell under an empty last heading is more likely a number split at its comma than a label.
	if len(cells) > width && slices.ContainsFunc(cells[width:], func(cell string) bool { return !blank(cell) }) ||
		len(cells) >= width && r.header.cells[width-1] == "" && !blank(cells[width-1]) {
		return nil, errors.New("the row has more cells than the header has names; name every column, and with decimal commas separate cells by semicolons")
	}
	return cells, nil
}

// dropRemark cuts a comment off the end of a row, as in "1.5,2  # measured twice".
func (r *rowReader) dropRemark(cells []string) []string {
	last := len(r.header.cells) - 1
	if len(cells) <= last {
		return cells
	}
	if before, _, hasRemark := strings.Cut(cells[last], "#"); hasRemark && isNumber(before) {
		cells[last] = before
		return cells[:last+1]
	}
	if len(cells) > last+1 && strings.HasPrefix(cells[last+1], "#") {
		return cells[:last+1]
	}
	return cells
}

func (r *rowReader) readNumbers(cells []string, line int, marks *decimalMarks) error {
	for _, cell := range r.spare {
		if cell < len(cells) && slices.Contains(summaryLabels, strings.ToLower(strings.Trim(cells[cell], " :"))) {
			return fmt.Errorf("the row %q looks like a summary, not a task; remove or relabel it", cells[cell])
		}
	}
	r.numbers = r.numbers[:0]
	for column, cell := range r.cells {
		name := r.plain.names[column]
		if cell >= len(cells) || blank(cells[cell]) {
			return fmt.Errorf("the row has no value for %s; fill it in or remove the row", name)
		}
		x, err := marks.read(cells[cell], line)
		if err != nil {
			return fmt.Errorf("column %s: %w", name, err)
		}
		r.numbers = append(r.numbers, x)
	}
	return nil
}

// rowNames tells whether each row starts with a name that has no heading, as R's write.table makes it.
type rowNames struct {
	present  bool
	counting bool // they are known only by counting from 1
}

// findRowNames looks at the first row. A stray cell at its end, or a number that
// is split at its comma, also makes a row too long, and must not shift the columns.
func findRowNames(row record, cells []string, h header, startsWithValue bool) rowNames {
	if bytes.HasSuffix(bytes.TrimSpace(row.text), []byte(`""`)) { // an empty text is still a cell
		cells = row.cells
	}
	switch {
	case len(cells) != len(h.cells)+1:
		return rowNames{}
	case h.quoted && row.text[0] == '"' && bytes.Count(row.text, []byte{'"'}) < 2*len(cells):
		return rowNames{present: true}
	case !isNumber(cells[0]):
		return rowNames{present: startsWithValue && !blank(cells[0])}
	}
	counting := cells[0] == "1" && h.delimiter != ',' && isNumber(cells[len(cells)-1])
	return rowNames{present: counting, counting: counting}
}

func (n rowNames) continues(row record, rowsBefore, width int) bool {
	return len(row.cells) > width && (!n.counting || row.cells[0] == fmt.Sprint(rowsBefore+1))
}

func newCSVReader(source io.Reader, delimiter rune) *csv.Reader {
	r := csv.NewReader(source)
	r.Comma = delimiter
	r.FieldsPerRecord = -1
	r.ReuseRecord = true
	r.TrimLeadingSpace = delimiter != '\t'
	return r
}

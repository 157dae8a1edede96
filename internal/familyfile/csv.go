package familyfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

var (
	groupedNumber = regexp.MustCompile(`^\D?\d{1,3}([.,' ’]\d{3})+([.,]\d+)?$`)
	summaryLabels = []string{"total", "totals", "grand total", "sum", "mean", "average"}
)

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
	r := rowReader{table: &table{file: file}}
	if r.header, err = findHeader(file, string(head), known); err != nil {
		return nil, err
	}
	if r.cells, err = r.header.bind(r.table, known); err != nil {
		return nil, err
	}
	for cell := range r.header.cells {
		if len(known.find(r.header.cells[cell])) == 0 {
			r.spare = append(r.spare, cell)
		}
	}
	r.csv = newCSVReader(csv.NewReader(io.MultiReader(bytes.NewReader(head[r.header.end:]), text)), r.header.delimiter)
	if err := r.readRows(); err != nil {
		return nil, err
	}
	if r.table.count() == 0 {
		return nil, fault.Inputf("%s has a header but no rows; add a row for each task", file)
	}
	return r.table, r.checkMarks()
}

// lineLimit refuses an endless line before encoding/csv has buffered it.
type lineLimit struct {
	file   string
	source io.Reader
	length int
}

func (l *lineLimit) Read(p []byte) (int, error) {
	n, err := l.source.Read(p)
	if end := bytes.LastIndexByte(p[:n], '\n'); end >= 0 {
		l.length = n - end
	} else if l.length += n; l.length > MaxLineLength {
		return 0, textio.TooLarge("a line of "+l.file, MaxLineLength)
	}
	return n, err
}

type rowReader struct {
	table        *table
	header       header
	csv          *csv.Reader
	cells, spare []int // where each column of the table is, and the ignored ones
	point, comma markUse
}

// markUse records how a file uses the point or the comma within numbers.
type markUse struct {
	decimal  bool   // in some number it can only be a decimal mark
	doubtful string // the place and text of the first number where it could group thousands
}

func (r *rowReader) place() string {
	line, _ := r.csv.FieldPos(0)
	return fmt.Sprintf("%s:%d", r.table.file, r.header.line+line)
}

func (r *rowReader) readRows() error {
	most := min(MaxTasks, MaxTaskValues/len(r.cells))
	for {
		record, err := r.csv.Read()
		if err != nil {
			return r.readError(err)
		}
		if r.skips(record) {
			continue
		}
		if r.table.count() == most {
			return fault.Inputf("%s has more than the limit of %d tasks; split the file", r.table.file, most)
		}
		if err := r.readRow(record); err != nil {
			return fault.Inputf("%s: %w", r.place(), err)
		}
	}
}

func (r *rowReader) readError(err error) error {
	var syntax *csv.ParseError
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case errors.As(err, &syntax):
		return fault.Inputf(`%s:%d: %w; put the whole cell in quotes and double each " inside it`, r.table.file, r.header.line+syntax.StartLine, syntax.Err)
	}
	return err
}

func blank(cell string) bool { return strings.TrimSpace(cell) == "" }

// skips tells empty rows, comments and repeats of the header from tasks.
func (r *rowReader) skips(record []string) bool {
	return !slices.ContainsFunc(record, func(cell string) bool { return !blank(cell) }) || r.isComment(record) ||
		slices.EqualFunc(record, r.header.cells, func(cell, heading string) bool { return strings.TrimSpace(cell) == heading })
}

// isComment must not take a label such as "#12", or a spreadsheet's "#N/A", for a comment.
func (r *rowReader) isComment(record []string) bool {
	switch first := record[0]; {
	case !strings.HasPrefix(first, "#"):
		return first == codeFence
	case slices.Contains(r.spare, 0):
		return len(record) <= slices.Min(r.cells)
	default:
		return len(record) < len(r.header.cells) || first == "#" || strings.HasPrefix(first, "# ")
	}
}

func (r *rowReader) readRow(record []string) error {
	width := len(r.header.cells)
	for len(record) > width && blank(record[len(record)-1]) {
		record = record[:len(record)-1]
	}
	// A cell under an empty last heading is more likely a number split at its comma than a label.
	if len(record) > width || len(record) == width && r.header.cells[width-1] == "" && !blank(record[width-1]) {
		return fmt.Errorf("the row has more cells than the header has names; name every column, and with decimal commas separate cells by semicolons")
	}
	for _, cell := range r.spare {
		if cell < len(record) && slices.Contains(summaryLabels, strings.ToLower(strings.Trim(record[cell], " :"))) {
			return fmt.Errorf("the row %q looks like a summary, not a task; remove or relabel it", record[cell])
		}
	}
	for column, cell := range r.cells {
		name := r.table.names[column]
		if cell >= len(record) || blank(record[cell]) {
			return fmt.Errorf("the row has no value for %s; fill it in or remove the row", name)
		}
		x, err := r.number(record[cell])
		if err != nil {
			return fmt.Errorf("column %s: %w", name, err)
		}
		r.table.numbers = append(r.table.numbers, x)
	}
	return nil
}

// number reads a point or a comma as the decimal mark, and leaves checkMarks to confirm that.
func (r *rowReader) number(cell string) (float64, error) {
	text, use := strings.TrimSpace(cell), &r.point
	if strings.Contains(text, ",") {
		text, use = strings.Replace(text, ",", ".", 1), &r.comma
	}
	x, err := textio.ParseNumber(text)
	if err != nil {
		if groupedNumber.MatchString(strings.TrimSpace(textio.Plain(cell))) {
			return 0, fmt.Errorf("%q has thousands separators; save numbers without them", textio.Shorten(cell))
		}
		return textio.ParseNumber(cell)
	}
	switch whole, fraction, marked := strings.Cut(text, "."); {
	case !marked:
	case len(fraction) != 3 || max(x, -x) < 1 || max(x, -x) >= 1000 || whole == "" || strings.ContainsAny(fraction, "eE"):
		use.decimal = true
	case use.doubtful == "":
		use.doubtful = r.place() + ": " + strconv.Quote(cell)
	}
	return x, nil
}

// checkMarks refuses a number such as 1,234 unless the file shows which reading is meant.
func (r *rowReader) checkMarks() error {
	doubtful := ""
	switch semicolons := r.header.delimiter == ';' && len(r.header.cells) > 1; {
	case r.point.doubtful != "" && r.comma.decimal:
		doubtful = r.point.doubtful
	case r.point.decimal || r.point.doubtful != "" || !r.comma.decimal && !semicolons:
		doubtful = r.comma.doubtful
	}
	if doubtful != "" {
		return fault.Inputf("%s could have a decimal mark or a thousands separator; use decimal points throughout, and no separators", doubtful)
	}
	return nil
}

package familyfile

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// lineLimit refuses an endless line before it has been buffered.
type lineLimit struct {
	file   string
	source io.Reader
	length int
}

func (l *lineLimit) Read(p []byte) (int, error) {
	n, err := l.source.Read(p)
	if end := bytes.LastIndexByte(p[:n], '\n'); end >= 0 {
		l.length = n - end
		return n, err
	}
	l.length += n
	if l.length > MaxLineLength {
		return 0, textio.TooLarge("a line of "+l.file, MaxLineLength)
	}
	return n, err
}

// record is a row or a comment. It is valid until the next is read.
type record struct {
	line  int    // where it starts, from 1
	text  []byte // without leading spaces
	cells []string
}

func (r record) hashed() bool { return r.text[0] == '#' }

// records hands encoding/csv one record at a time. Left to read a whole file, it would
// refuse a comment for a stray quote, and buffer all that follows a quote left open.
type records struct {
	file      string
	delimiter rune
	source    *bufio.Reader
	line      int // the last one read

	text    []byte
	pending bytes.Reader
	parser  *csv.Reader
}

func newRecords(file string, body io.Reader, h header) *records {
	r := &records{file: file, delimiter: h.delimiter, source: bufio.NewReader(body), line: h.line}
	r.parser = newCSVReader(&r.pending, h.delimiter)
	return r
}

// next returns the next record that is not empty, or io.EOF.
func (r *records) next() (record, error) {
	row, err := r.nextText()
	if err != nil {
		return row, err
	}
	r.pending.Reset(row.text)
	row.cells, err = r.parser.Read()
	syntax, isSyntax := errors.AsType[*csv.ParseError](err)
	switch {
	case !isSyntax:
		return row, err
	case row.hashed() && row.line == r.line:
		row.cells = strings.Split(strings.TrimSpace(string(row.text)), string(r.delimiter))
		return row, nil
	}
	return row, r.badQuotes(row.line, syntax.Err)
}

func (r *records) badQuotes(line int, cause error) error {
	return fault.Inputf(`%s:%d: %w; put the whole cell in quotes and double each " inside it`, r.file, line, cause)
}

// nextText reads a line, and further lines while a quoted cell is open.
func (r *records) nextText() (record, error) {
	var row record
	for len(row.text) == 0 || row.text[0] == '\n' {
		r.text = r.text[:0]
		if err := r.appendLine(); err != nil {
			return row, err
		}
		row = record{line: r.line, text: bytes.TrimLeft(r.text, " ")}
	}
	if row.hashed() && !r.quotesAfterNumbers(row.text) {
		return row, nil
	}
	quote := []byte{'"'}
	for quotes := bytes.Count(r.text, quote); quotes%2 == 1; {
		end := len(r.text)
		err := r.appendLine()
		if errors.Is(err, io.EOF) || len(r.text) > MaxLineLength {
			return row, r.badQuotes(row.line, errors.New("a quote is never closed"))
		}
		if err != nil {
			return row, err
		}
		quotes += bytes.Count(r.text[end:], quote)
	}
	row.text = bytes.TrimLeft(r.text, " ")
	return row, nil
}

// quotesAfterNumbers tells a row such as #1,2.5,"a note, whose quote may run on, from a comment.
func (r *records) quotesAfterNumbers(line []byte) bool {
	before, _, found := strings.Cut(string(line), string(r.delimiter)+`"`)
	return found && r.delimiter != ' ' && slices.ContainsFunc(strings.Split(before, string(r.delimiter)), isNumber)
}

// appendLine adds a line to text, with a line end even if the file lacks its last.
func (r *records) appendLine() error {
	start := len(r.text)
	r.line++
	for {
		part, err := r.source.ReadSlice('\n')
		r.text = append(r.text, part...)
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case errors.Is(err, io.EOF) && len(r.text) > start:
			r.text = append(r.text, '\n')
			return nil
		default:
			return err
		}
	}
}

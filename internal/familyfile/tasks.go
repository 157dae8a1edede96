package familyfile

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// WithTasks returns the family with one task for each row of a CSV file, whose columns
// name parameters and states. A value without a column keeps its expression, and
// if that is random Warnings says so. The file name is for messages.
func (m *Family) WithTasks(file string, data []byte) (*Family, error) {
	if len(data) > MaxTasksFileSize {
		return nil, textio.TooLarge(file, MaxTasksFileSize)
	}
	return m.ReadTasks(file, bytes.NewReader(data))
}

// WithTasksFile is WithTasks for a file on disk, of which it keeps only the numbers in memory.
func (m *Family) WithTasksFile(path string) (*Family, error) {
	file, err := textio.Open(path, MaxTasksFileSize)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return m.ReadTasks(path, file)
}

// ReadTasks is WithTasks for a stream.
func (m *Family) ReadTasks(file string, raw io.Reader) (*Family, error) {
	names := make([]string, len(m.values))
	for i, sym := range m.values {
		names[i] = sym.name
	}
	rows, err := readTable(file, raw, names)
	if err != nil {
		return nil, err
	}
	return compile(m.doc, rows)
}

// attach gives a model the table that it was compiled for, and says what the table leaves open.
func (m *Family) attach(t *table) error {
	m.warnings = append(m.warnings, t.warnings...)
	known := map[string]*symbol{}
	for _, sym := range m.values {
		known[sym.name] = sym
	}
	var replaced, random []string
	for _, name := range t.names {
		if known[name] == nil {
			return fault.Inputf("%s has a column %s, which the family no longer has; set sizes before reading tasks", t.file, name)
		}
		if known[name].entry.set {
			replaced = append(replaced, name)
		}
	}
	var columns []int32
	for _, i := range m.needed {
		if node := m.task.nodes[i]; node.Op == opColumn {
			columns = append(columns, node.A)
		} else if node.Op > opColumn {
			random = append(random, m.task.origins[i].name)
		}
	}
	random = slices.Compact(random)
	switch {
	case columns == nil:
		return fault.Inputf("%s: no column affects the equations or the initial state; add columns for %s",
			t.file, listed(slices.Concat(m.system.Parameters, m.system.States)))
	case random != nil && t.unknown != nil:
		return fault.Inputf("%s has no column for %s, but has the unknown %s; rename the columns to match, or remove the unknown ones",
			t.file, listed(random), listed(t.unknown))
	case random != nil:
		m.warnings = append(m.warnings, fmt.Sprintf("%s has no column for %s, so each row draws that at random from the family; "+
			"add a column, or set a fixed value", t.file, listed(random)))
	}
	if replaced != nil {
		m.warnings = append(m.warnings, fmt.Sprintf("setting %s has no effect, because %s has a column for it", listed(replaced), t.file))
	}
	m.rows = newRowSplit(t, columns)
	return nil
}

// HasTasks tells whether the tasks come from a CSV file.
func (m *Family) HasTasks() bool { return m.rows != nil }

// TasksCSV returns the tasks as a plain CSV file that WithTasks reads back exactly, or "" if they are drawn.
// That can take gigabytes unless CheckSplit has passed them.
func (m *Family) TasksCSV() string {
	var text strings.Builder
	for line := range m.taskLines {
		text.Write(line)
	}
	return text.String()
}

// SameTasks tells whether TasksCSV would return text, without building it.
func (m *Family) SameTasks(text string) bool {
	for line := range m.taskLines {
		if len(text) < len(line) || text[:len(line)] != string(line) {
			return false
		}
		text = text[len(line):]
	}
	return text == ""
}

func (m *Family) taskLines(yield func([]byte) bool) {
	if m.rows == nil {
		return
	}
	var header bytes.Buffer
	_ = csv.NewWriter(&header).WriteAll([][]string{m.rows.names}) // a Buffer never fails
	line := header.Bytes()
	for i := 0; yield(line) && i < m.rows.count(); i++ {
		line = line[:0]
		for _, x := range m.rows.row(i) {
			line = append(strconv.AppendFloat(line, x, 'g', -1, 64), ',')
		}
		line[len(line)-1] = '\n'
	}
}

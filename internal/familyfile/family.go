// Package familyfile reads a family of ODEs and supplies its tasks, drawn from
// distributions or taken from a CSV file. Errors in input match fault.ErrInput.
package familyfile

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// Family is a family of initial value problems. It is immutable and safe for concurrent use.
type Family struct {
	doc                        *document
	horizon, smallest, largest float64
	system                     *ode.System
	warnings                   []string

	values  []*symbol // every parameter, then every initial value
	task    graph     // computes them
	outputs []int32   // the node for each row of a batch
	needed  []int32   // the nodes that those depend on
	rows    *rowSplit // nil without a CSV file
}

// Parse reads a family file. The file name is for messages, and names a family that has no name.
func Parse(file string, data []byte) (*Family, error) {
	if len(data) > MaxFileSize {
		return nil, textio.TooLarge(file, MaxFileSize)
	}
	text, err := textio.Decode(file, data)
	if err != nil {
		return nil, err
	}
	doc, err := readDocument(file, text)
	if err != nil {
		return nil, err
	}
	doc.guessed = textio.IsLegacy(data)
	return compile(doc, nil)
}

// Name returns the family's name: one line of the user's text.
func (m *Family) Name() string { return m.doc.prose("name") }

// Description returns one line about the family, or "".
func (m *Family) Description() string { return m.doc.prose("description") }

// Horizon returns the end time. Trajectories start at 0.
func (m *Family) Horizon() float64 { return m.horizon }

// Steps returns the range of step sizes. Its ends may be equal.
func (m *Family) Steps() (smallest, largest float64) { return m.smallest, m.largest }

// System returns the right-hand side, which the caller must not change. Its
// parameters are those that vary between tasks and that the equations read.
func (m *Family) System() *ode.System { return m.system }

// Source returns a family file, with overrides applied, that parses to the same model.
// Tasks from a CSV file are not in it: see TasksCSV.
func (m *Family) Source() string { return m.doc.text }

// Warnings returns what the user should know about the family and its CSV file.
func (m *Family) Warnings() []string { return slices.Clone(m.warnings) }

// Package familyfile reads a family of ODEs and supplies its tasks, drawn from
// distributions or taken from a CSV file. Errors in input match fault.ErrInput.
package familyfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// Family is a family of initial value problems. It is immutable and safe for concurrent use.
type Family struct {
	doc                        *document
	horizon, smallest, largest float64
	system                     *ode.System
	origins                    []*symbol // whose expression first needed each node of the system
	warnings                   []string

	values []*symbol // every parameter, then every initial value
	task   graph     // computes them
	drawn  []int32   // the node for each row of a batch
	needed []int32   // the nodes that those depend on
	rows   *rowSplit // nil without a CSV file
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
	if err != nil && textio.IsLegacy(data) {
		return nil, fmt.Errorf("%w. The file is not UTF-8, which may be the cause: save it as UTF-8", err)
	}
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

// HasSteps reports whether the file gives its step sizes. Otherwise they are from a thousandth to a hundredth of the horizon.
func (m *Family) HasSteps() bool { return m.doc.setting("step") != nil }

// CheckSteps reports why the family's step sizes do not suit training or judging. Other work need not care.
func (m *Family) CheckSteps() error {
	blamed, step := m.doc.setting("horizon"), m.doc.setting("step")
	if step != nil && (step.set || !blamed.set) {
		blamed = step
	}
	dimension := len(m.system.States)
	switch count := math.Round(m.horizon / m.smallest); {
	case m.largest > m.horizon:
		return blamed.errorf("the largest step, %g, is longer than the horizon, %g; lower step or raise horizon", m.largest, m.horizon)
	case count > MaxHorizonSteps:
		return blamed.errorf("a horizon of %g takes %.6g steps of %g, above the limit of %d; raise the smallest step or lower horizon",
			m.horizon, count, m.smallest, MaxHorizonSteps)
	case m.HeldHorizon() == 0:
		return blamed.errorf("the largest step is %.6g of the smallest, which for %d states is above the limit of %d values in a trajectory; narrow the range to a factor of %d",
			m.largest/m.smallest, dimension, MaxTrajectory, m.HeldSteps())
	}
	return nil
}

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

// Package model is what the importers share: a system of ODEs under its author's
// names, whatever format it came from, and the writing of it as a family file.
package model

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

// Limits on a model file. The family that is written has limits of its own.
const (
	MaxFileSize   = 32 << 20  // bytes
	MaxParts      = 1_000_000 // XML elements, or terms once arrays and sums are written out
	MaxNesting    = 1000      // of XML elements, or of brackets
	MaxNameLength = 256       // bytes
	MaxArguments  = 1000      // of a function
)

// Role says which section of the family file a symbol goes in.
type Role int

// The roles.
const (
	Parameter  Role = iota // constant in time
	State                  // has a Slope
	Definition             // computed from the others at each time
	Output                 // a definition that only a column shows
	Function               // has Arguments
	argument               // of a function; known only in its body
)

// Symbol is one named thing. Formulas point to it, so that its name can be changed last.
type Symbol struct {
	Name     string
	Invented bool   // the name is not the author's, so it yields to theirs
	Label    string // the author's description: any text
	Line     int

	Role      Role
	Value     *Formula // for a parameter or state, at t = 0; for a function, its body
	Slope     *Formula
	Arguments []*Symbol
	Column    bool // solving is to show it

	// Unusable says why it has no value. That is an error only if something reads it.
	Unusable error
}

// Model is a model file's content.
type Model struct {
	File, Name, Description string
	Symbols                 []*Symbol
	Horizon, Step           float64 // 0 where the file gives none
	Notes                   []string

	helpers map[string]*Symbol // by body
}

// Add appends a symbol, and returns it.
func (m *Model) Add(s Symbol) *Symbol {
	m.Symbols = append(m.Symbols, &s)
	return &s
}

// Errorf returns an error in the input at a line of the model file.
func (m *Model) Errorf(line int, format string, args ...any) error {
	return fault.Inputf("%s:%d: %s", m.File, line, Prose(fmt.Sprintf(format, args...)))
}

// mostNotes keeps a remark that holds for each of a thousand species from burying the rest.
const mostNotes = 20

// Notef records what the user should know about a line of the model file.
func (m *Model) Notef(line int, format string, args ...any) {
	note := fmt.Sprintf("%s:%d: %s", m.File, line, Prose(fmt.Sprintf(format, args...)))
	switch {
	case slices.Contains(m.Notes, note):
	case len(m.Notes) < mostNotes:
		m.Notes = append(m.Notes, note)
	case len(m.Notes) == mostNotes:
		m.Notes = append(m.Notes, fmt.Sprintf("%s:%d: from here on, further notes on single lines are left out", m.File, line))
	}
}

// Helper returns a call of a function that the family language lacks, given in that
// language as "name(x, y) = body". The function is added to the model once.
func (m *Model) Helper(line int, definition string, args ...*Formula) *Formula {
	head, body, _ := strings.Cut(definition, ") = ")
	if m.helpers[body] == nil {
		name, arguments, _ := strings.Cut(head, "(")
		helper := m.Add(Symbol{Name: name, Invented: true, Line: line, Role: Function, Value: &Formula{op: verbatim, text: body}})
		for argument := range strings.SplitSeq(arguments, ", ") {
			helper.Arguments = append(helper.Arguments, &Symbol{Name: argument})
		}
		if m.helpers == nil {
			m.helpers = map[string]*Symbol{}
		}
		m.helpers[body] = helper
	}
	return Invoke(m.helpers[body], args...)
}

// Finish leaves out the functions and unusable symbols that nothing reads, and settles the names.
func (m *Model) Finish() error {
	if err := m.prune(); err != nil {
		return err
	}
	if !slices.ContainsFunc(m.Symbols, func(s *Symbol) bool { return s.Role == State }) {
		if !slices.ContainsFunc(m.Symbols, func(s *Symbol) bool { return s.Column || s.Role == Output }) {
			return fault.Inputf("%s has no differential equation, and nothing to compute; check that it is the right file", m.File)
		}
		m.Add(Symbol{Name: "clock", Invented: true, Line: 1, Role: State, Value: Number(0), Slope: Number(1)})
		m.Notes = append(m.Notes, "the model has no differential equation, so a clock stands in as its only state")
	}
	return m.settleNames()
}

func (m *Model) prune() error {
	needed := map[*Symbol]bool{}
	var pending []*Symbol
	need := func(s *Symbol) {
		if !needed[s] {
			needed[s] = true
			pending = append(pending, s)
		}
	}
	for _, s := range m.Symbols {
		if s.Role == State || s.Column || s.Role != Function && s.Unusable == nil {
			need(s)
		}
	}
	for i := 0; i < len(pending); i++ {
		s := pending[i]
		if s.Unusable != nil {
			return s.Unusable
		}
		s.Value.Reads(need)
		s.Slope.Reads(need)
	}
	m.Symbols = slices.DeleteFunc(m.Symbols, func(s *Symbol) bool { return !needed[s] })
	return nil
}

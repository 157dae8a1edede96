package model

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

var notInName = regexp.MustCompile(`[^A-Za-z0-9_]`)

// IsName reports whether text can stand in a family file as it is, as a key and in an expression.
func IsName(text string) bool { return text != "" && asName(text) == text }

func asName(text string) string {
	name := notInName.ReplaceAllString(text, "_")
	if name == "" || name[0] <= '9' {
		return "_" + name
	}
	return name
}

// reserved reports whether the family language needs a name for itself.
func reserved(name string, role Role) bool {
	if role != Function {
		return name == Time.Name && role != argument
	}
	name = strings.ToLower(name)
	_, isBuiltin := ode.Named(name)
	return isBuiltin || slices.Contains([]string{"sum", "not", "uniform", "normal"}, name)
}

// namer hands out names. One that it makes up differs from all others by more than letter case.
type namer struct {
	taken, folded map[string]bool
	tried         map[string]int // the last number put after a stem
}

func newNamer() namer {
	return namer{taken: map[string]bool{}, folded: map[string]bool{}, tried: map[string]int{}}
}

func (n namer) take(name string) {
	n.taken[name] = true
	n.folded[strings.ToLower(name)] = true
}

// keeps takes a symbol's name if it can stand.
func (n namer) keeps(s *Symbol) bool {
	if s.Invented || !IsName(s.Name) || n.taken[s.Name] || reserved(s.Name, s.Role) {
		return false
	}
	n.take(s.Name)
	return true
}

// rename gives a symbol the first that is free of x, x_, x_2, x_3, …
func (n namer) rename(s *Symbol) {
	stem := asName(s.Name)
	s.Name = stem
	for n.folded[strings.ToLower(s.Name)] || reserved(s.Name, s.Role) {
		n.tried[stem]++
		s.Name = stem + "_"
		if n.tried[stem] > 1 {
			s.Name += strconv.Itoa(n.tried[stem])
		}
	}
	n.take(s.Name)
}

func (m *Model) settleNames() error {
	names := newNamer()
	var displaced []*Symbol
	for _, s := range m.Symbols {
		if len(s.Name) > MaxNameLength && !s.Invented {
			return m.Errorf(s.Line, "the name %s is longer than the limit of %d characters; shorten it", textio.Shorten(s.Name), MaxNameLength)
		}
		if !names.keeps(s) {
			displaced = append(displaced, s)
		}
	}
	for _, s := range displaced {
		old := s.Name
		names.rename(s)
		if !s.Invented && s.Role != Function {
			m.Notef(s.Line, "%s is called %s in the family, where that name is taken or not allowed", old, s.Name)
		}
	}
	for _, s := range m.Symbols {
		if s.Role == Function {
			settleArguments(s)
		}
	}
	return nil
}

// settleArguments keeps a function's arguments from hiding anything else that its body reads.
func settleArguments(function *Symbol) {
	names := newNamer()
	names.take("pi")
	for _, s := range function.Arguments {
		s.Role = argument
	}
	function.Value.Reads(func(s *Symbol) {
		if s.Role != argument {
			names.take(s.Name)
		}
	})
	for _, s := range function.Arguments {
		if !names.keeps(s) {
			names.rename(s)
		}
	}
}

// Prose makes any text one line of printable characters.
func Prose(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " ")
}

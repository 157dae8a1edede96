package familyfile

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// sample has its parameters on lines 6 and 7, initial values on 10 and 11, and equations on 14 and 15.
const sample = `name = "sample"
horizon = 2.0
step = [0.01, 0.1]

[parameters]
rate = "uniform(1, 2)"
drag = -0.5

[initial]
u = "uniform(-4, -3)"
v = "2*u"

[equations]
u = "v"
v = "drag*v - rate*u"
`

func edited(replacements ...string) string {
	return strings.NewReplacer(replacements...).Replace(sample)
}

func parse(t testing.TB, text string, assignments ...string) *Family {
	t.Helper()
	m, err := Parse("f.toml", []byte(text))
	if err == nil {
		m, err = m.Set(assignments...)
	}
	if err != nil {
		t.Fatalf("%v\n%.500s", err, text)
	}
	return m
}

func builtin(t testing.TB, name string, assignments ...string) *Family {
	t.Helper()
	m, err := Builtin(name)
	if err != nil {
		t.Fatal(err)
	}
	return parse(t, m.Source(), assignments...)
}

func withTasks(t testing.TB, m *Family, text string) *Family {
	t.Helper()
	m, err := m.WithTasks("t.csv", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%.500s", err, text)
	}
	return m
}

// draw returns the values of each parameter and state by name.
func draw(t testing.TB, m *Family, seed uint64, split Split, first, n int) map[string][]float64 {
	t.Helper()
	tasks, err := m.Draw(seed, split, first, n)
	if err != nil {
		t.Fatal(err)
	}
	if shape := tasks.Shape(); !slices.Equal(shape, []int{m.System().Rows(), n}) {
		t.Fatalf("shape %v", shape)
	}
	rows := map[string][]float64{}
	for row := range m.System().Rows() {
		rows[m.rowName(row)] = tasks.Data().([]float64)[row*n : (row+1)*n]
	}
	return rows
}

func slope(m *Family, t float64, params, y []float64) []float64 {
	out := make([]float64, len(y))
	m.System().Slope(t, params, y, out)
	return out
}

func wantClose(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-13*(1+math.Abs(b)) }) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an input error with %q", err, parts)
			return
		}
	}
}

func wantWarning(t *testing.T, m *Family, part string) {
	t.Helper()
	if got := strings.Join(m.Warnings(), "\n"); !strings.Contains(got, part) || part == "" && got != "" {
		t.Errorf("warnings %q, want %q", got, part)
	}
}

// spelled is a system as text, in which a NaN equals itself.
func spelled(s *ode.System) string {
	if s == nil {
		return ""
	}
	return fmt.Sprint(s.Nodes, s.Slopes, s.Parameters, s.States, s.Scales, s.Outputs) + spelled(s.Observer)
}

func wantSame(t *testing.T, what string, got, want *Family) {
	t.Helper()
	facts := func(m *Family) []any {
		all := []any{m.Name(), m.Description(), m.horizon, m.smallest, m.largest, spelled(m.System())}
		if tasks, err := m.Draw(7, All, 0, min(4, m.Available(All))); err == nil {
			all = append(all, tasks.Float64s())
		}
		return all
	}
	if !reflect.DeepEqual(facts(got), facts(want)) {
		t.Errorf("%s:\n got %v\nwant %v", what, facts(got), facts(want))
	}
}

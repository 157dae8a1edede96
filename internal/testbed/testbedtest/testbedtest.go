// Package testbedtest puts families on the CPU for tests.
package testbedtest

import (
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// Family reads a built-in family's name, or the lines of a family file with
// semicolons between them, and applies the assignments.
func Family(tb testing.TB, family string, assignments ...string) *familyfile.Family {
	tb.Helper()
	m, err := familyfile.Load(family)
	if strings.Contains(family, "=") {
		m, err = familyfile.Parse("test.toml", []byte(strings.ReplaceAll(family, "; ", "\n")))
	}
	if err == nil && len(assignments) > 0 {
		m, err = m.Set(assignments...)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

// Open returns the family on that many threads, and leaves its session's error to the caller.
func Open(tb testing.TB, m *familyfile.Family, threads int) *testbed.Testbed {
	session, err := kernels.Open(tb.Context(), kernels.Options{Device: "cpu", Threads: threads})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := session.Close(); err != nil {
			tb.Error(err)
		}
	})
	return testbed.New(session, m, 1)
}

// New opens a Family on one thread. The test fails if the session does.
func New(tb testing.TB, family string, assignments ...string) *testbed.Testbed {
	tb.Helper()
	p := Open(tb, Family(tb, family, assignments...), 1)
	tb.Cleanup(func() {
		if err := p.Session.Err(); err != nil {
			tb.Error(err)
		}
	})
	return p
}

// Classical returns a method of the catalogue.
func Classical(tb testing.TB, name string) *tableau.Tableau {
	tb.Helper()
	method, ok := tableau.Classical(name)
	if !ok {
		tb.Fatalf("no classical method is named %s", name)
	}
	return method
}

// Task returns one column of a batch, as its parameters and its initial state.
func Task(b *testbed.Batch, task int) (params, initial []float64) {
	column := Column(b.Tasks.Float64s(), b.N, task)
	return column[:len(b.System.Parameters)], column[len(b.System.Parameters):]
}

// Column returns one task's entries from rows of n.
func Column(rows []float64, n, task int) (column []float64) {
	for at := task; at < len(rows); at += n {
		column = append(column, rows[at])
	}
	return column
}

// Step takes one step as a textbook does, in plain Go. It also returns the slopes
// that it evaluated, and after them the slope at the new point.
func Step(p *testbed.Testbed, method *tableau.Tableau, params []float64, t, h float64, y []float64) (next []float64, slopes [][]float64) {
	nodes := append(method.C(), 1)
	for stage, node := range nodes {
		row := method.B
		if stage < method.Stages() {
			row = method.A[stage]
		}
		next = append(next[:0], y...)
		for j, k := range slopes {
			for i := range next {
				next[i] += h * row[j] * k[i]
			}
		}
		slopes = append(slopes, make([]float64, len(y)))
		p.System.Slope(t+node*h, params, next, slopes[stage])
	}
	return next, slopes
}

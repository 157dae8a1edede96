// Package tableau holds explicit Runge–Kutta methods, with or without memory: their coefficients,
// their file format, a catalogue of published ones, their analysis, and exporters to other solvers.
package tableau

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

const (
	maxStages = 32
	// maxCoefficient is far above any useful method's, and keeps the analysis finite.
	maxCoefficient = 1e9
)

// Tableau is an explicit Runge–Kutta method of s stages. One step of size h from (t, y) is
//
//	k[i]  = f(t + c[i]·h, y + h·Σⱼ A[i][j]·k[j])
//	y_new = y + h·Σᵢ B[i]·k[i]
//
// where c holds the row sums of A.
type Tableau struct {
	Name   string
	Source string      // where the coefficients come from
	A      [][]float64 // s×s, zero on and above the diagonal
	B      []float64
	// BEmbedded, if not nil, weights a second solution whose distance from y_new estimates
	// the error. It has s entries, or s+1 when f(t+h, y_new) serves as an extra stage.
	BEmbedded []float64
	Memory    *Memory   // nil unless steps also read earlier ones
	Training  *Training // nil unless the method was learned
}

// Stages is the number of slopes in one step. Each is an evaluation of f, unless Reduced drops it.
func (t *Tableau) Stages() int { return len(t.B) }

// C returns the nodes: the sums of the rows of A, taken from left to right, and what memory adds to them.
func (t *Tableau) C() []float64 {
	c := make([]float64, len(t.A))
	for i, row := range t.A {
		for _, x := range row {
			c[i] += x
		}
	}
	if t.Memory != nil && t.flaw() == nil {
		packed := t.packed()
		for i := range c {
			c[i] = scheme.Node(packed, i)
		}
	}
	return c
}

// Reduced returns the same method without a last stage that is only the slope at the new point, as
// books print pairs. The next step starts with that slope, so it costs nothing. With no such stage it returns t.
func (t *Tableau) Reduced() *Tableau {
	last := t.Stages() - 1
	if t.flaw() != nil || t.Memory != nil || last == 0 || !slices.Equal(t.A[last], t.B) {
		return t
	}
	reduced := *t
	reduced.A, reduced.B = scheme.Unpack(scheme.Pack(t.A, t.B[:last]))
	if len(t.BEmbedded) > t.Stages() {
		reduced.BEmbedded = slices.Clone(t.BEmbedded[:last+1])
		reduced.BEmbedded[last] += t.BEmbedded[last+1]
	}
	return &reduced
}

// Validate checks that t is an explicit method of 1 to 32 stages with finite coefficients.
// It asks for no order: the weights need not even sum to 1.
func (t *Tableau) Validate() error {
	if found := t.flaw(); found != nil {
		return fault.Inputf("%s", found.message)
	}
	return nil
}

// A flaw is a reason that a tableau is invalid, and the part of its file that is to blame.
type flaw struct {
	part    string
	message string
}

func flawIn(part, format string, args ...any) *flaw {
	return &flaw{part: part, message: part + " " + fmt.Sprintf(format, args...)}
}

func rowName(i int, matrix string) string { return fmt.Sprintf("row %d of %s", i+1, matrix) }

func (t *Tableau) flaw() *flaw {
	s := t.Stages()
	if s < 1 || s > maxStages {
		return flawIn("b", "has %d weights; give one per stage, for 1 to %d stages", s, maxStages)
	}
	if len(t.A) != s {
		return flawIn("a", "has %d rows but b has %d weights; give one of each per stage", len(t.A), s)
	}
	for i, row := range t.A {
		if len(row) != s {
			return flawIn(rowName(i, "a"), "has %d entries; give %d, one per stage", len(row), s)
		}
		if found := outOfRange(rowName(i, "a"), row); found != nil {
			return found
		}
		for j := i; j < s; j++ {
			if row[j] != 0 {
				return flawIn(rowName(i, "a"), "has %v in column %d; only explicit methods are supported, "+
					"so entries on and above the diagonal must be 0", row[j], j+1)
			}
		}
	}
	if found := outOfRange("b", t.B); found != nil {
		return found
	}
	switch n := len(t.BEmbedded); {
	case t.Memory != nil && t.BEmbedded != nil:
		return flawIn("b_embedded", "is for adaptive steps, but a method with memory needs equal ones; remove it")
	case t.Memory != nil:
		return t.Memory.flaw(s)
	case t.BEmbedded == nil:
		return nil
	case n != s && n != s+1:
		return flawIn("b_embedded", "has %d weights; give %d, or %d if the last is for the slope at the new point", n, s, s+1)
	case slices.Equal(t.BEmbedded[:s], t.B) && (n == s || t.BEmbedded[s] == 0):
		return flawIn("b_embedded", "equals b, so it would estimate every error as 0; remove it")
	}
	return outOfRange("b_embedded", t.BEmbedded)
}

func outOfRange(part string, values []float64) *flaw {
	for j, x := range values {
		if math.IsNaN(x) || math.Abs(x) > maxCoefficient {
			return flawIn(part, "has %v as entry %d; coefficients must lie within ±%g", x, j+1, maxCoefficient)
		}
	}
	return nil
}

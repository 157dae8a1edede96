// Package tableau holds explicit Runge–Kutta methods: their coefficients, their file
// format, a catalogue of classical ones, their analysis, and exporters to other solvers.
package tableau

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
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

// Memory lets a method also read the last m states and their slopes, which earlier steps have paid for.
// The point of stage i, and y_new as row s, each gain
//
//	Σₗ States[i][l−1]·(yₙ₋ₗ − yₙ) + h·Σₗ Slopes[i][l−1]·f(tₙ₋ₗ, yₙ₋ₗ)      l = 1 … m
type Memory struct {
	Slopes, States [][]float64 // (s+1)×m, with a first row of zeros
	Starter        *Tableau    // the plain method that takes the first m steps
}

// Stages is the number of evaluations of f in one step.
func (t *Tableau) Stages() int { return len(t.B) }

// C returns the nodes: the sums of the rows of A, taken from left to right.
func (t *Tableau) C() []float64 {
	c := make([]float64, len(t.A))
	for i, row := range t.A {
		for _, x := range row {
			c[i] += x
		}
	}
	return c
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
	return &flaw{part, part + " " + fmt.Sprintf(format, args...)}
}

func rowName(i int) string { return fmt.Sprintf("row %d of a", i+1) }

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
			return flawIn(rowName(i), "has %d entries; give %d, one per stage", len(row), s)
		}
		if found := outOfRange(rowName(i), row); found != nil {
			return found
		}
		for j := i; j < s; j++ {
			if row[j] != 0 {
				return flawIn(rowName(i), "has %v in column %d; only explicit methods are supported, "+
					"so entries on and above the diagonal must be 0", row[j], j+1)
			}
		}
	}
	if found := outOfRange("b", t.B); found != nil || t.BEmbedded == nil {
		return found
	}
	switch n := len(t.BEmbedded); {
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

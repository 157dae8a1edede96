package export

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// Method is a valid explicit method and what solvers want to be told about it.
type Method struct {
	Name           string // reaches the output only through Identifier
	Facts          []Fact
	A              [][]float64
	B, C           []float64
	BEmbedded      []float64   // nil, or one weight per stage, or one more for the slope at the new point
	Slopes, States [][]float64 // nil without memory
	Starter        *Method
	Order          int // the order to expect in use; at least 1
	ControlOrder   int // the error estimate shrinks like h^(ControlOrder+1)
	RealStability  float64
	LargestStep    float64 // that a controller should take; 0 for no limit
}

// Fact is a line of the opening comment. A user's text in Value must have been through Quote.
type Fact struct{ Label, Value string }

// Quote makes any text safe in a line comment. Line breaks and invisible characters
// become escapes, and the closing quote keeps a backslash from joining the next line.
func Quote(text string) string { return fmt.Sprintf("%.200q", text) }

// Header is the opening comment, with each line led by mark. No fact is in the first
// two lines, where Python looks for the file's encoding.
func (m Method) Header(mark string) string {
	kind := "Runge-Kutta method"
	if m.Starter != nil {
		kind += " with memory"
	}
	lines := []string{mark + " An explicit " + kind + ", exported by rknn-gpu.", mark}
	for _, fact := range m.Facts {
		lines = append(lines, fmt.Sprintf("%s %-16s %s", mark, fact.Label+":", fact.Value))
	}
	return strings.Join(lines, "\n")
}

var notAlphanumeric = regexp.MustCompile(`[^a-z0-9]+`)

// Identifier is the name in a form that every language accepts. The prefix keeps it
// clear of keywords and leading digits.
func (m Method) Identifier() string {
	words := strings.Trim(notAlphanumeric.ReplaceAllString(strings.ToLower(m.Name), "_"), "_")
	if words == "" {
		words = "method"
	}
	return strings.TrimRight(fmt.Sprintf("rknn_%.40s", words), "_")
}

// Stages is the number of stages.
func (m Method) Stages() int { return len(m.B) }

// UsesNewSlope reports whether the error estimate needs the slope at the new point.
func (m Method) UsesNewSlope() bool { return len(m.BEmbedded) > len(m.B) }

// ErrorWeights is b − b̂, with an entry for each embedded weight.
func (m Method) ErrorWeights() []float64 {
	weights := padded(m.B, len(m.BEmbedded))
	for i, x := range m.BEmbedded {
		weights[i] -= x
	}
	return weights
}

// Extended is the same method with the slope at the new point as its last stage.
// A solver that reuses that stage as the next step's first pays nothing for it.
func (m Method) Extended() Method {
	m.A, m.B = scheme.Unpack(scheme.Extend(scheme.Pack(m.A, m.B)))
	m.C = append(slices.Clip(m.C), 1)
	if m.BEmbedded != nil {
		m.BEmbedded = padded(m.BEmbedded, len(m.B))
	}
	return m
}

func padded(values []float64, n int) []float64 {
	longer := make([]float64, n)
	copy(longer, values)
	return longer
}

// checkForDiffrax makes, with a remedy, the checks that Diffrax makes by bare assertions.
func (m Method) checkForDiffrax() error {
	const remedy = "correct the weights, or export to python, whose step also runs on JAX arrays"
	if total := sum(m.B); math.Abs(total-1) > 1e-5 {
		return fault.Inputf("cannot export to diffrax: it needs weights that sum to 1, and b sums to %v; %s", total, remedy)
	}
	if gap := sum(m.ErrorWeights()); math.Abs(gap) > 1e-8 {
		return fault.Inputf("cannot export to diffrax: it needs b and b_embedded to have the same sum, and they differ by %.3g; %s", gap, remedy)
	}
	return nil
}

func sum(values []float64) float64 {
	total := 0.0
	for _, x := range values {
		total += x
	}
	return total
}

package export

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

// memoryFormats are those that can hold a method with memory. The other targets take only a tableau.
var memoryFormats = []string{"c", "go", "python", "scipy", "latex"}

// Memory is the number of past steps that a step reads.
func (m Method) Memory() int {
	if m.Starter == nil {
		return 0
	}
	return len(m.Slopes[0])
}

// MostStages is the larger of the method's stages and the starter's.
func (m Method) MostStages() int { return max(m.Stages(), m.Starter.Stages()) }

// WorkVectors counts a point, the slopes of a step, and the past states and slopes.
func (m Method) WorkVectors() int { return 1 + m.MostStages() + 2*m.Memory() }

// SameStepSquared is the square of the relative change up to which a step size is the same one: that
// of a difference of two times, a million steps from the start.
func (Method) SameStepSquared() string { return "1e-18" }

// Point is a row's point, with index after each vector's name. Past states are y1, y2, … and their slopes f1, f2, ….
func (m Method) Point(row int, index string) string {
	weights := m.B
	if row < m.Stages() {
		weights = m.A[row]
	}
	states, slopes := "", weightedTerms(weights, "k%d"+index)
	if m.Starter != nil {
		states = weightedTerms(m.States[row], fmt.Sprintf("(y%%d%s - y%[1]s)", index))
		slopes += weightedTerms(m.Slopes[row], "f%d"+index)
	}
	if slopes == "" {
		return "y" + index + states
	}
	return fmt.Sprintf("y%s%s + h * (%s%s)", index, states, strings.Trim(slopes[:3], " +"), slopes[3:])
}

// weightedTerms is ± weights[j]·name for each weight but zeros, where the pattern numbers the names from 1.
func weightedTerms(weights []float64, pattern string) (terms string) {
	for j, weight := range weights {
		if weight != 0 {
			terms += signedTerm(weight, fmt.Sprintf(pattern, j+1))
		}
	}
	return terms
}

// templateFor names the template that writes the method in a known format.
func (m Method) templateFor(format string) (string, error) {
	switch {
	case m.Starter == nil || format == "scipy":
		return format + ".tmpl", nil
	case slices.Contains(memoryFormats, format):
		return format + "-memory.tmpl", nil
	}
	return "", fault.OnCommandLine("--memory 0", fault.Inputf("cannot export to %s: it takes only a plain tableau, and this method has memory; export to one of %s, or train without memory",
		format, strings.Join(memoryFormats, ", ")))
}

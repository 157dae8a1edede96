package export

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// number is the shortest floating-point literal that reads back as x.
func number(x float64) string {
	if math.IsInf(x, 1) {
		return "Inf" // only Julia is told a stability interval, and spells it so
	}
	literal := strconv.FormatFloat(x, 'g', -1, 64)
	if !strings.ContainsAny(literal, ".e") {
		literal += ".0"
	}
	return literal
}

func list(values []float64) string { return join(values, ", ") }

func join(values []float64, separator string) string {
	literals := make([]string, len(values))
	for i, x := range values {
		literals[i] = number(x)
	}
	return strings.Join(literals, separator)
}

// stageTime is t + node·step.
func stageTime(node float64, step string) string {
	if node == 0 {
		return "t"
	}
	return "t" + signedTerm(node, step)
}

func signedTerm(factor float64, name string) string {
	sign := " + "
	if factor < 0 {
		sign = " - "
	}
	if math.Abs(factor) == 1 {
		return sign + name
	}
	return sign + number(math.Abs(factor)) + " * " + name
}

// odeintTerms keeps each statement within the longest sum that odeint's algebras have.
const odeintTerms = 12

// odeintSum gives the statements that set target to base + dt·Σ weights[j]·kⱼ, for any
// of odeint's state types. An empty base stands for zero.
func odeintSum(target, base string, weights []float64) []string {
	var used []int
	for j, weight := range weights {
		if weight != 0 {
			used = append(used, j)
		}
	}
	if used == nil {
		used = []int{0}
	}
	var statements []string
	for chunk := range slices.Chunk(used, odeintTerms) {
		types, vectors, factors := "Time", []string{target}, []string{}
		if base != "" {
			types, vectors, factors = "Value, Time", append(vectors, base), append(factors, "1.0")
		}
		for _, j := range chunk {
			slope := "k1"
			if j > 0 {
				slope = fmt.Sprintf("m_k%d.m_v", j+1)
			}
			vectors = append(vectors, slope)
			factors = append(factors, fmt.Sprintf("dt * Value(%s)", number(weights[j])))
		}
		statements = append(statements, fmt.Sprintf(
			"this->m_algebra.for_each%d(%s,\n            typename Operations::template scale_sum%d<%s>(%s));",
			len(vectors), strings.Join(vectors, ", "), len(factors), types, strings.Join(factors, ", ")))
		base = target
	}
	return statements
}

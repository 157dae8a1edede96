package tableau

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
	"github.com/rknn-gpu/rknn-gpu/tableau/internal/export"
)

// Formats lists the formats that Export writes.
func Formats() []string { return export.Formats() }

// Export writes the method as source code in one of Formats, at full precision, headed
// by a comment with its family, step range and orders. It writes nothing if the tableau
// is invalid or the format cannot hold it.
func (t *Tableau) Export(w io.Writer, format string) error {
	if err := t.Validate(); err != nil {
		return err
	}
	if !strings.EqualFold(format, "latex") { // which shows the tableau as it was typed
		t = t.Reduced()
	}
	analysis := t.Analyze()
	method := export.Method{
		Name: t.Name, A: t.A, B: t.B, C: t.C(), BEmbedded: t.BEmbedded,
		Facts:         t.facts(analysis),
		Order:         max(1, analysis.ClassicalOrder),
		RealStability: float64(analysis.RealStability),
	}
	if t.Memory != nil {
		starter := t.Memory.Starter
		method.Slopes, method.States = t.Memory.Slopes, t.Memory.States
		method.Starter = &export.Method{A: starter.A, B: starter.B, C: starter.C()}
	}
	if t.Training != nil {
		// A learned method may give up its orders by a hair, yet rival the classical ones in
		// its step range. SUNDIALS limits the degree of its interpolant by what it is told.
		method.Order = max(method.Order, t.Training.FamilyOrder, min(t.Stages(), 4))
		method.LargestStep = min(max(0, trees.Reach*t.Training.Step[1]), math.MaxFloat64)
	}
	if t.BEmbedded != nil {
		method.ControlOrder = trees.ControlOrder(t.A, t.B, t.BEmbedded)
	}
	return export.Write(w, format, method)
}

func (t *Tableau) facts(analysis Analysis) []export.Fact {
	var facts []export.Fact
	add := func(label, value string) { facts = append(facts, export.Fact{Label: label, Value: value}) }
	if t.Name != "" {
		add("Name", export.Quote(t.Name))
	}
	if t.Source != "" {
		add("Source", export.Quote(t.Source))
	}
	add("Stages", strconv.Itoa(t.Stages()))
	if t.Memory != nil {
		add("Memory", fmt.Sprintf("%d; a starter of %d stages and classical order %d takes that many steps first",
			len(t.Memory.Slopes[0]), t.Memory.Starter.Stages(), t.Memory.Starter.Analyze().ClassicalOrder))
		if _, published := Classical(t.Memory.Starter.Name); t.Training != nil && !published {
			add("Starter", "learned for the first steps from t = 0 at the trained step; after a reset elsewhere it is less accurate")
		}
		add("Jumps", "reset where y or f jumps; a control loop whose inputs jump every step wants a method without memory (--memory 0)")
	}
	add("Classical order", fmt.Sprintf("%d, on every smooth ODE", analysis.ClassicalOrder))
	if analysis.EmbeddedOrder != nil {
		add("Embedded order", fmt.Sprintf("%d, on every smooth ODE", *analysis.EmbeddedOrder))
	}
	if t.Training == nil {
		add("Family", "none recorded")
		return facts
	}
	add("Family", export.Quote(t.Training.FamilyName))
	add("Family order", fmt.Sprintf("%d, on this family alone", t.Training.FamilyOrder))
	if step := t.Training.Step; step[0] == step[1] {
		add("Step", fmt.Sprintf("%v; at another, or on other ODEs, a classical method may do better", step[0]))
	} else {
		add("Step range", fmt.Sprintf("%v to %v; outside it, or on other ODEs, a classical method may do better", step[0], step[1]))
	}
	if horizon := t.Training.horizon(); horizon > 0 {
		add("Horizon", fmt.Sprintf("%v; over a longer time, a classical method may do better", horizon))
	}
	return facts
}

// horizon is 0 if it is unknown. Older files have it only in their family.
func (t *Training) horizon() float64 {
	if t.Horizon > 0 {
		return t.Horizon
	}
	family, err := familyfile.Parse(t.FamilyName, []byte(t.Family))
	if err != nil {
		return 0
	}
	return family.Horizon()
}

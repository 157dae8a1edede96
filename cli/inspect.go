package cli

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/stability"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func (c *console) inspect() *cli.Command {
	return &cli.Command{
		Name: "inspect", Usage: "show a tableau's orders, error norm and stability", ArgsUsage: "TABLEAU", Action: c.runInspect,
		Description: example("inspect rk4", "inspect mine.json --family square"),
		Flags:       slices.Concat(familyFlags("the tableau's own"), deviceFlags("1")),
	}
}

type inspection struct {
	Name   string `json:"name"`
	Stages int    `json:"stages"`
	// Evaluations is a step's cost, which is a stage less if the last stage is the next step's first.
	Evaluations int `json:"evaluations_per_step"`
	Memory      int `json:"memory"`
	tableau.Analysis
	StarterOrder *int `json:"starter_order,omitempty"`
	// Region is the real and imaginary parts of points on the edge of the stability region's upper half.
	Region          [][2]float64     `json:"stability_region"`
	Family          string           `json:"family,omitempty"`
	FamilyOrder     *int             `json:"family_order"`
	SeriesResiduals []tableau.Number `json:"series_residuals,omitempty"`
	Tableau         *tableau.Tableau `json:"tableau"`
}

// onlyTableau loads the one argument.
func onlyTableau(ctx *cli.Context) (*tableau.Tableau, error) {
	names, err := arguments(ctx, 1, 1)
	if err != nil {
		return nil, err
	}
	return tableau.Load(names[0])
}

func (c *console) runInspect(ctx *cli.Context) error {
	t, err := onlyTableau(ctx)
	if err != nil {
		return err
	}
	report := inspect(t)
	if t.Training != nil || slices.ContainsFunc([]string{"family", "set", "tasks"}, ctx.IsSet) {
		f, err := chosenFamily(ctx, t)
		if err != nil {
			return err
		}
		order, residuals, err := engine.FamilyOrder(ctx.Context, f, t, c.options(ctx, 1))
		if err != nil {
			return err
		}
		report.Family, report.FamilyOrder, report.SeriesResiduals = f.Name(), &order, residuals
	}
	return c.answer(report, report.print)
}

func inspect(t *tableau.Tableau) inspection {
	r := inspection{Name: t.Name, Stages: t.Stages(), Evaluations: t.Reduced().Stages(), Analysis: t.Analyze(), Tableau: t}
	if t.Memory != nil {
		r.Memory = len(t.Memory.Slopes[0])
		r.StarterOrder = new(t.Memory.Starter.Analyze().ClassicalOrder)
	}
	for _, z := range r.recurrence().Outline(outlineRays) {
		r.Region = append(r.Region, [2]float64{real(z), imag(z)})
	}
	return r
}

func (r inspection) recurrence() stability.Recurrence {
	if r.Memory == 0 {
		return stability.Recurrence{r.StabilityPolynomial}
	}
	return r.StabilityRecurrence
}

func (r inspection) title() string {
	title := fmt.Sprintf("%s: %d stages", r.Name, r.Stages)
	if r.Stages == 1 {
		title = strings.TrimSuffix(title, "s")
	}
	switch {
	case r.Memory > 0:
		return fmt.Sprintf("%s, memory %d", title, r.Memory)
	case r.Evaluations < r.Stages:
		return fmt.Sprintf("%s, at %d evaluations of f a step, since the last is the next step's first", title, r.Evaluations)
	}
	return title
}

func (r inspection) print(w io.Writer) {
	fmt.Fprintf(w, "%s\n\n", r.title())
	printTableau(w, r.Tableau)
	fmt.Fprintln(w)
	familyOrder := "name a family with --family"
	if r.FamilyOrder != nil {
		familyOrder = fmt.Sprintf("%d on %s", *r.FamilyOrder, r.Family)
	}
	if r.FamilyOrder != nil && len(r.SeriesResiduals) == 0 {
		familyOrder = "unknown, since no solution of " + r.Family + " moves"
	}
	t := newTable(w)
	t.row("Classical order\t%d", r.ClassicalOrder)
	t.row("Family order\t%s", familyOrder)
	if r.EmbeddedOrder != nil {
		t.row("Embedded classical order\t%d", *r.EmbeddedOrder)
	}
	if r.StarterOrder != nil {
		t.row("Starter's classical order\t%d, so a whole solution has at most order %d", *r.StarterOrder, *r.StarterOrder+1)
	}
	t.row("Principal error norm\t%.6g", r.PrincipalErrorNorm)
	if r.Memory == 0 {
		t.row("Stability polynomial\t%s", polynomial(r.StabilityPolynomial))
	} else {
		r.printMemory(t)
	}
	t.row("Real stability interval\t%.6g", r.RealStability)
	t.row("Imaginary stability interval\t%.6g", r.ImaginaryStability)
	t.row("")
	t.row("order\tlargest tree residual\terror norm\tseries residual on the family")
	for i := range max(len(r.Residuals), len(r.SeriesResiduals)) {
		trees, series := "\t", ""
		if i < len(r.Residuals) {
			trees = fmt.Sprintf("%.2e\t%.2e", r.Residuals[i].Largest, r.Residuals[i].ErrorNorm)
		}
		if i < len(r.SeriesResiduals) {
			series = fmt.Sprintf("%.2e", r.SeriesResiduals[i])
		}
		t.row("%d\t%s\t%s", i+1, trees, series)
	}
	t.end()
	printRegion(w, r.recurrence(), r.Region)
}

func (r inspection) printMemory(t table) {
	var roots []string
	largest := 0.0
	for _, root := range r.ParasiticRoots {
		largest = max(largest, math.Hypot(root[0], root[1]))
		text := fmt.Sprintf("%.4g", root[0]+0) // not -0
		if root[1] != 0 {
			text += fmt.Sprintf("%+.4gi", root[1])
		}
		roots = append(roots, text)
	}
	verdict := "zero-stable"
	switch {
	case !r.recurrence().Stable(0):
		verdict = "NOT zero-stable: errors grow however small the step"
	case largest > 1-onTheCircle:
		verdict = "on the unit circle, so errors never die away"
	}
	t.row("Parasitic roots\t%s", strings.Join(roots, ", "))
	t.row("Largest parasitic root\t%.4g, %s", largest, verdict)
	t.row("Stability recurrence\ty[n+1] = (%s) y[n]", polynomial(r.StabilityRecurrence[0]))
	for l, p := range r.StabilityRecurrence[1:] {
		t.row("\t       + (%s) y[n-%d]", polynomial(p), l+1)
	}
}

// onTheCircle allows for a double root, which keeps only half its digits.
const onTheCircle = 1e-7

// polynomial writes coefficients that start with the constant.
func polynomial[Number ~float64](coefficients []Number) string {
	text := fmt.Sprintf("%.6g", coefficients[0])
	for k, x := range coefficients[1:] {
		term := strings.TrimPrefix(fmt.Sprintf("%.6g z", max(x, -x)), "1 ")
		if k > 0 {
			term += fmt.Sprint("^", k+1)
		}
		if x > 0 {
			text += " + " + term
		} else if x < 0 {
			text += " - " + term
		}
	}
	return text
}

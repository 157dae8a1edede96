package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/engine"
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
	tableau.Analysis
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
	report := inspection{Name: t.Name, Stages: t.Stages(), Analysis: t.Analyze(), Tableau: t}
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

func (r inspection) print(w io.Writer) {
	fmt.Fprintf(w, "%s: %d stages\n\n", r.Name, r.Stages)
	printTableau(w, r.Tableau)
	fmt.Fprintln(w)
	familyOrder := "name a family with --family"
	if r.FamilyOrder != nil {
		familyOrder = fmt.Sprintf("%d on %s", *r.FamilyOrder, r.Family)
	}
	t := newTable(w)
	t.row("Classical order\t%d", r.ClassicalOrder)
	t.row("Family order\t%s", familyOrder)
	if r.EmbeddedOrder != nil {
		t.row("Embedded classical order\t%d", *r.EmbeddedOrder)
	}
	t.row("Principal error norm\t%.6g", r.PrincipalErrorNorm)
	if r.StabilityPolynomial != nil {
		t.row("Stability polynomial\t%s", polynomial(r.StabilityPolynomial))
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
}

// polynomial writes coefficients that start with the constant 1.
func polynomial[Number ~float64](coefficients []Number) string {
	text := "1"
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

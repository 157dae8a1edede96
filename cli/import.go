package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

func (c *console) importModel() *cli.Command {
	return &cli.Command{
		Name: "import", Usage: "write a family file from an SBML or XPPAUT model", ArgsUsage: "MODEL", Action: c.runImport,
		Description: "MODEL is SBML of level 2 or 3, or an XPPAUT .ode file. A trial solve proposes the steps and scales.\n\n" +
			example("import model.xml --horizon 100 --vary 10% --out model.toml", "train --family model.toml"),
		Flags: []cli.Flag{
			positive("horizon", "end at time `T`", "XPPAUT's total; for SBML, a guess"),
			&cli.StringFlag{Name: "vary", Usage: "let nonzero parameters and initial values range by a `PERCENTAGE` either way, as in 10%", DefaultText: "fixed"},
			file("out", "write to `FILE`, not to standard output"),
		},
	}
}

// importAnswer is the JSON document of import.
type importAnswer struct {
	Name       string     `json:"name"`
	States     []string   `json:"states"`
	Parameters []string   `json:"parameters"`
	Outputs    []string   `json:"outputs"`
	Horizon    float64    `json:"horizon"`
	Step       [2]float64 `json:"step"`
	Stiff      bool       `json:"stiff"`
	Notes      []string   `json:"notes"`
	Source     string     `json:"source"`
	Out        string     `json:"out"`
}

func (c *console) runImport(ctx *cli.Context) error {
	args, err := arguments(ctx, 1, 1)
	if err != nil {
		return err
	}
	options, out := family.ImportOptions{Horizon: ctx.Float64("horizon")}, ctx.String("out")
	if ctx.IsSet("vary") {
		options.Vary, err = variation(ctx.String("vary"))
		if err != nil {
			return err
		}
	}
	if err := checkOutputs(ctx, out); err != nil {
		return err
	}
	options.Progress = func(fraction float64) { c.progress.update(engine.Progress{Phase: "trial solve", Fraction: fraction}) }
	imported, err := family.Import(ctx.Context, args[0], options)
	if err != nil {
		return err
	}
	c.progress.clear()
	for _, note := range imported.Notes {
		fmt.Fprintln(c.log, "note:", note)
	}
	f := imported.Family
	if out != "" {
		if err := c.save(out, []byte(f.Source())); err != nil {
			return err
		}
	}
	listed := func(names []string) []string { return append([]string{}, names...) } // [] in JSON, not null
	answer := importAnswer{
		Name: f.Name(), States: f.States(), Parameters: listed(f.Parameters()), Outputs: listed(f.Outputs()),
		Horizon: f.Horizon(), Stiff: imported.Stiff, Notes: listed(imported.Notes), Source: f.Source(), Out: out,
	}
	answer.Step[0], answer.Step[1] = f.Steps()
	return c.answer(answer, answer.print)
}

func (a importAnswer) print(w io.Writer) {
	if a.Out == "" {
		fmt.Fprint(w, a.Source)
		return
	}
	fmt.Fprintf(w, "Wrote %s. States: %d. Parameters that vary: %d. Horizon: %g. Steps: %g to %g.\n",
		outputName(a.Out), len(a.States), len(a.Parameters), a.Horizon, a.Step[0], a.Step[1])
}

// variation reads 10% or 0.1.
func variation(text string) (float64, error) {
	digits, isPercentage := strings.CutSuffix(strings.TrimSpace(textio.Plain(text)), "%")
	x, err := textio.ParseNumber(digits)
	switch {
	case err != nil:
		return 0, fault.Inputf("--vary is %q; write a percentage, as in 10%%", textio.Shorten(text))
	case isPercentage:
		return x / 100, nil
	case x >= 1:
		return 0, fault.Inputf("--vary is %g, which as a fraction is %g%%; for a percentage write %[1]g%%", x, 100*x)
	}
	return x, nil
}

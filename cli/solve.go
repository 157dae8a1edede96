package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

func (c *console) solve() *cli.Command {
	return &cli.Command{
		Name: "solve", Usage: "integrate an ensemble with a tableau, and write CSV", ArgsUsage: "TABLEAU", Action: c.runSolve,
		Description: example("solve mine.json --samples 100000 --out final.csv", "solve vern7 --family lotka --rtol 1e-6 --tasks runs.csv --every 0.1"),
		Flags: slices.Concat(familyFlags("the tableau's own"), []cli.Flag{
			positive("step", "take steps of size `H`; with a tolerance, the first to try", "a learned method's own"),
			positive("rtol", "control each task's step to this relative `TOLERANCE`", "1e-3 with --atol"),
			positive("atol", "the absolute `TOLERANCE`", "rtol/1000"),
			positive("max-step", "keep adaptive steps at or below `H`", "the family's largest step if the equations read t"),
			count("samples", "solve `N` tasks", "1000, or all rows of --tasks"),
			toggle("trajectories", "write every step, not only the last"),
			positive("every", "write a row at each multiple of `DT`", "none"),
			file("out", "write the CSV to `FILE`, not to standard output"),
		}, deviceFlags("1")),
	}
}

func (c *console) runSolve(ctx *cli.Context) error {
	t, err := onlyTableau(ctx)
	if err != nil {
		return err
	}
	f, err := chosenFamily(ctx, t)
	if err != nil {
		return err
	}
	path := ctx.String("out")
	if err := checkOutputs(ctx, path); err != nil {
		return err
	}
	if c.json && path == "" {
		return fault.Inputf("the CSV and the JSON summary cannot share standard output; add --out FILE.csv")
	}
	out, err := c.create(cmp.Or(path, "-"))
	if err != nil {
		return err
	}
	defer out.Discard()

	o := engine.SolveOptions{Options: c.options(ctx, 1), Step: ctx.Float64("step"), Rtol: ctx.Float64("rtol"), Atol: ctx.Float64("atol"),
		MaxStep: ctx.Float64("max-step"), Samples: ctx.Int("samples"), Trajectories: ctx.Bool("trajectories"), Every: ctx.Float64("every"),
		Progress: c.progress.show}
	rows := &solutionWriter{w: out, parameters: f.Parameters(), states: f.States(), outputs: f.Outputs(), trajectories: o.Trajectories || o.Every > 0}
	summary, err := engine.Solve(ctx.Context, f, t, o, rows.write)
	if err != nil {
		return err
	}
	if err := out.Commit(); err != nil {
		return err
	}
	return c.answer(struct {
		engine.SolveSummary
		Out string `json:"out"`
	}{summary, path}, func(io.Writer) {
		fmt.Fprintf(c.log, "Solved %d tasks on %s with %d evaluations of f; wrote %s\n", summary.Tasks, summary.Device, summary.Evaluations, outputName(cmp.Or(path, "-")))
	})
}

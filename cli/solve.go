package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

func (c *console) solve() *cli.Command {
	return &cli.Command{
		Name: "solve", Usage: "integrate an ensemble with a tableau, and write CSV", ArgsUsage: "TABLEAU", Action: c.runSolve,
		Description: example("solve mine.json --step 0.05 --samples 100000 --out final.csv", "solve dopri5 --family lotka --rtol 1e-6 --tasks runs.csv --trajectories"),
		Flags: slices.Concat(familyFlags("the tableau's own"), []cli.Flag{
			positive("step", "take steps of size `H`; with a tolerance, the first to try", "none"),
			positive("rtol", "control each task's step to this relative `TOLERANCE`", "1e-3 with --atol"),
			positive("atol", "the absolute `TOLERANCE`", "rtol/1000"),
			count("samples", "solve `N` tasks", "1000, or all rows of --tasks"),
			toggle("trajectories", "write every step, not only the last"),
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
	buffered := bufio.NewWriterSize(c.out, 1<<16)
	w, finish := io.Writer(buffered), buffered.Flush
	if path != "" {
		out, err := textio.Create(path)
		if err != nil {
			return err
		}
		defer out.Discard()
		w, finish = out, out.Commit
	}

	o := engine.SolveOptions{Options: c.options(ctx, 1), Step: ctx.Float64("step"), Rtol: ctx.Float64("rtol"), Atol: ctx.Float64("atol"),
		Samples: ctx.Int("samples"), Trajectories: ctx.Bool("trajectories")}
	rows := &solutionWriter{w: w, parameters: f.Parameters(), states: f.States(), trajectories: o.Trajectories}
	summary, err := engine.Solve(ctx.Context, f, t, o, rows.write)
	if err != nil {
		return err
	}
	if err := finish(); err != nil {
		return err
	}
	return c.answer(struct {
		engine.SolveSummary
		Out string `json:"out"`
	}{summary, path}, func(io.Writer) {
		fmt.Fprintf(c.log, "Solved %d tasks on %s with %d evaluations of f; wrote %s\n", summary.Tasks, summary.Device, summary.Evaluations, cmp.Or(path, "standard output"))
	})
}

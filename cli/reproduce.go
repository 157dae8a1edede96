package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/reproduce"
)

func (c *console) reproduce() *cli.Command {
	return &cli.Command{
		Name: "reproduce", Usage: "repeat the experiments of Guo et al. (2022), and test their claims", Action: c.runReproduce,
		Description: "The experiments are " + strings.Join(reproduce.Names(), ", ") + ".\nA claim that does not hold is a result, and not a failure of the run.\n\n" +
			example("reproduce", "reproduce --only order --out order-barrier"),
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "out", Usage: "write index.html and the CSV files in `DIR`", Value: "reproduction", TakesFile: true},
			&cli.StringSliceFlag{Name: "only", Usage: "run only the experiment of this `NAME`"},
		}, deviceFlags("1")),
	}
}

func (c *console) runReproduce(ctx *cli.Context) error {
	if _, err := arguments(ctx, 0, 0); err != nil {
		return err
	}
	result, failure := reproduce.Run(ctx.Context, reproduce.Options{
		Options: c.options(ctx, 1), Only: ctx.StringSlice("only"), Folder: ctx.String("out"), Progress: c.progress.show})
	if result == nil {
		return failure
	}
	return cmp.Or(c.answer(result, func(w io.Writer) { printReproduction(w, result) }), failure)
}

func printReproduction(w io.Writer, r *reproduce.Result) {
	for _, e := range r.Experiments {
		fmt.Fprintf(w, "%s: %s (%s)\n", e.Name, e.Title, e.Source)
		for _, c := range e.Claims {
			measured := c.Measured
			if c.Tally() != "" {
				measured += "; met by " + c.Tally()
			}
			if c.Search != "" {
				measured += "; default search: " + c.Search
			}
			fmt.Fprintf(w, "  %-8s  %s\n  %-8s    %s\n", c.Verdict(), c.Says, "", measured)
			if c.Note != "" {
				fmt.Fprintf(w, "  %-8s    %s\n", "", c.Note)
			}
		}
		fmt.Fprintln(w)
	}
	if len(r.Unfinished) > 0 {
		fmt.Fprintf(w, "The run stopped before it finished %s.\n", strings.Join(r.Unfinished, ", "))
	}
	fmt.Fprintf(w, "%s That took %.0f s on %s.\n", r.Summary(), r.Seconds, r.Device)
	if r.Page != "" {
		fmt.Fprintf(w, "The criteria and the charts are in %s, with CSV files beside it.\n", r.Page)
	}
}

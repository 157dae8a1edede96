package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const maxCompared = 32

func (c *console) eval() *cli.Command {
	return &cli.Command{
		Name: "eval", Usage: "judge tableaux on a family, against the classical methods", ArgsUsage: "TABLEAU...", Action: c.runEval,
		Description: "A TABLEAU is a file, or a classical name such as rk4.\n\n" + example("eval mine.json --report mine.html", "eval mine.json rk4 --family pendulum --set 'g=uniform(15, 20)'"),
		Flags:       slices.Concat(familyFlags("the tableau's own"), []cli.Flag{count("samples", "test on `N` tasks", "256"), reportFlag()}, deviceFlags("the tableau's own")),
	}
}

func (c *console) runEval(ctx *cli.Context) error {
	names, err := arguments(ctx, 1, maxCompared)
	if err != nil {
		return err
	}
	methods := make([]*tableau.Tableau, len(names))
	for i, name := range names {
		if methods[i], err = tableau.Load(name); err != nil {
			return err
		}
	}
	learned := methods[max(0, slices.IndexFunc(methods, func(t *tableau.Tableau) bool { return t.Training != nil }))]
	f, err := chosenFamily(ctx, learned)
	if err != nil {
		return err
	}
	if err := checkOutputs(ctx, ctx.String("report")); err != nil {
		return err
	}
	distinguish(methods, names)
	o := engine.EvalOptions{Options: c.options(ctx, 0), Samples: ctx.Int("samples")}
	verdicts, err := engine.Evaluate(ctx.Context, f, o, methods...)
	if err != nil {
		return err
	}
	return cmp.Or(c.answerVerdicts(verdicts), c.writeReport(ctx, func(ctx context.Context) ([]byte, error) {
		return report.Evaluation(ctx, f, methods, verdicts, o.Threads)
	}))
}

func (c *console) answerVerdicts(verdicts []*engine.Verdict) error {
	if len(verdicts) == 1 {
		return c.answer(verdicts[0], func(w io.Writer) { printFullVerdict(w, verdicts[0]) })
	}
	return c.answer(map[string][]*engine.Verdict{"verdicts": verdicts}, func(w io.Writer) {
		for _, v := range verdicts {
			printFullVerdict(w, v)
			fmt.Fprintln(w)
		}
		printComparison(w, verdicts)
	})
}

// distinguish calls tableaux that share a name by their arguments instead.
func distinguish(methods []*tableau.Tableau, arguments []string) {
	uses := map[string]int{}
	for _, t := range methods {
		uses[t.Name]++
	}
	for i, t := range methods {
		if uses[t.Name] > 1 {
			t.Name = arguments[i]
		}
	}
}

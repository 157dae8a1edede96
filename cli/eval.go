package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const maxCompared = 32

func (c *console) eval() *cli.Command {
	return &cli.Command{
		Name: "eval", Usage: "judge tableaux on a family, against the published methods", ArgsUsage: "TABLEAU...", Action: c.runEval,
		Description: "A TABLEAU is a file, or a classical name such as rk4.\n\n" + example("eval mine.json --report mine.html", "eval mine.json rk4 --family pendulum --set 'g=uniform(15, 20)'"),
		Flags: slices.Concat(familyFlags("the tableau's own"),
			[]cli.Flag{stepFlag(), count("samples", "test on `N` tasks", "256"), reportFlag()}, deviceFlags("the tableau's own")),
	}
}

func stepFlag() cli.Flag {
	return positive("step", "take exactly the step size `H`, with the horizon cut to whole steps", "the family's range")
}

// withStep applies stepFlag to the family.
func withStep(ctx *cli.Context, f *family.Family) (*family.Family, error) {
	if !ctx.IsSet("step") {
		return f, nil
	}
	step, horizon := ctx.Float64("step"), (*familyfile.Family)(f).Horizon()
	if step > horizon {
		return nil, fault.Inputf("--step is %g, longer than the horizon, %g; take a smaller step, or add --set horizon=%g", step, horizon, step)
	}
	return f.Set("step=" + strconv.FormatFloat(step, 'g', -1, 64))
}

func (c *console) runEval(ctx *cli.Context) error {
	names, err := arguments(ctx, 1, maxCompared)
	if err != nil {
		return err
	}
	methods := make([]*tableau.Tableau, len(names))
	for i, name := range names {
		methods[i], err = tableau.Load(name)
		if err != nil {
			return err
		}
	}
	learned := methods[max(0, slices.IndexFunc(methods, func(t *tableau.Tableau) bool { return t.Training != nil }))]
	f, err := chosenFamily(ctx, learned)
	if err != nil {
		return err
	}
	f, err = withStep(ctx, f)
	if err != nil {
		return err
	}
	if err := checkOutputs(ctx, ctx.String("report")); err != nil {
		return err
	}
	distinguish(methods, names)
	o := engine.EvalOptions{Options: c.options(ctx, 0), Samples: ctx.Int("samples"), Progress: c.progress.show}
	verdicts, err := engine.Evaluate(ctx.Context, f, o, methods...)
	if err != nil {
		return err
	}
	if seed := verdicts[0].Seed; ctx.IsSet("seed") && seed != o.Seed {
		c.warn(fmt.Sprintf("--seed 0 stands for the seed of training, so seed %d ran; choose any other for fresh tasks", seed))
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

package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report"
	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const defaultFamily = "vanderpol"

func (c *console) train() *cli.Command {
	return &cli.Command{
		Name: "train", Usage: "learn an integrator for a family, judge it and save it", Action: c.runTrain,
		Description: example("train --family pendulum --error 1e-6 --out mine.json", "train --family pendulum --stages 4 --out mine.json", "train --method paper --family square --stages 2 --order 3"),
		Flags: slices.Concat(familyFlags(defaultFamily), []cli.Flag{
			positive("error", "choose the stages, memory and step that reach the relative error `E` in the fewest evaluations", "none"),
			count("stages", fmt.Sprint("`N` evaluations of f in each step, up to ", scheme.MaxStages), "3; with --error: free"),
			&cli.IntFlag{Name: "memory", Usage: fmt.Sprint("each step also reads `M` past states and their slopes, up to ", scheme.MaxMemory), DefaultText: "0; with --error: free"},
			stepFlag(),
			&cli.StringFlag{Name: "method", Usage: "`NAME` is search, or paper for Guo et al.'s RK-NN", DefaultText: "search"},
			count("order", "require family order `P`, up to 10; paper: the regulariser's order", "free; paper or --embedded: the classical one"),
			count("classical-order", "require order `P` on every ODE", "free"),
			toggle("embedded", "also learn an error estimate, for adaptive steps"),
			count("samples", "train on `N` tasks", "by cost, up to 1024; paper: 3000"),
			count("steps", "take at most `N` optimiser steps; search: in each round", "by round; paper: 30000"),
			count("starts", "search from `N` starting points", "by cost, 8 to 512"),
			&cli.Float64Flag{Name: "tolerance", Usage: "stop when `γ` (search: the ratio to the best classical method) is below this; 0 never stops", DefaultText: "0; paper: 1e-4"},
			&cli.Float64Flag{Name: "loss-weight", Usage: "paper: weight `W` of the scaled error; 0 switches it off", DefaultText: "1"},
			&cli.Float64Flag{Name: "taylor-weight", Usage: "paper: weight `W` of the Taylor regulariser; 0 switches it off", DefaultText: "5000"},
			count("loss-steps", "paper: take the loss after `N` integration steps", "1"),
			&cli.StringFlag{Name: "reference", Usage: "paper: `NAME` of the classical method whose error scales the loss", DefaultText: "by stages"},
			positive("learning-rate", "paper: Adam's first `RATE`", "0.1"),
			file("from", "take the family, settings and seed from a learned tableau's `FILE`"),
			&cli.StringFlag{Name: "out", Usage: "save the tableau in `FILE`", DefaultText: "FAMILY-STAGES.json; with --error: FAMILY-E.json", TakesFile: true},
			reportFlag(),
			file("checkpoint", "keep the run's position in `FILE`"),
			toggle("resume", "continue from the checkpoint"),
			file("dump-ptx", "write each kernel to `DIR` as PTX, with or without a GPU"),
		}, deviceFlags("1")),
	}
}

// trainOptions lays the flags over the settings of an earlier run, if there is one.
func (c *console) trainOptions(ctx *cli.Context, earlier *tableau.Tableau) engine.TrainOptions {
	o := engine.TrainOptions{Options: c.options(ctx, 1), Checkpoint: ctx.String("checkpoint"), Resume: ctx.Bool("resume"), Progress: c.progress.show}
	if earlier != nil {
		o.Options, o.Settings = c.options(ctx, earlier.Training.Seed), earlier.Training.Settings
	}
	o.DumpPTX = ctx.String("dump-ptx")
	for name, setting := range map[string]*int{"stages": &o.Stages, "order": &o.Order, "classical-order": &o.ClassicalOrder,
		"samples": &o.Samples, "steps": &o.Steps, "starts": &o.Starts, "loss-steps": &o.LossSteps} {
		override(ctx, name, ctx.Int, setting)
	}
	for name, setting := range map[string]**float64{"tolerance": &o.Tolerance, "loss-weight": &o.LossWeight, "taylor-weight": &o.TaylorWeight} {
		override(ctx, name, func(name string) *float64 { return new(ctx.Float64(name)) }, setting)
	}
	override(ctx, "memory", func(name string) *int { return new(ctx.Int(name)) }, &o.Memory)
	override(ctx, "method", ctx.String, &o.Method)
	override(ctx, "reference", ctx.String, &o.Reference)
	override(ctx, "embedded", ctx.Bool, &o.Embedded)
	override(ctx, "error", ctx.Float64, &o.Error)
	override(ctx, "learning-rate", ctx.Float64, &o.LearningRate)
	return o
}

func (c *console) runTrain(ctx *cli.Context) error {
	_, err := arguments(ctx, 0, 0)
	var earlier *tableau.Tableau
	if err == nil && ctx.IsSet("from") {
		if earlier, err = tableau.Load(ctx.String("from")); err == nil && earlier.Training == nil {
			err = fault.Inputf("%s records no training to repeat; give --from a file that train wrote", ctx.String("from"))
		}
	}
	if err != nil {
		return err
	}
	f, err := chosenFamily(ctx, earlier)
	if err != nil {
		return err
	}
	o := c.trainOptions(ctx, earlier)
	if o.Error > 0 && ctx.IsSet("step") {
		return fault.Inputf("training for an error chooses the step; drop --step, or train without --error for the lowest error at that step")
	}
	f, err = withStep(ctx, f)
	if err != nil {
		return err
	}
	out := cmp.Or(ctx.String("out"), defaultOut(f.Name(), o.Settings))
	if err := checkOutputs(ctx, out, o.Checkpoint, ctx.String("report")); err != nil {
		return err
	}

	start := time.Now()
	result, failure := engine.Train(ctx.Context, f, o)
	if result == nil {
		return failure
	}
	if _, err := os.Stat(out); err == nil && result.Stop == engine.Interrupted && result.Steps == 0 {
		c.warn(fmt.Sprintf("nothing was learned yet, so %s stays as it was", out))
		return failure
	}
	document := trainDocument{Verdict: result.Verdict, Target: result.Target, Tableau: result.Tableau, Stop: result.Stop, Iterations: result.Steps,
		Device: result.Tableau.Training.Device, Seconds: time.Since(start).Seconds()}
	// Print the result even if saving fails, so that it is not lost.
	saving := c.saveTableau(out, result.Tableau)
	if saving == nil {
		document.Out = out
	}
	return cmp.Or(saving, c.answer(document, document.print), c.writeReport(ctx, func(ctx context.Context) ([]byte, error) {
		return report.Training(ctx, f, result, o.Threads)
	}), failure)
}

// defaultOut names a result by what was asked for, so that runs for other things do not replace it.
func defaultOut(familyName string, s tableau.Settings) string {
	const defaultStages = 3
	asked := fmt.Sprint(cmp.Or(s.Stages, defaultStages))
	switch {
	case s.Error > 0:
		asked = strings.Replace(strconv.FormatFloat(s.Error, 'e', -1, 64), "e-0", "e-", 1)
	case s.Memory != nil && *s.Memory > 0:
		asked += fmt.Sprint("m", *s.Memory)
	}
	return fileStem(familyName) + "-" + asked + ".json"
}

// fileStem makes a user's text safe as the start of a file name.
func fileStem(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' })
	stem := []rune(cmp.Or(strings.Join(words, "-"), "tableau"))
	return string(stem[:min(48, len(stem))])
}

type trainDocument struct {
	*engine.Verdict
	Target     *engine.Target   `json:"target,omitempty"`
	Tableau    *tableau.Tableau `json:"tableau"`
	Out        string           `json:"out"`
	Stop       engine.Stop      `json:"stop"`
	Iterations int              `json:"iterations"`
	Device     string           `json:"device"`
	Seconds    float64          `json:"seconds"`
}

func (d trainDocument) print(w io.Writer) {
	t := d.Tableau
	switch {
	case d.Stop == engine.Classical && d.Target != nil:
		fmt.Fprintf(w, "Nothing learned did better than the published %s, so that is the result.\n", t.Name)
	case d.Stop == engine.Classical:
		fmt.Fprintf(w, "Nothing beat %s, the best classical method with as many stages, so that is the result.\n", t.Name)
	case d.Stop == engine.Interrupted:
		fmt.Fprintln(w, "Training stopped early. This is the best method so far, not yet tested: run eval on it.")
	}
	fmt.Fprintf(w, "%s: %d optimiser steps in %.2f s on %s\n\n", t.Name, d.Iterations, d.Seconds, d.Device)
	printTableau(w, t)
	if d.Verdict != nil {
		fmt.Fprintln(w)
		printVerdict(w, d.Verdict)
	}
	if d.Target != nil {
		fmt.Fprintln(w)
		printTarget(w, t.Name, d.Target, d.Stop == engine.Classical)
	}
	if d.Out != "" {
		fmt.Fprintf(w, "\nSaved %s\n", outputName(d.Out))
	}
}

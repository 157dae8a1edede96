// Package cli is the command line: flags, progress and tables. It holds no numerics.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime/debug"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

const program = "rknn-gpu"

const introduction = `A family is the problems that you solve again and again: one system of ODEs, with
ranges for its parameters and initial values. Each choice of those is a task. Use
a built-in family (see "families"), write one as a TOML file, or "import" a model.

A tableau is a Runge-Kutta method: the table of coefficients that says where a step
evaluates your equations, and how it weights the results. Name a classical one, such
as rk4 or dopri5, or "train" one for your family, which is saved as a JSON file.`

// The exit statuses.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// console is where one invocation writes.
type console struct {
	out, log io.Writer
	json     bool // standard output is to be one JSON document
	answered bool // and it has been started
	progress *progress
}

// Run executes a command line, and returns the exit status.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	out := &checkedWriter{Writer: stdout}
	c := &console{out: out, log: stderr, progress: newProgress(stderr)}
	app := c.app()
	args, err := arrange(app, args)
	if err == nil {
		watched, stop := c.watch(ctx, args)
		err = app.RunContext(watched, append([]string{program}, args...))
		stop()
	}
	c.progress.clear()
	if err == nil && out.err != nil {
		err = fmt.Errorf("cannot write to standard output: %w", out.err)
	}
	if err == nil {
		return 0
	}
	status := exitFailed
	if errors.Is(err, context.Canceled) {
		status, err = exitInterrupted, errors.New("interrupted")
	} else if errors.Is(err, fault.ErrInput) {
		status = exitUsage
	}
	if flags := fault.Flags(err); flags != "" {
		err = fmt.Errorf("%w (%s)", err, flags)
	}
	fmt.Fprintf(stderr, "%s: %v\n", program, err)
	if c.json && !c.answered {
		_ = c.answer(map[string]string{"error": err.Error()}, nil) // the status already tells of the failure
	}
	return status
}

func (c *console) app() *cli.App {
	app := &cli.App{
		Name:    program,
		Usage:   "learn a Runge-Kutta method that is more accurate on your equations at the same cost",
		Version: version(),
		Description: introduction + "\n\n" +
			example("train --family pendulum --stages 4 --out mine.json", "eval mine.json", "solve mine.json --samples 1000 --out ensemble.csv", "export mine.json --to scipy") +
			"\n\nExit status: 0 success, 1 the run failed, 2 bad usage or input, 130 interrupted.",
		Commands: []*cli.Command{c.importModel(), c.train(), c.eval(), c.inspect(), c.solve(), c.export(), c.reproduce(), c.families(), c.devices(), c.completion()},
		Writer:   c.out, ErrWriter: c.log,

		EnableBashCompletion:      true,
		DisableSliceFlagSeparator: true, // --set 'a=uniform(2, 3)'
		ExitErrHandler:            func(*cli.Context, error) {},
	}
	for _, command := range app.Commands {
		command.HideHelpCommand = true
		command.Flags = append(command.Flags, &cli.BoolFlag{Name: "json", Usage: "write one JSON document to standard output", Destination: &c.json, DisableDefaultText: true})
		command.OnUsageError = func(_ *cli.Context, err error, _ bool) error {
			return fault.Inputf("%w; see %s %s --help", err, program, command.Name)
		}
	}
	return app
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

func example(commands ...string) string {
	text := "Example:"
	for _, command := range commands {
		text += "\n  " + program + " " + command
	}
	return text
}

// answer writes a command's result, as JSON or through text.
func (c *console) answer(document any, text func(w io.Writer)) error {
	c.progress.clear()
	c.answered = true
	if !c.json {
		text(c.out)
		return nil
	}
	encoder := json.NewEncoder(c.out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

func (c *console) warn(message string) {
	c.progress.clear()
	fmt.Fprintln(c.log, "warning:", message)
}

func (c *console) note(message string) {
	c.progress.clear()
	fmt.Fprintln(c.log, "note:", message)
}

// checkedWriter remembers a failed write, so that printing need not check each one.
type checkedWriter struct {
	io.Writer
	err error
}

func (w *checkedWriter) Write(p []byte) (n int, err error) {
	n, err = w.Writer.Write(p)
	if err != nil {
		w.err = err
	}
	return n, err
}

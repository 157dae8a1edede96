package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func (c *console) export() *cli.Command {
	return &cli.Command{
		Name: "export", Usage: "write a tableau as code for your solver", ArgsUsage: "TABLEAU", Action: c.runExport,
		Description: example("export mine.json --to scipy --out method.py"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "to", Usage: "`FORMAT` is one of " + strings.Join(tableau.Formats(), ", ")},
			file("out", "write to `FILE`, not to standard output"),
		},
	}
}

func (c *console) runExport(ctx *cli.Context) error {
	t, err := onlyTableau(ctx)
	if err != nil {
		return err
	}
	format, out := ctx.String("to"), ctx.String("out")
	if format == "" {
		return fault.Inputf("there is no format; add --to with one of %s", strings.Join(tableau.Formats(), ", "))
	}
	if err := checkOutputs(ctx, out); err != nil {
		return err
	}
	var code strings.Builder
	if err := t.Export(&code, format); err != nil {
		return err
	}
	if t.Analyze().ClassicalOrder == 0 {
		c.warn(fmt.Sprintf("%s has classical order 0: its weights do not sum to 1, so smaller steps do not bring it to the solution", t.Name))
	}
	if out != "" {
		if err := c.save(out, []byte(code.String())); err != nil {
			return err
		}
	}
	return c.answer(map[string]string{"format": format, "code": code.String(), "out": out}, func(w io.Writer) {
		if out == "" {
			fmt.Fprint(w, code.String())
		}
	})
}

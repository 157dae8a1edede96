package cli

import (
	"context"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

func reportFlag() cli.Flag {
	return &cli.StringFlag{Name: "report", Usage: "show the verdict in pictures, as one HTML `FILE`", TakesFile: true,
		Action: func(ctx *cli.Context, path string) error {
			if path == "" {
				return fault.Inputf("--report is empty; name a file, as in --report report.html")
			}
			if ctx.IsSet("from") && sameRegularFile(path, ctx.String("from")) {
				return fault.Inputf("%s is named twice, and writing it would lose the other; choose another file", path)
			}
			return nil
		}}
}

// usualReportEffort is that of a large family, the only kind whose report keeps anyone waiting.
const usualReportEffort = 1.5

// writeReport saves the page that --report asks for, if it does.
func (c *console) writeReport(ctx *cli.Context, render func(context.Context) ([]byte, error)) error {
	path := ctx.String("report")
	if path == "" {
		return nil
	}
	html, err := render(c.progress.following(ctx.Context, "writing the report", usualReportEffort))
	if err == nil {
		err = c.save(path, html)
	}
	if err == nil {
		fmt.Fprintf(c.log, "Wrote the report to %s\n", outputName(path))
	}
	return err
}

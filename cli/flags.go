package cli

import (
	"context"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// count is a flag for a whole number from 1 up. To the engine, 0 would mean the default.
func count(name, usage, defaultText string) cli.Flag {
	return &cli.IntFlag{Name: name, Usage: usage, DefaultText: defaultText, Action: func(_ *cli.Context, n int) error {
		if n < 1 {
			return fault.Inputf("--%s is %d; choose 1 or more", name, n)
		}
		return nil
	}}
}

// positive is count for real numbers.
func positive(name, usage, defaultText string) cli.Flag {
	return &cli.Float64Flag{Name: name, Usage: usage, DefaultText: defaultText, Action: func(_ *cli.Context, x float64) error {
		if !(x > 0) || math.IsInf(x, 0) {
			return fault.Inputf("--%s is %v; choose a finite number above 0", name, x)
		}
		return nil
	}}
}

func toggle(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

func file(name, usage string) cli.Flag {
	return &cli.StringFlag{Name: name, Usage: usage, TakesFile: true}
}

func familyFlags(defaultText string) []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "family", Usage: "a built-in family's `NAME`, or a family file", DefaultText: defaultText, TakesFile: true},
		&cli.StringSliceFlag{Name: "set", Usage: "override `K=V` in the family, as in 'a=uniform(2, 3)'"},
		file("tasks", "take parameters and initial states from a CSV `FILE`"),
	}
}

func deviceFlags(defaultSeed string) []cli.Flag {
	return []cli.Flag{
		&cli.Uint64Flag{Name: "seed", Usage: "`N` fixes the tasks and all random choices", DefaultText: defaultSeed},
		&cli.StringFlag{Name: "device", Usage: "auto, cpu, or a GPU's `INDEX`", Value: "auto"},
		toggle("require-gpu", "fail if there is no GPU, and do not use the CPU"),
		&cli.IntFlag{Name: "threads", Usage: "use `N` CPU threads", DefaultText: "all cores"},
	}
}

func (c *console) options(ctx *cli.Context, defaultSeed uint64) engine.Options {
	o := engine.Options{Device: ctx.String("device"), RequireGPU: ctx.Bool("require-gpu"), Threads: ctx.Int("threads"), Seed: defaultSeed, Warn: c.warn, Notify: c.note}
	override(ctx, "seed", ctx.Uint64, &o.Seed)
	return o
}

// override replaces a setting with the flag's value, if the flag was given.
func override[T any](ctx *cli.Context, name string, value func(string) T, setting *T) {
	if ctx.IsSet(name) {
		*setting = value(name)
	}
}

// chosenFamily applies the family flags. Without --family, it starts from the one that the tableau records.
func chosenFamily(ctx *cli.Context, from *tableau.Tableau) (f *family.Family, err error) {
	name := ctx.String("family")
	if filepath.Ext(name) == ".json" { // a learned tableau stands for its family
		from, err = tableau.Load(name)
		if err != nil {
			return nil, err
		}
		name = ""
	}
	switch {
	case name != "":
		f, err = family.Load(name)
	case from != nil:
		f, err = engine.TrainedFamily(from)
	default:
		f, err = family.Load(defaultFamily)
	}
	if assignments := ctx.StringSlice("set"); err == nil && len(assignments) > 0 {
		f, err = f.Set(assignments...)
	}
	if err == nil && ctx.IsSet("tasks") {
		f, err = readTasks(ctx.Context, f, ctx.String("tasks"))
	}
	return f, err
}

// readTasks is Family.WithTasks, but shows its progress and can be interrupted.
func readTasks(ctx context.Context, f *family.Family, path string) (*family.Family, error) {
	file, err := textio.Open(path, familyfile.MaxTasksFileSize)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	source := &watchedFile{ctx: ctx, source: file}
	if info, err := os.Stat(path); err == nil {
		source.size = info.Size()
	}
	defer consoleOf(ctx).progress.begin("starting")
	withTasks, err := (*familyfile.Family)(f).ReadTasks(path, source)
	return (*family.Family)(withTasks), err
}

type watchedFile struct {
	ctx        context.Context
	source     io.Reader
	read, size int64 // a pipe's size is 0
}

func (w *watchedFile) Read(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	now := engine.Progress{Phase: "reading tasks"}
	if w.size > 0 {
		now.Fraction = float64(w.read) / float64(w.size)
	}
	consoleOf(w.ctx).progress.update(now)
	n, err := w.source.Read(p)
	w.read += int64(n)
	return n, err
}

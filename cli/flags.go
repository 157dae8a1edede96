package cli

import (
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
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
		if !(x > 0) {
			return fault.Inputf("--%s is %v; choose a number above 0", name, x)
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
	o := engine.Options{Device: ctx.String("device"), RequireGPU: ctx.Bool("require-gpu"), Threads: ctx.Int("threads"), Seed: defaultSeed, Warn: c.warn}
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
		if from, err = tableau.Load(name); err != nil {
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
		f, err = f.WithTasks(ctx.String("tasks"))
	}
	return f, err
}

// checkOutputs makes sure, before any work, that each path that is not empty can
// be written, and is neither another output nor one of the command's inputs.
func checkOutputs(ctx *cli.Context, paths ...string) error {
	taken := append(ctx.Args().Slice(), ctx.String("family"), ctx.String("tasks"))
	inputs := len(taken)
	for _, path := range paths {
		if path == "" {
			continue
		}
		for i, other := range taken {
			if sameRegularFile(path, other) || i >= inputs && filepath.Clean(path) == filepath.Clean(other) && path != os.DevNull {
				return fault.Inputf("%s is named twice, and writing it would lose the other; choose another file", path)
			}
		}
		if err := textio.CheckWritable(path); err != nil {
			return err
		}
		taken = append(taken, path)
	}
	return nil
}

func sameRegularFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}

package cli

import (
	"fmt"
	"io"
	"runtime"

	"github.com/urfave/cli/v2"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

func (c *console) families() *cli.Command {
	return &cli.Command{
		Name: "families", Usage: "list the built-in families, or print one to start from", Action: c.runFamilies,
		Description: example("families", "families --show pendulum > mine.toml"),
		Flags:       []cli.Flag{&cli.StringFlag{Name: "show", Usage: "print the family file of `NAME`"}},
	}
}

type familyEntry struct {
	Name        string     `json:"name"`
	Description string     `json:"description"`
	States      []string   `json:"states"`
	Horizon     float64    `json:"horizon"`
	Step        [2]float64 `json:"step"`
	Source      string     `json:"source"`
}

func describeFamily(name string) (familyEntry, error) {
	m, err := familyfile.Load(name)
	if err != nil {
		return familyEntry{}, err
	}
	smallest, largest := m.Steps()
	return familyEntry{m.Name(), m.Description(), m.System().States, m.Horizon(), [2]float64{smallest, largest}, m.Source()}, nil
}

func (c *console) runFamilies(ctx *cli.Context) error {
	if _, err := arguments(ctx, 0, 0); err != nil {
		return err
	}
	if ctx.IsSet("show") {
		entry, err := describeFamily(ctx.String("show"))
		if err != nil {
			return err
		}
		return c.answer(entry, func(w io.Writer) { fmt.Fprint(w, entry.Source) })
	}
	var entries []familyEntry
	for _, name := range familyfile.Builtins() {
		entry, err := describeFamily(name)
		if err != nil {
			return err
		}
		entries = append(entries, entry)
	}
	return c.answer(map[string][]familyEntry{"families": entries}, func(w io.Writer) {
		t := newTable(w)
		t.row("name\tstates\thorizon\tsteps\t")
		for _, e := range entries {
			t.row("%s\t%d\t%g\t%g to %g\t%s", e.Name, len(e.States), e.Horizon, e.Step[0], e.Step[1], e.Description)
		}
		t.end()
	})
}

func (c *console) devices() *cli.Command {
	return &cli.Command{Name: "devices", Usage: "list the CPU and GPUs, or say why there is no GPU", Description: example("devices"), Action: c.runDevices}
}

type deviceList struct {
	CPU struct {
		Backends []string `json:"backends"`
		Threads  int      `json:"threads"`
	} `json:"cpu"`
	GPUs  []kernels.GPU `json:"gpus"`
	NoGPU string        `json:"no_gpu,omitempty"`
}

func (c *console) runDevices(ctx *cli.Context) error {
	if _, err := arguments(ctx, 0, 0); err != nil {
		return err
	}
	gpus, err := kernels.GPUs()
	list := deviceList{GPUs: append([]kernels.GPU{}, gpus...)}
	list.CPU.Backends, list.CPU.Threads = kernels.CPUBackends(), runtime.GOMAXPROCS(0)
	if err != nil {
		list.NoGPU = err.Error()
	}
	return c.answer(list, func(w io.Writer) {
		t := newTable(w)
		t.row("cpu\t%s, %d threads", list.CPU.Backends[0], list.CPU.Threads)
		for _, gpu := range gpus {
			t.row("%d\t%s, %d MiB, compute capability %d.%d", gpu.Index, gpu.Name, gpu.MemoryBytes>>20, gpu.Major, gpu.Minor)
		}
		if list.NoGPU != "" {
			t.row("gpu\t%s", list.NoGPU)
		}
		t.end()
	})
}

package kernels

import (
	"path/filepath"

	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cuda"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// ptxDumper writes out each program on its way to a device.
type ptxDumper struct {
	target.Device
	folder string
}

func dumping(device target.Device, folder string) target.Device {
	dumper := &ptxDumper{Device: device, folder: folder}
	async, ok := device.(target.Asynchronous)
	if !ok {
		return dumper
	}
	return struct {
		*ptxDumper
		target.Asynchronous
	}{dumper, async}
}

// Traits are a GPU's, so that the programs are those that a GPU would get.
func (d *ptxDumper) Traits() target.Traits {
	traits := d.Device.Traits()
	traits.ManyThreads = true
	return traits
}

func (d *ptxDumper) Compile(p *Program) (target.Kernel, error) {
	for name, text := range map[string]string{p.Name: cuda.PTX(p), "fold": cuda.FoldPTX} {
		if err := textio.WriteFile(filepath.Join(d.folder, name+".ptx"), []byte(text)); err != nil {
			return nil, err
		}
	}
	return d.Device.Compile(p)
}

package cuda

import (
	"context"
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

type kernel struct {
	device   *device
	program  *ir.Program
	cost     cost
	sumOrder []int // the sums, in the order that the GPU returns them
	compiled *compilation
}

// Compile does not wait for the driver, so a fault in the module shows in a later call.
func (d *device) Compile(p *ir.Program) (target.Kernel, error) {
	if d.gpu == nil {
		return nil, fmt.Errorf("%s: %w", d.info, errClosed)
	}
	k := &kernel{device: d, program: p, cost: costOf(p), compiled: d.compile(entryName(p), func() string { return PTX(p) })}
	for _, in := range p.Code {
		if in.Op == ir.OpSum {
			k.sumOrder = append(k.sumOrder, int(in.Imm))
		}
	}
	d.live[k] = true
	return k, nil
}

func (k *kernel) Free() {
	if d := k.device; d.live[k] {
		delete(d.live, k)
		d.afterWait(func() { d.unload(k.compiled) })
	}
}

func (k *kernel) Run(ctx context.Context, l *target.Launch) error {
	if err := k.device.Enqueue(ctx, k, l); err != nil {
		return err
	}
	return k.device.Wait(ctx)
}

func (d *device) Enqueue(ctx context.Context, compiled target.Kernel, l *target.Launch) error {
	k, ok := compiled.(*kernel)
	if !ok || k.device != d {
		return fmt.Errorf("%s: a kernel belongs to another device", d.info)
	}
	if err := k.check(l); err != nil {
		return err
	}
	if err := d.do(func() error { return newRun(k, l).queue(ctx) }); ctx.Err() == nil {
		return err
	}
	return ctx.Err()
}

func (k *kernel) check(l *target.Launch) error {
	if !k.device.live[k] {
		return fmt.Errorf("kernel %s was freed", k.program.Name)
	}
	if err := l.Check(k.program); err != nil {
		return err
	}
	for _, b := range slices.Concat(l.Buffers, []target.Buffer{l.ParamsFrom.Buffer, l.SumsTo.Buffer}) {
		if _, err := k.device.own(b); b != nil && err != nil {
			return fmt.Errorf("kernel %s: %w", k.program.Name, err)
		}
	}
	return nil
}

// reorder puts each candidate's sums in the program's order.
func (k *kernel) reorder(sums []float64) {
	returned := make([]float64, len(k.sumOrder))
	for own := range slices.Chunk(sums, len(returned)) {
		copy(returned, own)
		for i, sum := range k.sumOrder {
			own[sum] = returned[i]
		}
	}
}

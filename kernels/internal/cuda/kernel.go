package cuda

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

type kernel struct {
	device   *device
	program  *ir.Program
	module   module // nil once freed
	sumOrder []int  // the sums, in the order that the GPU returns them
	args     []uint64
}

func newKernel(d *device, p *ir.Program) *kernel {
	k := &kernel{device: d, program: p}
	for _, in := range p.Code {
		if in.Op == ir.OpSum {
			k.sumOrder = append(k.sumOrder, int(in.Imm))
		}
	}
	return k
}

func (k *kernel) Free() {
	if k.module != nil {
		k.device.discard(k.module.unload)
		k.module = nil
		delete(k.device.live, k)
	}
}

func (k *kernel) Run(ctx context.Context, l *target.Launch) error {
	d, p := k.device, k.program
	if k.module == nil {
		return fmt.Errorf("kernel %s was freed", p.Name)
	}
	if err := l.Check(p); err != nil {
		return err
	}
	for i, b := range l.Buffers {
		if own, ok := b.(*buffer); !ok || own.device != d {
			return fmt.Errorf("kernel %s: buffer %d belongs to another device", p.Name, i)
		}
	}
	err := d.do(func() error {
		y, err := d.plan(p, l)
		r := run{kernel: k, launch: l, layout: y, tiles: ceilDiv(l.Tasks, tile)}
		r.instructions = float64(len(p.Code)+1) + float64(l.Steps)*float64(p.After-p.Body+1)
		for ; r.first < l.Candidates && err == nil && ctx.Err() == nil; r.first += r.candidates {
			r.candidates = min(y.candidates, l.Candidates-r.first, max(1, d.pace.blocks(r.instructions)/r.tiles))
			err = r.group(ctx)
		}
		return err
	})
	if err != nil {
		return err
	}
	return ctx.Err()
}

// run works through a launch one group of candidates at a time, and through each
// group one chunk of tiles at a time. Most launches are one chunk of one group.
type run struct {
	*kernel
	launch            *target.Launch
	layout            layout
	tiles             int
	instructions      float64 // per thread
	first, candidates int     // the current group
}

func (r *run) place(offset int) address { return r.device.workspace.at.plus(offset) }

func (r *run) group(ctx context.Context) error {
	d, p, y := r.device, r.program, &r.layout
	if err := d.upload(r.place(y.params), r.launch.Params[r.first*p.Params:][:r.candidates*p.Params]); err != nil {
		return err
	}
	var places []float64
	for c := r.first; c < r.first+r.candidates && r.candidates > 1; c++ {
		places = append(places, math.Float64frombits(uint64(r.launch.StepsOf(c))))
		for i := range p.Bindings {
			places = append(places, math.Float64frombits(uint64(r.launch.FirstRow(p, c, i))))
		}
	}
	if err := d.upload(r.place(y.places), places); err != nil {
		return err
	}
	// The rows, each as wide as the group's sums, that are still to be added.
	rows, rowCount, width := r.place(y.totals), r.tiles, r.candidates*p.Sums
	for first, n := 0, 0; first < r.tiles; first += n {
		if ctx.Err() != nil {
			return nil
		}
		n = min(y.tiles, r.tiles-first, max(1, d.pace.blocks(r.instructions)/r.candidates))
		if err := r.chunk(first, n); err != nil {
			return err
		}
		// With one tile to each chain, the totals can serve as the chains.
		if width > 0 && (n < r.tiles || n > chains) {
			rows, rowCount = r.place(y.chains), min(chains, r.tiles)
			if err := r.await(d.fold(rows, rowCount, r.place(y.totals), first, n, width)); err != nil {
				return err
			}
		}
	}
	if width > 0 && rowCount > 1 {
		if err := r.await(d.fold(r.place(y.sums), 1, rows, 0, rowCount, width)); err != nil {
			return err
		}
		rows = r.place(y.sums)
	}
	sums := d.workspace.onHost(width)
	if err := d.download(sums, rows); err != nil {
		return err
	}
	for c := range r.candidates {
		for i, sum := range r.sumOrder {
			r.launch.Sums[(r.first+c)*p.Sums+sum] = sums[c*p.Sums+i]
		}
	}
	return nil
}

// await waits for a launch, since most failures show only afterwards.
func (r *run) await(err error) error {
	if err == nil {
		err = r.device.gpu.synchronize()
	}
	if err != nil {
		r.device.launchFailed = true
		return fmt.Errorf("the launch of kernel %s failed: %w", r.program.Name, err)
	}
	return nil
}

func (r *run) chunk(firstTile, tiles int) error {
	d, l := r.device, r.launch
	firstTask := firstTile * tile
	tasks := min(tiles*tile, l.Tasks-firstTask)
	places, steps := address(0), l.StepsOf(r.first)
	if r.candidates > 1 {
		places = r.place(r.layout.places)
	}
	r.args = append(r.args[:0], uint64(r.place(r.layout.params)), uint64(places), uint64(r.place(r.layout.totals)), uint64(tasks), uint64(steps))
	var written []window
	for i, binding := range r.program.Bindings {
		b := l.Buffers[i].(*buffer)
		w := window{b, firstTask, rowsUsed(binding, steps), tasks, r.place(r.layout.borrowed[i])}
		if places == 0 {
			w.start += l.FirstRow(r.program, r.first, i) * b.tasks
		}
		if !b.onHost() {
			r.args = append(r.args, uint64(b.at.plus(w.start)), uint64(b.tasks*valueBytes))
			continue
		}
		r.args = append(r.args, uint64(w.at), uint64(tasks*valueBytes))
		// Written windows go up too, since the program may leave some of their rows alone.
		if err := w.lend(); err != nil {
			return err
		}
		if binding.Written {
			written = append(written, w)
		}
	}
	start := time.Now()
	if err := r.await(r.module.launch(tiles, r.candidates, tile, r.args)); err != nil {
		return err
	}
	d.pace.observe(float64(tiles*r.candidates)*r.instructions, time.Since(start))
	for _, w := range written {
		if err := w.takeBack(); err != nil {
			return err
		}
	}
	return nil
}

// window is the part of a buffer on the host that one chunk uses, and its place on the GPU.
type window struct {
	buffer             *buffer
	start, rows, tasks int
	at                 address
}

func (w window) row(i int) []float64 { return w.buffer.host[w.start+i*w.buffer.tasks:][:w.tasks] }

func (w window) lend() error {
	d := w.buffer.device
	packed := d.workspace.onHost(w.rows * w.tasks)
	for i := range w.rows {
		copy(packed[i*w.tasks:], w.row(i))
	}
	return d.upload(w.at, packed)
}

func (w window) takeBack() error {
	d := w.buffer.device
	packed := d.workspace.onHost(w.rows * w.tasks)
	if err := d.download(packed, w.at); err != nil {
		return err
	}
	for i := range w.rows {
		copy(w.row(i), packed[i*w.tasks:])
	}
	return nil
}

package cuda

import (
	"context"
	"fmt"
	"math"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// buffer holds whole rows, so that neighbouring threads load neighbouring values.
// One that does not fit the GPU stays on the host, and launches borrow it in chunks of tasks.
type buffer struct {
	device      *device
	rows, tasks int
	block       // none if the rows are on the host
	host        []float64
}

func (d *device) Alloc(rows, tasks int) (target.Buffer, error) {
	if rows < 0 || tasks < 1 || rows > math.MaxInt/valueBytes/tasks {
		return nil, fmt.Errorf("%s: cannot allocate a %d×%d buffer", d.info, rows, tasks)
	}
	b, bytes := &buffer{device: d, rows: rows, tasks: tasks}, max(1, rows*tasks)*valueBytes
	err := d.do(func() error {
		available, err := d.available()
		switch {
		case err != nil:
		case tasks > 1 && bytes > available-d.reserve:
			b.host = make([]float64, rows*tasks)
		default:
			b.block, err = d.allocate(context.Background(), bytes, "tasks")
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	d.live[b] = true
	return b, nil
}

func (b *buffer) onHost() bool { return b.at == 0 }

func (b *buffer) Shape() (rows, tasks int) { return b.rows, b.tasks }

func (b *buffer) Write(firstRow int, data []float64) error {
	if err := target.CheckRows(b, firstRow, len(data)); err != nil {
		return err
	}
	if b.onHost() {
		copy(b.host[firstRow*b.tasks:], data)
		return nil
	}
	return b.device.do(func() error { return b.device.upload(context.Background(), b.at.plus(firstRow*b.tasks), data) })
}

func (b *buffer) Read(firstRow int, data []float64) error {
	if err := b.device.EnqueueRead(context.Background(), b, firstRow, data); err != nil {
		return err
	}
	return b.device.Wait(context.Background())
}

func (d *device) EnqueueRead(ctx context.Context, from target.Buffer, firstRow int, data []float64) error {
	b, err := d.own(from)
	if err == nil {
		err = target.CheckRows(b, firstRow, len(data))
	}
	if err != nil {
		return err
	}
	if b.onHost() {
		copy(data, b.host[firstRow*b.tasks:]) // a launch that writes it has waited
		return nil
	}
	return d.do(func() error { return d.download(ctx, data, b.at.plus(firstRow*b.tasks)) })
}

func (d *device) own(b target.Buffer) (*buffer, error) {
	if own, ok := b.(*buffer); ok && own.device == d {
		return own, nil
	}
	return nil, fmt.Errorf("%s: a buffer belongs to another device", d.info)
}

func (b *buffer) Free() {
	b.device.pool.put(b.block)
	b.rows, b.block, b.host = 0, block{}, nil
	delete(b.device.live, b)
}

// window is the part of a buffer on the host that one chunk uses, and its place on the GPU.
type window struct {
	buffer             *buffer
	start, rows, tasks int
	at                 address
}

func (w window) row(i int) []float64 { return w.buffer.host[w.start+i*w.buffer.tasks:][:w.tasks] }

func (w window) lend(ctx context.Context) (err error) {
	for i := 0; i < w.rows && err == nil; i++ {
		err = w.buffer.device.upload(ctx, w.at.plus(i*w.tasks), w.row(i))
	}
	return err
}

func (w window) takeBack(ctx context.Context) (err error) {
	for i := 0; i < w.rows && err == nil; i++ {
		err = w.buffer.device.download(ctx, w.row(i), w.at.plus(i*w.tasks))
	}
	return err
}

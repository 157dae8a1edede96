package cuda

import (
	"fmt"
	"math"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// buffer holds whole rows, so that neighbouring threads load neighbouring values.
// One that does not fit the GPU stays on the host, and launches borrow it in chunks.
type buffer struct {
	device      *device
	rows, tasks int
	at          address // 0 if the rows are on the host
	host        []float64
}

func (d *device) Alloc(rows, tasks int) (target.Buffer, error) {
	if rows < 0 || tasks < 1 || rows > math.MaxInt/valueBytes/tasks {
		return nil, fmt.Errorf("%s: cannot allocate a %d×%d buffer", d.info, rows, tasks)
	}
	b, bytes := &buffer{device: d, rows: rows, tasks: tasks}, rows*tasks*valueBytes
	err := d.do(func() error {
		free, err := d.gpu.freeMemory()
		switch {
		case err != nil:
			return fmt.Errorf("measuring free memory: %w", err)
		case bytes == 0 || bytes > free-d.reserve:
			b.host = make([]float64, rows*tasks)
		default:
			b.at, err = d.allocate(bytes, "tasks")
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
	return b.device.do(func() error { return b.device.upload(b.at.plus(firstRow*b.tasks), data) })
}

func (b *buffer) Read(firstRow int, data []float64) error {
	if err := target.CheckRows(b, firstRow, len(data)); err != nil {
		return err
	}
	if b.onHost() {
		copy(data, b.host[firstRow*b.tasks:])
		return nil
	}
	return b.device.do(func() error { return b.device.download(data, b.at.plus(firstRow*b.tasks)) })
}

func (b *buffer) Free() {
	if !b.onHost() {
		b.device.discard(func() error { return b.device.gpu.free(b.at) })
	}
	b.rows, b.at, b.host = 0, 0, nil
	delete(b.device.live, b)
}

func (d *device) upload(to address, from []float64) error {
	if len(from) > 0 {
		if err := d.gpu.upload(to, from); err != nil {
			return fmt.Errorf("copying to the GPU: %w", err)
		}
	}
	return nil
}

func (d *device) download(to []float64, from address) error {
	if len(to) > 0 {
		if err := d.gpu.download(to, from); err != nil {
			return fmt.Errorf("copying from the GPU: %w", err)
		}
	}
	return nil
}

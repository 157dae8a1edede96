package cuda

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// block is one allocation on the GPU. The zero value is none.
type block struct {
	at    address
	bytes int
}

// pool keeps freed blocks for the next request, since giving one back to the driver waits for the device.
type pool struct {
	idle  []block
	bytes int
}

func (p *pool) put(b block) {
	if b.bytes > 0 {
		p.idle, p.bytes = append(p.idle, b), p.bytes+b.bytes
	}
}

// take returns the smallest idle block that the request would fill at least half of.
func (p *pool) take(bytes int) (b block, found bool) {
	best := -1
	for i, idle := range p.idle {
		if bytes <= idle.bytes && idle.bytes/2 <= bytes && (best < 0 || idle.bytes < p.idle[best].bytes) {
			best = i
		}
	}
	if best < 0 {
		return block{}, false
	}
	b = p.idle[best]
	p.idle, p.bytes = slices.Delete(p.idle, best, best+1), p.bytes-b.bytes
	return b, true
}

// available returns the bytes that are free or idle.
func (d *device) available() (int, error) {
	free, err := d.gpu.freeMemory()
	if err != nil {
		return 0, fmt.Errorf("measuring free memory: %w", err)
	}
	return free + d.pool.bytes, nil
}

// allocate empties the pool only if that holds much, or memory is short.
func (d *device) allocate(ctx context.Context, bytes int, purpose string) (block, error) {
	if b, found := d.pool.take(bytes); found {
		return b, nil
	}
	available, err := d.available()
	if err != nil {
		return block{}, err
	}
	if d.pool.bytes > 0 && (d.pool.bytes > d.reserve || bytes > available-d.pool.bytes-d.reserve) {
		if err := d.wait(ctx); err != nil {
			return block{}, err
		}
		d.emptyPool()
	}
	at, err := d.gpu.alloc(bytes)
	switch {
	case err == nil:
		return block{at: at, bytes: bytes}, nil
	case errors.Is(err, statusOutOfMemory):
		return block{}, fmt.Errorf("out of memory: no room for %d bytes of %s: %w", bytes, purpose, err)
	default:
		return block{}, fmt.Errorf("allocating %d bytes of %s: %w", bytes, purpose, err)
	}
}

// emptyPool needs the device to be idle.
func (d *device) emptyPool() {
	for _, b := range d.pool.idle {
		d.keepForClose(d.gpu.free(b.at))
	}
	d.pool = pool{}
}

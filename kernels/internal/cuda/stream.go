package cuda

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// stagingValues is the size of the pinned memory, through which alone copies are asynchronous.
// Its 32 MiB hold the parameters of the search's widest launches several times over.
const stagingValues = 4 << 20

// stream is the work that a device has been given since the last wait. It runs in order, so
// memory may pass from one launch to the next as soon as both are queued.
type stream struct {
	staging []float64
	staged  int // values in use

	// A launch stays here until its module is compiled, with all that follows it.
	// The host meanwhile goes on, and starts to compile the next.
	backlog []command
	busy    bool     // the driver has work that nobody has waited for
	kernels []string // that were launched
	work    float64  // of those launches, in the units of pace
	// These run after the wait, in order. They hand over results, and unload modules.
	deliveries []func()
}

// command is one asynchronous call of the driver.
type command struct {
	needs *compilation // nil for a copy
	issue func() error
}

func (d *device) submit(c command) error {
	d.stream.backlog = append(d.stream.backlog, c)
	return d.issueReady()
}

func (d *device) issueReady() error {
	s := &d.stream
	for len(s.backlog) > 0 {
		c := s.backlog[0]
		if c.needs != nil && !c.needs.finished() {
			return nil
		}
		if c.needs != nil && c.needs.err != nil {
			return c.needs.err
		}
		s.backlog, s.busy = s.backlog[1:], true
		if err := c.issue(); err != nil {
			return d.streamFailed(err)
		}
	}
	return nil
}

// streamFailed names every kernel that may be to blame, since the driver reports a fault at any later call.
func (d *device) streamFailed(err error) error {
	d.broken = true
	if len(d.stream.kernels) == 0 {
		return fmt.Errorf("a copy failed: %w", err)
	}
	return fmt.Errorf("the launch of kernel %s failed: %w", strings.Join(d.stream.kernels, " or "), err)
}

// launch queues a kernel of the named program. It keeps args.
func (d *device) launch(c *compilation, name string, gridX, gridY, threads int, args []uint64) error {
	return d.submit(command{needs: c, issue: func() error {
		if !slices.Contains(d.stream.kernels, name) {
			d.stream.kernels = append(d.stream.kernels, name)
		}
		return d.gpu.launch(c.module, gridX, gridY, threads, args)
	}})
}

// Wait returns when all queued work is done and its results are delivered.
func (d *device) Wait(ctx context.Context) error {
	return d.do(func() error { return d.wait(ctx) })
}

func (d *device) wait(ctx context.Context) error {
	s := &d.stream
	for len(s.backlog) > 0 {
		if err := d.compiler.await(ctx, s.backlog[0].needs); err != nil {
			return err
		}
		if err := d.issueReady(); err != nil {
			return err
		}
	}
	if s.busy {
		if err := d.gpu.synchronize(); err != nil {
			return d.streamFailed(err)
		}
	}
	for _, deliver := range s.deliveries {
		deliver()
	}
	*s = stream{staging: s.staging}
	return nil
}

func (d *device) afterWait(deliver func()) {
	d.stream.deliveries = append(d.stream.deliveries, deliver)
}

// stage returns pinned memory that stays untouched until the next wait.
func (d *device) stage(ctx context.Context, values int) ([]float64, error) {
	s := &d.stream
	if s.staged+values > len(s.staging) {
		if err := d.wait(ctx); err != nil {
			return nil, err
		}
	}
	s.staged += values
	return s.staging[s.staged-values : s.staged], nil
}

// upload queues a copy to the GPU. The caller may reuse from at once.
func (d *device) upload(ctx context.Context, to address, from []float64) error {
	for piece := range slices.Chunk(from, len(d.stream.staging)) {
		pinned, err := d.stage(ctx, len(piece))
		if err != nil {
			return err
		}
		copy(pinned, piece)
		at := to
		if err := d.submit(command{issue: func() error { return d.gpu.upload(at, pinned) }}); err != nil {
			return err
		}
		to = to.plus(len(piece))
	}
	return nil
}

// download queues a copy from the GPU, which the next wait completes.
func (d *device) download(ctx context.Context, to []float64, from address) error {
	for piece := range slices.Chunk(to, len(d.stream.staging)) {
		pinned, err := d.stage(ctx, len(piece))
		if err != nil {
			return err
		}
		at := from
		if err := d.submit(command{issue: func() error { return d.gpu.download(pinned, at) }}); err != nil {
			return err
		}
		d.afterWait(func() { copy(piece, pinned) })
		from = from.plus(len(piece))
	}
	return nil
}

package cuda

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// The driver's levels of optimisation. Every operation names its rounding, so they give the same bits.
	lightOptimisation, fullOptimisation = 1, 4
	// Full optimisation takes a time that grows faster than a kernel's length, and beyond this many lines is not worth it.
	mostOptimisedLines = 10_000

	logBytes = 4096
	// Someone who waits for a module hears of it this often.
	noticeInterval = 2 * time.Second
)

// compiler has the driver compile modules in the background, as many at once as there are cores.
type compiler struct {
	cores   chan struct{}
	running sync.WaitGroup
	closing atomic.Bool    // modules that have not begun need not
	all     []*compilation // whose modules may be loaded

	notify   func(message string) // may be nil
	interval time.Duration
}

func newCompiler() *compiler {
	return &compiler{cores: make(chan struct{}, runtime.GOMAXPROCS(0)), interval: noticeInterval}
}

// compilation is a module on its way through the driver. Read module and err only once it has finished.
type compilation struct {
	entry  string
	done   chan struct{}
	module module
	err    error
}

func (c *compilation) finished() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

// compile returns at once.
func (d *device) compile(entry string, ptx func() string) *compilation {
	c := &compilation{entry: entry, done: make(chan struct{})}
	d.compiler.all = append(d.compiler.all, c)
	d.compiler.running.Go(func() {
		d.compiler.cores <- struct{}{}
		c.err = d.inContext(func() (err error) {
			if d.compiler.closing.Load() {
				return errClosed
			}
			c.module, err = d.load(ptx(), entry)
			return err
		})
		<-d.compiler.cores
		close(c.done)
	})
	return c
}

func (d *device) load(ptx, entry string) (module, error) {
	log, level := make([]byte, logBytes), fullOptimisation
	if strings.Count(ptx, "\n") > mostOptimisedLines {
		level = lightOptimisation
	}
	m, err := d.gpu.load(ptx, entry, level, log)
	switch text := cText(log); {
	case err == nil:
		return m, nil
	case text != "":
		return nil, fmt.Errorf("the driver rejected kernel %s: %w; its log says:\n%s", entry, err, text)
	default:
		return nil, fmt.Errorf("the driver rejected kernel %s: %w", entry, err)
	}
}

// await returns when c, which may be nil, has finished, or else when ctx ends.
func (p *compiler) await(ctx context.Context, c *compilation) error {
	if c == nil || c.finished() {
		return nil
	}
	start, ticker := time.Now(), time.NewTicker(p.interval)
	defer ticker.Stop()
	for {
		select {
		case <-c.done:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
			p.tell(c, time.Since(start))
		}
	}
}

func (p *compiler) tell(c *compilation, waited time.Duration) {
	if p.notify == nil {
		return
	}
	ready := 0
	for _, other := range p.all {
		if other.finished() {
			ready++
		}
	}
	p.notify(fmt.Sprintf("the driver is compiling kernel %s (%.0f s so far; %d of %d kernels are ready)", c.entry, waited.Seconds(), ready, len(p.all)))
}

// unload frees a module that no queued launch needs.
func (d *device) unload(c *compilation) {
	<-c.done
	d.compiler.all = slices.DeleteFunc(d.compiler.all, func(other *compilation) bool { return other == c })
	if c.module != nil {
		d.keepForClose(c.module.unload())
	}
}

package cpu

import (
	"runtime"
	"sync/atomic"
	"time"
)

// job is work in numbered items, which any worker may do in any order.
type job interface{ do(worker, item int) }

// A training step takes microseconds, less than waking a thread does. So an idle
// worker watches for the next job this long before it sleeps.
const watchTime = 200 * time.Microsecond

// Spinning is a nanosecond or so each time round. It yields, and looks at the clock, only this seldom.
const spinsPerYield, spinsPerClock = 1 << 12, 1 << 14

// The gate holds a job's number, whether workers may still join it, and how many are in it.
const (
	gateWorkers = 1<<20 - 1
	gateOpen    = 1 << 20
	gateJob     = 1 << 21
)

// pool runs jobs on the caller and on threads−1 goroutines, without allocating.
// The caller never waits for a worker that has not started.
type pool struct {
	gate   atomic.Uint64
	job    job
	shares []share
	wake   chan struct{}
	asleep atomic.Int32
}

// share is the run of items that one worker starts on, and so finds in its cache next time.
type share struct {
	next atomic.Int64
	end  int64
	_    [112]byte // keeps shares on separate cache lines
}

func newPool(threads int) *pool {
	p := &pool{shares: make([]share, threads), wake: make(chan struct{}, threads)}
	for worker := 1; worker < threads; worker++ {
		go p.serve(worker, p.wake)
	}
	return p
}

func (p *pool) threads() int { return len(p.shares) }

func (p *pool) close() {
	if p.wake != nil {
		close(p.wake)
		p.wake = nil
	}
}

func (p *pool) run(j job, items int) {
	p.job = j
	for i := range p.shares {
		p.shares[i].next.Store(int64(i * items / len(p.shares)))
		p.shares[i].end = int64((i + 1) * items / len(p.shares))
	}
	p.gate.Add(gateJob | gateOpen)
	for range min(int(p.asleep.Load()), items-1) - len(p.wake) {
		p.wake <- struct{}{}
	}
	p.work(0)
	p.gate.And(^uint64(gateOpen))
	for spins := 1; p.gate.Load()&gateWorkers != 0; spins++ {
		if spins%spinsPerYield == 0 {
			runtime.Gosched()
		}
	}
}

// work does the worker's own share, then helps with the others.
func (p *pool) work(worker int) {
	for i := range p.shares {
		s := &p.shares[(worker+i)%len(p.shares)]
		for s.next.Load() < s.end {
			item := s.next.Add(1) - 1
			if item < s.end {
				p.job.do(worker, int(item))
			}
		}
	}
}

func (p *pool) serve(worker int, wake <-chan struct{}) {
	var done uint64
	for {
		if p.join(&done) {
			p.work(worker)
			p.gate.Add(^uint64(0)) // one worker fewer
			continue
		}
		p.asleep.Add(1)
		_, alive := <-wake
		if !alive {
			return
		}
		p.asleep.Add(-1)
	}
}

// join enters the first open job after job number done, unless none comes in time.
func (p *pool) join(done *uint64) bool {
	var since time.Time
	for spins := 1; ; spins++ {
		gate := p.gate.Load()
		if gate&gateOpen != 0 && gate/gateJob != *done && p.gate.CompareAndSwap(gate, gate+1) {
			*done = gate / gateJob
			return true
		}
		if spins%spinsPerClock != 0 {
			continue
		}
		if since.IsZero() {
			since = time.Now()
		} else if time.Since(since) > watchTime {
			return false
		}
	}
}

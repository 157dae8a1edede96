package engine

import (
	"cmp"
	"context"
	"runtime"
	"sync"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// chunkSolver draws and solves one chunk of a plan's tasks at a time. What it holds is freed with its session.
type chunkSolver struct {
	*testbed.Testbed
	batch   *testbed.Batch
	result  *solve.Result // nil if the batch's trajectories were too long to hold
	run     func(*testbed.Batch, solve.Progress) *solve.Result
	explain func(*testbed.Batch, *solve.Result, int) string
}

func newChunkSolver(p *testbed.Testbed, plan *solvePlan) *chunkSolver {
	if !plan.adaptive() {
		fixed := solve.NewFixed(p, plan.method, plan.Step, plan.rows())
		return &chunkSolver{Testbed: p, run: fixed.Solve, explain: fixed.Explain}
	}
	pair := solve.NewPairFor(p, plan.method, plan.rows())
	return &chunkSolver{Testbed: p, explain: pair.Explain, run: func(batch *testbed.Batch, progress solve.Progress) *solve.Result {
		return pair.Solve(batch, solve.Control{Relative: plan.Rtol, Absolute: plan.Atol, FirstStep: plan.Step, MaxStep: plan.MaxStep,
			MaxAttempts: plan.attempts, MaxLog: 2 * chunkValues, Progress: progress})
	}}
}

func (c *chunkSolver) solve(first, tasks int, progress solve.Progress) error {
	c.draw(first, tasks)
	c.result = c.run(c.batch, progress)
	return c.Session.Err()
}

// draw reuses the last batch if it can. New memory would cost more than a short run does.
func (c *chunkSolver) draw(first, tasks int) {
	if c.batch != nil && c.batch.N == tasks {
		c.Session.Fail(c.Family.Redraw(c.batch.Tasks, c.Seed, familyfile.All, first))
		c.Session.Write(c.batch.Buffer, 0, c.batch.Tasks.Float64s())
		return
	}
	if c.batch != nil {
		c.batch.Free()
	}
	c.batch = c.Draw(familyfile.All, first, tasks)
}

// A device's threads share only its kernels' work, and around short runs drawing and emitting take as
// long. So a large ensemble on the CPU goes to a crew: each member has a device of its own, and every
// so-manyth chunk. A task's result does not depend on its chunk.
const (
	mostCrew = 64 // which bounds memory, like the next
	// mostCrewWork is the most operations in a step. Each member compiles for itself, and a larger step dwarfs the rest anyway.
	mostCrewWork = 1 << 13
	// leastCrewChunks for each member keep them all busy until near the end.
	leastCrewChunks = 8
)

func (e *ensemble) threads() int { return cmp.Or(e.plan.Threads, runtime.GOMAXPROCS(0)) }

// crewSize returns the members, which are 1 if a crew would not pay, and the tasks in each chunk.
func (e *ensemble) crewSize() (size, chunk int) {
	p, traits := e.plan, e.Session.Traits()
	size = min(e.threads(), mostCrew)
	chunk = p.chunkTasks(traits.CachedValues / size)
	if traits.ManyThreads || p.DumpPTX != "" || p.adaptive() && p.eachStep() || p.stepWork() > mostCrewWork ||
		chunk <= chunkTile || p.Samples/chunk < leastCrewChunks*size {
		return 1, 0
	}
	return size, chunk
}

// member is one of a crew. Its solver belongs to the caller from each report on solved until the answer on taken.
type member struct {
	*chunkSolver
	progress chan float64
	solved   chan error
	taken    chan struct{}
}

func (e *ensemble) runCrew(ctx context.Context, size, chunk int) error {
	ctx, dismiss := context.WithCancel(ctx)
	var working sync.WaitGroup
	defer working.Wait()
	defer dismiss()
	crew := make([]*member, size)
	for i := range crew {
		session, err := kernels.Open(ctx, kernels.Options{Device: "cpu", Threads: e.threads() / size})
		if err != nil {
			return err
		}
		m := &member{progress: make(chan float64), solved: make(chan error, 1), taken: make(chan struct{}, 1)}
		crew[i] = m
		working.Go(func() {
			defer session.Close() //nolint:errcheck // the CPU has nothing to report
			m.chunkSolver = newChunkSolver(testbed.New(session, e.Family, e.Seed), e.plan)
			m.work(i*chunk, size*chunk, chunk, e.plan.Samples)
		})
		defer close(m.taken)
	}
	for turn := 0; e.summary.Tasks < e.plan.Samples; turn++ {
		m := crew[turn%size]
		if err := e.await(m, min(chunk, e.plan.Samples-e.summary.Tasks)); err != nil {
			return err
		}
		if err := e.deliver(m.chunkSolver); err != nil {
			return err
		}
		e.report(float64(e.summary.Tasks))
		m.taken <- struct{}{}
	}
	return nil
}

// work solves a chunk from task number first on, and again after each stride, until taken is closed.
func (m *member) work(first, stride, chunk, tasks int) {
	offer := func(fraction float64) {
		if fraction == 1 {
			return
		}
		select {
		case m.progress <- fraction:
		default: // the caller is not waiting for this chunk yet
		}
	}
	for wanted := true; wanted && first < tasks; first += stride {
		m.solved <- m.solve(first, min(chunk, tasks-first), offer)
		_, wanted = <-m.taken
	}
}

// await returns when the member has solved its chunk of so many tasks.
func (e *ensemble) await(m *member, tasks int) error {
	for {
		select {
		case fraction := <-m.progress:
			e.reportSolving(fraction, tasks)
		case err := <-m.solved:
			return err
		}
	}
}

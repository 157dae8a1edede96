package target

import (
	"cmp"
	"context"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// Session uses a device on behalf of one piece of work, and frees what the work
// allocated. It keeps the first error and does nothing after it, so that numerical
// code reads as mathematics. Check Err before acting on a result.
type Session struct {
	ctx    context.Context
	device Device
	async  Asynchronous // the device again, or nil if it finishes each call before it returns
	meter  effort.Meter
	err    *error
	owned  []interface{ Free() }
}

// NewSession returns a session that fails once ctx ends.
func NewSession(ctx context.Context, device Device) *Session {
	async, _ := device.(Asynchronous)
	return &Session{ctx: ctx, device: device, async: async, meter: effort.MeterOf(ctx), err: new(error)}
}

// Scope returns a session that shares s's error but is freed on its own.
func (s *Session) Scope() *Session {
	return &Session{ctx: s.ctx, device: s.device, async: s.async, meter: s.meter, err: s.err}
}

// Device names what really runs the code, for output and saved files.
func (s *Session) Device() string { return s.device.Name() }

// Traits returns the device's.
func (s *Session) Traits() Traits { return s.device.Traits() }

// Close releases the device, and with it all that this session and its scopes hold.
func (s *Session) Close() error { return s.device.Close() }

// Adopt frees the other session along with s.
func (s *Session) Adopt(other *Session) { s.owned = append(s.owned, other) }

// Err returns the first failure.
func (s *Session) Err() error { return *s.err }

// Fail records err, unless it is nil or not the first.
func (s *Session) Fail(err error) {
	if *s.err == nil {
		*s.err = err
	}
}

// Free releases the session's buffers and routines.
func (s *Session) Free() {
	for _, owned := range s.owned {
		owned.Free()
	}
	s.owned = nil
}

// Alloc returns a new buffer, or nil after a failure.
func (s *Session) Alloc(rows, tasks int) Buffer {
	if s.Err() != nil {
		return nil
	}
	buffer, err := s.device.Alloc(rows, tasks)
	s.Fail(err)
	if err != nil {
		return nil
	}
	s.owned = append(s.owned, buffer)
	return buffer
}

// Upload returns a new buffer that holds whole rows of data.
func (s *Session) Upload(data []float64, tasks int) Buffer {
	buffer := s.Alloc(len(data)/tasks, tasks)
	s.Write(buffer, 0, data)
	return buffer
}

// Write copies whole rows to the buffer, after all that was queued. The caller may reuse data at once.
func (s *Session) Write(to Buffer, firstRow int, data []float64) {
	if s.Err() == nil {
		s.Fail(to.Write(firstRow, data))
		s.meter(effort.Move(float64(len(data))))
	}
}

// Read waits for all queued work, fills data with whole rows of the buffer, and returns it.
func (s *Session) Read(from Buffer, firstRow int, data []float64) []float64 {
	s.QueueRead(from, firstRow, data)
	s.Wait()
	return data
}

// QueueRead is Read without the wait: data is filled by the next Wait, Run or Read.
func (s *Session) QueueRead(from Buffer, firstRow int, data []float64) {
	switch {
	case s.Err() != nil:
		return
	case s.async != nil:
		s.Fail(s.async.EnqueueRead(s.ctx, from, firstRow, data))
	default:
		s.Fail(from.Read(firstRow, data))
	}
	s.meter(effort.Move(float64(len(data))))
}

// Wait returns when all that was queued is done.
func (s *Session) Wait() {
	if s.async != nil && s.Err() == nil {
		s.Fail(s.async.Wait(s.ctx))
	}
}

// Routine is a program compiled in a session.
type Routine struct {
	Program *ir.Program
	session *Session
	kernel  Kernel
	// The launches of Run and of Queue are kept here, so that neither allocates.
	launch, queued Launch
	cells          []float64
}

// Builder returns a builder that stops once the session has failed, so that a long program holds nothing up.
func (s *Session) Builder() *ir.Builder {
	return ir.Watched(func(instructions int) bool {
		s.meter(effort.Write(float64(instructions)))
		s.Fail(s.ctx.Err())
		return s.Err() == nil
	})
}

// Compile finishes and compiles what b holds.
func (s *Session) Compile(name string, b *ir.Builder) *Routine {
	r := &Routine{session: s, Program: b.Outline()}
	s.Fail(s.ctx.Err())
	if s.Err() != nil {
		return r
	}
	program, err := b.Finish(name)
	s.Fail(cmp.Or(s.ctx.Err(), err))
	if s.Err() != nil {
		return r
	}
	r.Program = program.Compiled()
	r.kernel, err = s.device.Compile(program)
	s.Fail(err)
	if err == nil {
		s.owned = append(s.owned, r.kernel)
	}
	s.meter(effort.Finish(float64(len(program.Code))))
	return r
}

// Run launches the routine, waits for all queued work, and returns sums that are valid until its next run.
func (r *Routine) Run(tasks, candidates, steps int, params []float64, buffers ...Buffer) []float64 {
	l, sums := &r.launch, candidates*r.Program.Sums
	l.Tasks, l.Candidates, l.Steps, l.Params = tasks, candidates, steps, params
	l.Buffers = append(l.Buffers[:0], buffers...)
	l.Sums = slices.Grow(l.Sums[:0], sums)[:sums]
	r.start(l)
	r.session.Wait()
	return l.Sums
}

// Queue starts a launch, which runs after all that was queued before. The caller may reuse
// the launch's slices at once, except for Sums, which is filled by the next Wait, Run or Read.
func (r *Routine) Queue(l Launch) {
	r.queued = l
	if l.hasCells() && r.session.async == nil {
		r.startThroughHost(&r.queued)
	} else {
		r.start(&r.queued)
	}
	r.queued = Launch{}
}

func (r *Routine) start(l *Launch) {
	s := r.session
	switch {
	case s.Err() != nil || l.Candidates <= 0:
		return
	case s.async != nil:
		s.Fail(s.async.Enqueue(s.ctx, r.kernel, l))
	default:
		s.Fail(r.kernel.Run(s.ctx, l))
	}
	s.meter(l.effort(r.Program))
}

// startThroughHost copies the cells, so that a device with no queue need not know of them.
func (r *Routine) startThroughHost(l *Launch) {
	s, p, from, to := r.session, r.Program, l.ParamsFrom, l.SumsTo
	if s.Err() == nil {
		s.Fail(l.Check(p))
	}
	r.cells = slices.Grow(r.cells[:0], p.Params+p.Sums)[:p.Params+p.Sums]
	if from.Buffer != nil {
		l.Params = s.Read(from.Buffer, from.Row, r.cells[:p.Params])
	}
	if to.Buffer != nil {
		l.Sums = r.cells[p.Params:]
	}
	l.ParamsFrom, l.SumsTo = Cell{}, Cell{}
	r.start(l)
	if to.Buffer != nil {
		s.Write(to.Buffer, to.Row, l.Sums)
	}
}

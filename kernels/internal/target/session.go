package target

import (
	"context"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// Session uses a device on behalf of one piece of work, and frees what the work
// allocated. It keeps the first error and does nothing after it, so that numerical
// code reads as mathematics. Check Err before acting on a result.
type Session struct {
	ctx    context.Context
	device Device
	err    *error
	owned  []interface{ Free() }
}

// NewSession returns a session that fails once ctx ends.
func NewSession(ctx context.Context, device Device) *Session {
	return &Session{ctx: ctx, device: device, err: new(error)}
}

// Scope returns a session that shares s's error but is freed on its own.
func (s *Session) Scope() *Session { return &Session{ctx: s.ctx, device: s.device, err: s.err} }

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

// Write copies whole rows to the buffer.
func (s *Session) Write(to Buffer, firstRow int, data []float64) {
	if s.Err() == nil {
		s.Fail(to.Write(firstRow, data))
	}
}

// Read waits for all queued work, fills data with whole rows of the buffer, and returns it.
func (s *Session) Read(from Buffer, firstRow int, data []float64) []float64 {
	if s.Err() == nil {
		s.Fail(from.Read(firstRow, data))
	}
	return data
}

// Routine is a program compiled in a session.
type Routine struct {
	Program *ir.Program
	session *Session
	kernel  Kernel
	launch  Launch
}

// Compile finishes and compiles what b holds.
func (s *Session) Compile(name string, b *ir.Builder) *Routine {
	r := &Routine{session: s, Program: b.Outline()}
	s.Fail(s.ctx.Err())
	if s.Err() != nil {
		return r
	}
	program, err := b.Finish(name)
	if err == nil {
		r.Program = program
		r.kernel, err = s.device.Compile(program)
	}
	s.Fail(err)
	if err == nil {
		s.owned = append(s.owned, r.kernel)
	}
	return r
}

// Run launches the routine, waits for all queued work, and returns sums that are valid until its next run.
func (r *Routine) Run(tasks, candidates, steps int, params []float64, buffers ...Buffer) []float64 {
	l, sums := &r.launch, candidates*r.Program.Sums
	l.Tasks, l.Candidates, l.Steps, l.Params = tasks, candidates, steps, params
	l.Buffers = append(l.Buffers[:0], buffers...)
	l.Sums = slices.Grow(l.Sums[:0], sums)[:sums]
	if r.session.Err() == nil && candidates > 0 {
		r.session.Fail(r.kernel.Run(r.session.ctx, l))
	}
	return l.Sums
}

// Queue starts a launch, which runs after all that was queued before. The caller may reuse
// the launch's slices at once, except for Sums, which is filled by the next Wait, Run or Read.
func (r *Routine) Queue(l Launch) {
	r.launch, l = l, r.launch
	if r.session.Err() == nil && r.launch.Candidates > 0 {
		r.session.Fail(r.kernel.Run(r.session.ctx, &r.launch))
	}
	r.launch = l
}

// QueueRead is Read without the wait: data is filled by the next Wait, Run or Read.
func (s *Session) QueueRead(from Buffer, firstRow int, data []float64) { s.Read(from, firstRow, data) }

// Wait returns when all that was queued is done.
func (s *Session) Wait() {}

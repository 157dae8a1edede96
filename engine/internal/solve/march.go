package solve

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const (
	// legWork is the operations between two reports of progress: some 30 ms of a core, and a second in portable Go.
	legWork = 1 << 29
	// dashWork is the most operations of one task for a single launch. Kernels round differently,
	// so the choice among them must not depend on the size of a batch, which follows the threads.
	dashWork = 1 << 16
	// gpuLead is about how many times faster a GPU works through a wide batch.
	gpuLead = 32
	// logRows bounds the part of a trajectory that one launch leaves on the device.
	logRows = 1 << 12
	// mostUnrolled is the most operations that several steps may have, if each is to be written out.
	mostUnrolled = 1 << 12
)

// march takes all tasks of a batch along the grid together, in one launch for each leg of the way.
type march struct {
	*Fixed
	batch    *testbed.Batch
	scope    *kernels.Session
	progress Progress

	at          int            // the steps taken
	now, before kernels.Buffer // the solver's state, and the same before the last leg
	ending      kernels.Buffer // the state after the last whole step, and then its suspects
	suspects    float64        // the tasks that have any

	log       []float64 // if not nil, receives an entry for each whole step
	logBuffer kernels.Buffer
	aside     kernels.Buffer // the end of a step that leaves the grid
}

func (f *Fixed) newMarch(batch *testbed.Batch, progress Progress) *march {
	scope := batch.Session.Scope()
	return &march{Fixed: f, batch: batch, scope: scope, progress: progress, ending: scope.Alloc(2*f.Dimension(), batch.N)}
}

// stepWork returns about the operations in one step of one task.
func (f *Fixed) stepWork(shape scheme.Shape) int {
	return shape.Stages*len(f.System.Nodes) + shape.Len()*f.Dimension()
}

// chooseStride returns the steps for each turn of a loop. As many as the memory is long renew it all, so none
// of it need be shifted. Beside a transcendental function that saves less than the longer code costs.
func (f *Fixed) chooseStride() int {
	transcendental := slices.ContainsFunc(f.System.Nodes, func(n ode.Node) bool { return n.Op >= ode.Exp })
	if transcendental || f.Memory*f.stepWork(f.Shape) > mostUnrolled || !f.rows.onlyLast() {
		return 1
	}
	return max(1, f.Memory)
}

// legSteps returns the most steps in a leg.
func (m *march) legSteps() int {
	const tile = 32 // tasks that cost as much as one
	steps := legWork / max(m.batch.N, tile) / m.stepWork(m.Shape)
	if m.Session.Traits().ManyThreads {
		steps = min(steps*gpuLead, legWork/tile/m.stepWork(m.Shape))
	}
	if m.log != nil {
		steps = min(steps, logRows/(1+m.Dimension()))
	}
	return max(1, steps/m.stride) * m.stride
}

// dash goes the whole way in one launch, if that is short. The memory then never leaves the core.
func (m *march) dash() {
	work := m.stepWork(m.Shape)
	if m.whole <= m.Memory || m.whole > dashWork/work || m.Memory*m.stepWork(m.Starter.Shape)+work > mostUnrolled {
		return
	}
	turns := (m.whole - m.Memory) / m.stride
	routine := m.routine("solve_fixed", func(w writer) {
		field, initial := graph.LoadTask(w.Builder, m.System)
		s, looped := m.newStepWriter(w, field), m.Memory+turns*m.stride
		state := s.steps(m.Starter, graph.Start(w.Builder, initial, m.Memory), w.Const(0), m.Memory)
		state = s.loop(m.Packed, state, w.Const(float64(m.Memory)), m.stride)
		before := point{y: w.afterLoop(s.latest.y), slope: w.afterLoop(s.latest.slope)}
		if looped < m.whole {
			state = s.steps(m.Packed, state, w.Const(float64(looped)), m.whole-looped)
			before = s.latest
		}
		s.screen(initial, before, state.Y)
	})
	m.suspects = routine.Run(m.batch.N, 1, turns, nil, m.batch.Buffer, m.ending)[0]
	m.at, m.now = m.whole, m.ending
	m.progress.report(1)
}

// advance goes on until so many whole steps are taken.
func (m *march) advance(steps int) {
	if m.now == nil {
		start := make([]float64, m.stateRows()*m.batch.N)
		copy(start, m.batch.Initial())
		m.now, m.before = m.scope.Upload(start, m.batch.N), m.scope.Alloc(m.stateRows(), m.batch.N)
	}
	for m.at < steps && m.scope.Err() == nil {
		// The last step is a leg of its own, so that the state before it is at hand.
		length := max(1, min(steps-m.at, m.legSteps(), m.whole-1-m.at))
		switch {
		case m.at < m.Memory:
			m.leg("starter", m.Starter, 1, min(length, m.Memory-m.at))
		case length >= m.stride:
			m.leg("steps", m.Packed, m.stride, length/m.stride)
		default:
			m.leg("steps", m.Packed, 1, length)
		}
		if m.at == m.whole {
			m.screen()
		}
		m.progress.report(float64(m.at) / float64(m.whole))
	}
}

func (m *march) leg(name string, method scheme.Packed[float64], stride, turns int) {
	routine := m.routine(fmt.Sprintf("solve_%s_%d_%t", name, stride, m.log != nil), func(w writer) {
		field, _ := graph.LoadTask(w.Builder, m.System)
		s := m.newStepWriter(w, field)
		w.store(s.loop(method, graph.StateOf(w.load(m.stateRows()), m.Memory), w.Param(), stride).Values()...)
		if m.log != nil {
			w.log(s.turnEnd, s.turnY)
		}
	})
	buffers, entry := []kernels.Buffer{m.batch.Buffer, m.now, m.before}, (1+m.Dimension())*m.batch.N
	if m.log != nil && m.logBuffer == nil {
		m.logBuffer = m.scope.Alloc(min(m.whole, m.legSteps())*(1+m.Dimension()), m.batch.N)
	}
	if m.log != nil {
		buffers = append(buffers, m.logBuffer)
	}
	routine.Run(m.batch.N, 1, turns, []float64{float64(m.at)}, buffers...)
	if m.log != nil {
		m.scope.QueueRead(m.logBuffer, 0, m.log[m.at*entry:][:turns*entry])
	}
	m.now, m.before = m.before, m.now
	m.at += stride * turns
}

func (m *march) screen() {
	routine := m.routine("solve_suspects", func(w writer) {
		field, initial := graph.LoadTask(w.Builder, m.System)
		y := w.load(m.Dimension())
		before := point{y: y, slope: field.Slope(w.Const(m.time(m.whole-1)), y)}
		m.newStepWriter(w, field).screen(initial, before, w.load(m.Dimension()))
	})
	m.suspects = routine.Run(m.batch.N, 1, 0, nil, m.batch.Buffer, m.before, m.now, m.ending)[0]
}

// read queues a copy of the states after so many steps, and a further time that is less than a step.
func (m *march) read(steps int, rest float64, states []float64) {
	m.advance(min(steps, m.whole))
	from := m.now
	switch {
	case steps > m.whole:
		from = m.stepAside("solve_last", m.last, m.horizon-m.time(m.whole))
	case rest > 0:
		from = m.stepAside("solve_side", m.side, rest)
	}
	m.scope.QueueRead(from, 0, states)
}

// stepAside takes one step of a plain method, which leaves the march where it is.
func (m *march) stepAside(name string, method scheme.Packed[float64], h float64) kernels.Buffer {
	routine := m.routine(name, func(w writer) {
		field, _ := graph.LoadTask(w.Builder, m.System)
		y, t, h := w.load(m.Dimension()), w.Param(), w.Param()
		w.store(field.Step(testbed.Constants(w.Builder, method), t, h, graph.State{Y: y}).Y...)
	})
	if m.aside == nil {
		m.aside = m.scope.Alloc(m.Dimension(), m.batch.N)
	}
	routine.Queue(kernels.Launch{Tasks: m.batch.N, Candidates: 1, Params: []float64{m.time(m.at), h}, Buffers: []kernels.Buffer{m.batch.Buffer, m.now, m.aside}})
	return m.aside
}

// stepWriter writes whole steps into a kernel. Times come from a count of steps, since adding up h would drift.
type stepWriter struct {
	writer
	*Fixed
	field graph.Field

	latest  point       // from which the last step was written
	turnEnd graph.Value // the time and the state after a turn of the loop
	turnY   []graph.Value
}

func (f *Fixed) newStepWriter(w writer, field graph.Field) *stepWriter {
	return &stepWriter{writer: w, Fixed: f, field: field}
}

func (s *stepWriter) timeAfter(count graph.Value, more int) graph.Value {
	return s.Scale(s.h, s.Add(count, s.Const(float64(more))))
}

// steps writes out n steps, which follow so many others.
func (s *stepWriter) steps(method scheme.Packed[float64], state graph.State, taken graph.Value, n int) graph.State {
	for step := range n {
		t := s.timeAfter(taken, step)
		s.latest = point{y: state.Y, slope: s.field.Slope(t, state.Y)}
		state = s.field.Step(testbed.Constants(s.Builder, method), t, s.Const(s.h), state)
	}
	return state
}

// loop writes the kernel's loop, and returns the state after it.
func (s *stepWriter) loop(method scheme.Packed[float64], state graph.State, taken graph.Value, stride int) graph.State {
	count, carried := s.Carry(taken), graph.Carried(s.Builder, state.Values())
	s.Advance(count, s.Add(count, s.Const(float64(stride))))
	state = s.steps(method, graph.StateOf(carried, s.Memory), count, stride)
	s.turnEnd, s.turnY = s.timeAfter(count, stride), state.Y
	return graph.StateOf(graph.Zipped(carried, state.Values(), s.Advance), s.Memory)
}

// screen stores the state after the last whole step and its suspects, and sums the tasks that have any.
func (s *stepWriter) screen(initial []graph.Value, before point, after []graph.Value) {
	suspects := s.suspects(s.startingSizes(initial, s.field.Slope(s.Const(0), initial), s.h), s.h, before, point{y: after, slope: s.field.Slope(s.Const(s.time(s.whole)), after)})
	s.Sum(s.count(s.Less(s.Const(0), s.size(suspects))))
	s.store(slices.Concat(after, suspects)...)
}

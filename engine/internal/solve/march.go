package solve

import (
	"fmt"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const (
	// legWork is the operations between two reports of progress: some 30 ms of a core, and a second in portable Go.
	legWork = 1 << 29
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
	batch     *testbed.Batch
	scope     *kernels.Session
	progress  Progress
	at        int // the steps taken
	now, next kernels.Buffer
	suspects  float64 // above 0 if the last whole step left any

	log       []float64 // if not nil, receives an entry for each step but the last whole one
	logBuffer kernels.Buffer
	aside     kernels.Buffer // the end of a step that leaves the grid
}

func (f *Fixed) newMarch(batch *testbed.Batch, progress Progress) *march {
	scope, rows := batch.Session.Scope(), max(f.stateRows(), 2*f.Dimension())
	return &march{Fixed: f, batch: batch, scope: scope, progress: progress, now: scope.Alloc(rows, batch.N), next: scope.Alloc(rows, batch.N)}
}

// leg is the form of a launch. A short run is a single leg, whose state never leaves the registers.
type leg struct {
	fresh   bool // starts from the initial state
	opens   bool // takes all of the starter's steps before its loop
	starter bool // steps with the starter
	logs    bool
	closes  bool // ends with the last whole step, after its loop, and stores only the state and its suspects

	stride int // steps in each turn of the loop
	tail   int // steps after the loop
}

func (l leg) name() string {
	name := "solve_fixed"
	for i, has := range []bool{l.fresh, l.opens, l.starter, l.logs, l.closes} {
		if has {
			name += []string{"_fresh", "_opens", "_starter", "_logs", "_closes"}[i]
		}
	}
	return fmt.Sprintf("%s_%d_%d", name, l.stride, l.tail)
}

// stepWork returns about the operations in one step of one task.
func (f *Fixed) stepWork(shape scheme.Shape) int {
	return shape.Stages*len(f.System.Nodes) + shape.Len()*f.Dimension()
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
	return max(1, steps)
}

// advance goes on until so many whole steps are taken.
func (m *march) advance(steps int) {
	for m.at < steps && m.scope.Err() == nil {
		l, first, end := leg{fresh: m.at == 0, logs: m.log != nil}, m.at, min(steps, m.at+m.legSteps())
		switch {
		case m.at >= m.Memory:
		case l.fresh && !l.logs && end > m.Memory && m.Memory*m.stepWork(m.Starter.Shape) <= mostUnrolled:
			l.opens, first = true, m.Memory
		default:
			l.starter, end = true, min(end, m.Memory)
		}
		l.closes = end == m.whole
		m.run(l, first, end)
		m.at = end
		m.progress.report(float64(end) / float64(m.whole))
	}
}

// run launches a leg whose loop starts after first steps.
func (m *march) run(l leg, first, end int) {
	l.stride = 1
	if m.rows.onlyLast() && !l.starter && m.Memory*m.stepWork(m.Shape) <= mostUnrolled {
		l.stride = max(1, m.Memory) // which renews the whole memory, so none of it need be shifted
	}
	looped, buffers := (end-first)/l.stride, []kernels.Buffer{m.batch.Buffer, m.now, m.next}
	if l.closes {
		looped = (end - first - 1) / l.stride
	}
	l.tail = end - first - looped*l.stride
	if l.logs {
		if m.logBuffer == nil {
			m.logBuffer = m.scope.Alloc(min(m.whole, m.legSteps())*(1+m.Dimension()), m.batch.N)
		}
		buffers = append(buffers, m.logBuffer)
	}
	routine := m.routine(l.name(), func(w writer) { m.buildLeg(w, l) })
	sums := routine.Run(m.batch.N, 1, looped, []float64{float64(first), float64(end - l.tail)}, buffers...)
	m.now, m.next = m.next, m.now
	if l.closes {
		m.suspects = sums[0]
	}
	if entry := (1 + m.Dimension()) * m.batch.N; l.logs && looped > 0 {
		m.scope.QueueRead(m.logBuffer, 0, m.log[first*entry:][:looped*entry])
	}
}

func (f *Fixed) buildLeg(w writer, l leg) {
	field, initial := graph.LoadTask(w.Builder, f.System)
	h, first, afterLoop := w.Const(f.h), w.Param(), w.Param()
	state := graph.StateOf(w.load(f.stateRows()), f.Memory)
	if l.fresh {
		state = graph.Start(w.Builder, initial, f.Memory)
	}
	starter, method := testbed.Constants(w.Builder, f.Starter), testbed.Constants(w.Builder, f.Packed)
	for step := 0; l.opens && step < f.Memory; step++ {
		state = field.Step(starter, w.Const(f.time(step)), h, state)
	}
	if l.starter {
		method = starter
	}
	// Times come from a count of steps, since adding up h would drift.
	time := func(count graph.Value, more int) graph.Value { return w.Mul(w.Add(count, w.Const(float64(more))), h) }
	count, carried := w.Carry(first), graph.Carried(w.Builder, state.Values())
	w.Advance(count, w.Add(count, w.Const(float64(l.stride))))
	state = graph.StateOf(carried, f.Memory)
	for step := range l.stride {
		state = field.Step(method, time(count, step), h, state)
	}
	looped := state.Y
	state = graph.StateOf(graph.Zipped(carried, state.Values(), w.Advance), f.Memory)
	var before point
	for step := range l.tail {
		before = point{y: state.Y, slope: field.Slope(time(afterLoop, step), state.Y)}
		state = field.Step(method, time(afterLoop, step), h, state)
	}
	ending := state.Values()
	if l.closes {
		suspects := w.suspects(initial, f.h, before, point{y: state.Y, slope: field.Slope(time(afterLoop, l.tail), state.Y)})
		w.Sum(w.count(w.Less(w.Const(0), w.size(suspects))))
		ending = slices.Concat(state.Y, suspects)
	}
	w.store(ending...)
	if l.logs {
		w.log(time(count, 1), looped)
	}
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
	from, firstRow := m.now, 0
	if m.at == 0 {
		from, firstRow = m.batch.Buffer, len(m.System.Parameters)
	}
	launch := kernels.Launch{Tasks: m.batch.N, Params: []float64{m.time(m.at), h}, Buffers: []kernels.Buffer{m.batch.Buffer, from, m.aside}}
	launch.Add(0, 0, firstRow, 0)
	routine.Queue(launch)
	return m.aside
}

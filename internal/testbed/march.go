package testbed

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const (
	// recordValues is the most that one launch records, unless one substep of one tile needs more: 32 MB.
	recordValues = 4 << 20

	// A CPU takes few substeps in a launch, since tasks that have arrived step in place. A GPU
	// pays more for a wait than for those, so it starts with enough for most families, and takes more each time.
	cpuSubsteps, gpuSubsteps, gpuGrowth = 4, 64, 4
)

// TruthRoutine returns the kernel of the true solution.
func (p *Testbed) TruthRoutine() *kernels.Routine { return p.Routine("truth", p.buildSubsteps) }

// visitor sees each task's arcs in order. They and their terms are valid until it returns.
type visitor func(arcs []arc)

// follow takes each task to its target, and returns the states there. The visitor may be nil.
func (b *Batch) follow(targets []float64, visit visitor) []float64 {
	d := b.Dimension()
	states, most := make([]float64, d*b.N), max(tile, recordValues/cpuSubsteps/recordHeight(d)/tile*tile)
	for first := 0; first < b.N && b.Session.Err() == nil; first += most {
		m := newMarch(b, first, targets[first:min(first+most, b.N)])
		m.run(visit)
		for state := range d {
			copy(states[state*b.N+first:], m.progress[state*m.n:][:m.n])
		}
	}
	return states
}

func recordHeight(dimension int) int { return recordRows + (truthOrder+1)*dimension }

// march is some of a batch's tasks, from number first on, on their way along the truth.
type march struct {
	*Batch
	first, n int
	progress []float64 // as the last launch left it
}

func newMarch(b *Batch, first int, targets []float64) *march {
	d, n := b.Dimension(), len(targets)
	m := &march{Batch: b, first: first, n: n, progress: make([]float64, (2*d+progressRows)*n)}
	copy(m.progress, m.columns(b.Initial()))
	copy(m.row(rowTime), b.Times[first:])
	copy(m.row(rowTarget), targets)
	for task := range n {
		size := 0.0
		for state := range d {
			size = max(size, math.Abs(m.progress[state*n+task])/b.System.Scale(state))
		}
		if size == 0 {
			size = restingSize
		}
		m.row(rowSize)[task], m.row(rowLimit)[task] = size, math.Inf(1)
		m.row(rowCrawl)[task], m.row(rowCredit)[task] = 1, b.fullCredit()
	}
	return m
}

func (m *march) row(r int) []float64 { return m.progress[(2*m.Dimension()+r)*m.n:][:m.n] }

// columns returns the march's part of rows of the whole batch.
func (m *march) columns(rows []float64) (part []float64) {
	for row := range slices.Chunk(rows, m.N) {
		part = append(part, row[m.first:][:m.n]...)
	}
	return part
}

func (m *march) run(visit visitor) {
	routine, s := m.TruthRoutine(), m.Session.Scope()
	defer s.Free()
	tasks, height := m.Buffer, recordHeight(m.Dimension())
	if m.n < m.N {
		tasks = s.Upload(m.columns(m.Tasks.Float64s()), m.n)
	}
	now, next := s.Upload(m.progress, m.n), s.Alloc(len(m.progress)/m.n, m.n)
	substeps, most, growth := cpuSubsteps, cpuSubsteps, 1
	if s.Traits().ManyThreads {
		substeps, most, growth = gpuSubsteps, max(cpuSubsteps, recordValues/(height*max(m.n, tile))), gpuGrowth
	}
	log := s.Alloc(most*height, m.n)
	taken := 0
	for ; m.underWay(); substeps *= growth {
		substeps = min(substeps, most)
		routine.Queue(kernels.Launch{Tasks: m.n, Candidates: 1, Steps: substeps, Buffers: []kernels.Buffer{tasks, now, next, log}})
		if visit != nil {
			m.spareRecords = slices.Grow(m.spareRecords[:0], substeps*height*m.n)[:substeps*height*m.n]
			s.QueueRead(log, 0, m.spareRecords)
		}
		s.Read(next, 0, m.progress)
		now, next = next, now
		if s.Err() == nil && visit != nil {
			m.visitRecords(m.spareRecords, visit)
		}
		taken += substeps
	}
	if end := slices.Max(m.row(rowTarget)); end > m.Family.Horizon()/2 {
		m.substepRate = float64(taken) / end
	}
}

// underWay reports whether some task has further to go, and fails the session if one cannot.
func (m *march) underWay() bool {
	if m.Session.Err() != nil {
		return false
	}
	behind := false
	for task, t := range m.row(rowTime) {
		target := m.row(rowTarget)[task]
		if !(t < target) {
			continue
		}
		if m.row(rowCredit)[task] <= 0 || m.row(rowCrawl)[task] > longestCrawl {
			m.Session.Fail(m.diagnose(task))
			return false
		}
		behind = true
	}
	return behind
}

// visitRecords shows the substeps that each turn of the loop recorded. Their terms stay where they are, since most may never be read.
func (m *march) visitRecords(records []float64, visit visitor) {
	n, arcs := m.n, make([]arc, 0, m.n)
	for record := range slices.Chunk(records, recordHeight(m.Dimension())*n) {
		arcs = arcs[:0]
		for task, end := range record[recordEnd*n:][:n] {
			if !math.IsNaN(end) {
				arcs = append(arcs, arc{task: m.first + task, start: record[recordStart*n+task], lag: record[recordLag*n+task],
					end: end, last: end >= m.row(rowTarget)[task], terms: record[recordRows*n+task:], stride: n})
			}
		}
		visit(arcs)
	}
}

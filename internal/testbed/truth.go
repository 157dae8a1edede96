package testbed

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// The true solution comes from its Taylor series, in substeps that each task
// chooses for itself so that the first neglected term is below rounding error.
// A series cannot see a kink ahead, so a substep must also end with the slope
// that f has there; if not, it is tried again shorter.
const (
	truthOrder      = 12
	truthTolerance  = 1e-16
	defectTolerance = 1e-14
	shortestSubstep = 1e-15 // of the horizon
)

// A task's progress is its state, the state's rounding error, and then these rows.
const (
	rowTime    = iota
	rowLimit   // on the next substep; 0 once the task cannot go on
	rowSize    // the largest component so far
	rowSubstep // the last one that the series proposed
	progressRows
)

func largest(b *kernels.Builder, start graph.Value, x []graph.Value) graph.Value {
	for _, v := range x {
		start = b.Emit(kernels.OpMax, start, b.Abs(v))
	}
	return start
}

// proposeSubstep returns the step at which the last two terms reach the tolerance.
func proposeSubstep(b *kernels.Builder, terms [][]graph.Value, size graph.Value) graph.Value {
	weights := make([]graph.Value, len(terms[0]))
	for i, y := range terms[0] {
		scale := b.Add(b.Add(b.Abs(y), b.Scale(1e-6, size)), b.Const(1e-200))
		weights[i] = b.Div(b.Const(1/truthTolerance), scale)
	}
	logRate := b.Const(math.Inf(-1))
	for k := truthOrder - 1; k <= truthOrder; k++ {
		excess := largest(b, b.Const(0), graph.Zipped(terms[k], weights, b.Mul))
		logRate = b.Emit(kernels.OpMax, b.Scale(1/float64(k), b.Emit(kernels.OpLog, excess)), logRate)
	}
	return b.Emit(kernels.OpExp, b.Neg(logRate))
}

// buildSubstep tries one substep towards the time parameter × span. It sums the
// tasks that are still on the way, and those that cannot go on.
func (p *Testbed) buildSubstep(b *kernels.Builder) {
	d, zero, one := p.Dimension(), b.Const(0), b.Const(1)
	f, _ := graph.LoadTask(b, p.System)
	target := b.Mul(b.Param(), b.Load(b.Bind(kernels.Binding{}), 0, 1)[0])
	rows := b.Load(b.Bind(kernels.Binding{}), 0, 2*d+progressRows)
	y, lost, t, limit, size := rows[:d], rows[d:2*d], rows[2*d+rowTime], rows[2*d+rowLimit], rows[2*d+rowSize]

	terms := f.Taylor(t, y, truthOrder)
	shortest := b.Const(shortestSubstep * p.Family.Horizon())
	proposed := proposeSubstep(b, terms, size)
	tried := b.Emit(kernels.OpMax, b.Emit(kernels.OpMin, proposed, limit), shortest)
	end := b.Emit(kernels.OpMin, b.Add(t, tried), target)
	h := b.Sub(end, t)

	change := graph.Zipped(graph.Scaled(b, h, graph.Polynomial(b, terms[1:], h)), lost, b.Add)
	next := graph.Zipped(y, change, b.Add)
	nextLost := graph.Zipped(change, graph.Zipped(next, y, b.Sub), b.Sub)
	nextSize := largest(b, size, next)

	derivative := make([][]graph.Value, truthOrder)
	for k := range derivative {
		derivative[k] = graph.Scaled(b, b.Const(float64(k+1)), terms[k+1])
	}
	defect := zero
	for _, v := range graph.Zipped(f.Slope(end, next), graph.Polynomial(b, derivative, h), b.Sub) {
		defect = b.Add(defect, b.Scale(1/float64(d), b.Abs(v))) // a sum, which keeps any NaN
	}
	// Where no shorter substep is left, as at the start of y' = √t, less must do.
	cornered := b.Emit(kernels.OpLessEqual, tried, shortest)
	allowed := b.Select(cornered,
		b.Add(b.Scale(1e-9, size), b.Const(1e-12)),
		b.Add(b.Scale(defectTolerance, nextSize), b.Scale(1e-15, h)))
	accepted := b.Emit(kernels.OpAnd, b.Emit(kernels.OpLessEqual, b.Mul(h, defect), allowed), b.Finite(nextSize))

	out := b.Bind(kernels.Binding{})
	keep := func(next, old graph.Value) graph.Value { return b.Select(accepted, next, old) }
	nextLimit := keep(b.Scale(4, limit), b.Select(cornered, zero, b.Add(b.Scale(0.25, h), b.Scale(0.25, shortest))))
	b.Store(out, 0, graph.Zipped(slices.Concat(next, nextLost), rows[:2*d], keep)...)
	b.Store(out, 2*d, keep(end, t), nextLimit, keep(nextSize, size), tried)
	b.Sum(b.Select(b.Less(keep(end, t), target), one, zero), b.Select(b.Less(zero, nextLimit), zero, one))
}

// follow calls visit with the true states at each of the increasing times, which
// are fractions of each task's span.
func (b *Batch) follow(spans, fractions []float64, visit func(i int, states []float64)) {
	s, d, n := b.Session.Scope(), b.Dimension(), b.N
	defer s.Free()
	substep := b.Routine("truth", b.buildSubstep)
	start := make([]float64, (2*d+progressRows)*n)
	for i, y := range b.Initial() {
		start[i] = y
		size := &start[(2*d+rowSize)*n+i%n]
		*size = max(*size, math.Abs(y))
	}
	for task := range n {
		start[(2*d+rowLimit)*n+task] = math.Inf(1)
	}
	copy(start[(2*d+rowTime)*n:], b.Times)
	spanRow, now, next := s.Upload(spans, n), s.Upload(start, n), s.Alloc(2*d+progressRows, n)
	smallest, _ := b.Family.Steps()
	substeps, longest := 0, slices.Max(spans)
	for i := range fractions {
		// Kinks take some dozens of substeps each. Far more means that f is stiff.
		budget := 3000 + 400*fractions[i]*longest/smallest
		for arrived := false; !arrived; substeps++ {
			sums := substep.Run(n, 1, 0, fractions[i:i+1], b.Buffer, spanRow, now, next)
			now, next, arrived = next, now, sums[0] == 0
			if s.Err() == nil && (sums[1] > 0 || float64(substeps) > budget) {
				s.Fail(b.diagnose(s.Read(now, 0, start)))
			}
			if s.Err() != nil {
				return
			}
		}
		visit(i, s.Read(now, 0, start[:d*n]))
	}
}

// StatesAt returns each task's true state at a time of its own.
func (b *Batch) StatesAt(times []float64) []float64 {
	states := make([]float64, b.Dimension()*b.N)
	b.follow(times, []float64{1}, func(_ int, found []float64) { copy(states, found) })
	return states
}

// Along returns the same tasks, each restarted from a different point of its
// trajectory. Initial states alone may be special, as when all start at rest.
// The points crowd towards the start, before any decay, and end at the given time.
func (b *Batch) Along(end float64) *Batch {
	times := make([]float64, b.N)
	for task := range times {
		_, fraction := math.Modf(float64(task) * math.Phi)
		times[task] = fraction * fraction * end
	}
	moved := b.batch(slices.Concat(b.Tasks.Float64s()[:len(b.System.Parameters)*b.N], b.StatesAt(times)), b.N)
	moved.Times = times
	b.Scope.Adopt(moved.Scope)
	return moved
}

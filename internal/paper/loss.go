package paper

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// The sums of the loss kernel. The gradient by each coefficient follows.
const (
	sumScaled  = iota // the squared error over the reference's
	sumSquared        // the plain squared error
	sumTaylor
	sumGradient
)

// The rows of labels. The true states follow.
const (
	rowStep = iota
	rowWeight
	rowTruth
)

// Loss is the paper's objective on a fixed set of tasks, each with a step size of its own.
type Loss struct {
	Session *kernels.Session
	Routine *kernels.Routine
	Buffers []kernels.Buffer // tasks, labels, the true series, hoisted work
	Tasks   int
}

// NewLoss draws and labels the training tasks.
func NewLoss(p *testbed.Testbed, c Config) *Loss {
	batch := p.Draw(familyfile.Training, 0, c.Samples)
	p.Session.Adopt(batch.Scope)
	n := batch.N
	labels, series := label(batch, c), batch.Expand(c.Order)

	b := &kernels.Builder{}
	f, initial := graph.LoadTask(b, p.System)
	rows := b.Load(b.Bind(kernels.Binding{}), 0, rowTruth+len(initial))
	theta := testbed.Params(b, scheme.Plain(c.Stages))
	squared := squaredError(b, f, theta, initial, rows, c.LossSteps)
	scaled, taylor := b.Mul(rows[rowWeight], squared), b.Const(0)
	for _, r := range testbed.LoadTerms(b, len(initial), c.Order).Residuals(f, theta, initial) {
		taylor = b.Add(taylor, b.Dot(r, r))
	}
	b.Sum(scaled, squared, taylor)
	b.Sum(graph.Gradient(b, b.Add(b.Scale(c.LossWeight, scaled), b.Scale(c.TaylorWeight, taylor)), theta.Theta)...)

	once, rest := b.Hoist()
	prepare := p.Session.Compile("paper_prepare", once)
	l := &Loss{Session: p.Session, Routine: p.Session.Compile("paper_loss", rest), Tasks: n}
	if p.Session.Err() == nil {
		hoisted := batch.Scope.Alloc(prepare.Program.Bindings[3].Rows, n)
		l.Buffers = []kernels.Buffer{batch.Buffer, labels, series.Terms, hoisted}
		prepare.Run(n, 1, 0, nil, l.Buffers...)
	}
	return l
}

// sums returns the kernel's totals over the tasks.
func (l *Loss) sums(theta []float64) []float64 {
	return l.Routine.Run(l.Tasks, 1, 0, theta, l.Buffers...)
}

// squaredError takes the steps without a loop, since reverse mode needs every stage of each.
func squaredError(b *kernels.Builder, f graph.Field, m graph.Method, y, labels []graph.Value, steps int) graph.Value {
	h := labels[rowStep]
	for step := range steps {
		y = f.Step(m, b.Scale(float64(step), h), h, graph.State{Y: y}).Y
	}
	miss := f.InScale(graph.Zipped(y, labels[rowTruth:], b.Sub))
	return b.Dot(miss, miss)
}

// label gives each task a log-uniform step size, its true state, and a weight:
// one over the reference method's squared error.
func label(batch *testbed.Batch, c Config) kernels.Buffer {
	n, steps := batch.N, batch.RandomSteps()
	truth := batch.StatesAt(floats.ScaleTo(make([]float64, n), float64(c.LossSteps), steps))
	labels := batch.Scope.Upload(slices.Concat(steps, make([]float64, n), truth), n)

	reference := batch.Routine(fmt.Sprintf("paper_reference_%d_%d", c.Reference.Stages, c.LossSteps), func(b *kernels.Builder) {
		f, initial := graph.LoadTask(b, batch.System)
		rows := b.Load(b.Bind(kernels.Binding{}), 0, rowTruth+len(initial))
		b.Store(b.Bind(kernels.Binding{}), 0, squaredError(b, f, testbed.Params(b, c.Reference.Shape), initial, rows, c.LossSteps))
	})
	out := batch.Scope.Alloc(1, n)
	reference.Run(n, 1, 0, c.Reference.Theta, batch.Buffer, labels, out)
	batch.Scope.Write(labels, rowWeight, weights(steps, batch.Scope.Read(out, 0, make([]float64, n)), batch.Norms(truth)))
	return labels
}

// weights inverts the reference's squared errors. Those vanish at an equilibrium
// and cross zero elsewhere, where one task would outweigh all others. So each
// is at least a small part of what is usual at its step size.
func weights(steps, squares, sizes []float64) []float64 {
	const part = 1e-2
	usual, out := testbed.Usual(steps, squares), make([]float64, len(steps))
	for task, square := range squares {
		rounding := testbed.ErrorFloor * sizes[task]
		if least := max(square, part*usual[task], rounding*rounding); least > 1e-280 {
			out[task] = 1 / least
		}
	}
	return out
}

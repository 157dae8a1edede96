package paper

import (
	"cmp"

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

const (
	// Tasks are labelled and kept in parts, since labelling takes many times the memory of its result.
	// A part's tasks and series have at most this many values, and it has no more tasks than fill a GPU.
	partValues, mostPartTasks = 1 << 24, 1 << 17

	// Work that no coefficient affects can be done once and stored, but must then be fetched in every step.
	// That always pays for up to this many values, which stay in a cache.
	cachedValues = 1 << 20
	// Beyond, it must save this many operations for each value fetched from memory.
	operationsPerFetch = 16
	// The values of all parts stay within 1.5 GiB.
	mostValues = 3 << 26
)

// Loss is the paper's objective on a fixed set of tasks, each with a step size of its own.
type Loss struct {
	Session *kernels.Session // owns the tasks
	Routine *kernels.Routine
	Tasks   int
	Parts   []Part

	adam adamRoutines
}

// Part is some of the tasks, as the loss kernel takes them.
type Part struct {
	Tasks   int
	Buffers []kernels.Buffer
}

// NewLoss draws and labels the training tasks. Nothing that it chooses depends on the device.
func NewLoss(p *testbed.Testbed, c Config) *Loss {
	scope := p.Session.Scope()
	p.Session.Adopt(scope)
	l := &Loss{Session: scope, Tasks: min(c.Samples, p.Family.Available(familyfile.Training))}
	inputRows := p.System.Rows() + labelRows(p) + c.Order
	partTasks := min(mostPartTasks, partValues/(inputRows+c.Order*p.Dimension()))
	whole := lossProgram(p, c)
	once, rest := whole.Hoist()
	var prepare *kernels.Routine
	hoistedRows := rowsToHoist(once, inputRows, l.Tasks)
	if hoistedRows > 0 {
		prepare, whole = p.Session.Compile("paper_prepare", once), rest
	}
	l.Routine = p.Session.Compile("paper_loss", whole)
	l.adam = compileAdam(p.Session, c.Stages, l.Tasks, (l.Tasks+partTasks-1)/partTasks)

	for first := 0; first < l.Tasks && p.Session.Err() == nil; first += partTasks {
		batch := p.Draw(familyfile.Training, first, min(partTasks, l.Tasks-first))
		inputs := scope.Upload(inputsOf(batch, c), batch.N)
		batch.Free()
		part := Part{Tasks: batch.N, Buffers: []kernels.Buffer{inputs, inputs}}
		if prepare != nil {
			part.Buffers = append(part.Buffers, scope.Alloc(hoistedRows, part.Tasks))
			prepare.Queue(kernels.Launch{Tasks: part.Tasks, Candidates: 1, Buffers: part.Buffers})
		}
		l.Parts = append(l.Parts, part)
	}
	return l
}

// Rehearse writes the loss's kernel, to tell whether it is too long.
func Rehearse(p *testbed.Testbed, c Config) error {
	_, err := lossProgram(p, c).Finish("paper_loss")
	return cmp.Or(p.Session.Err(), err)
}

// rowsToHoist returns how many rows the work that no coefficient affects would store, or 0 if it is better repeated.
func rowsToHoist(once *kernels.Builder, inputRows, tasks int) int {
	p, err := once.Finish("paper_prepare")
	if err != nil {
		return 0 // the whole program has the same fault, and reports it
	}
	rows := p.Bindings[len(p.Bindings)-1].Rows
	values, saved := (inputRows+rows)*tasks, len(p.Code)-p.Before-inputRows-rows
	if values <= cachedValues || saved >= operationsPerFetch*rows && values <= mostValues {
		return rows
	}
	return 0
}

// lossProgram binds the rows of inputsOf twice: for the task, and for the rest.
func lossProgram(p *testbed.Testbed, c Config) *kernels.Builder {
	b := p.Session.Builder()
	f, initial := graph.LoadTask(b, p.System)
	rows := b.Load(b.Bind(kernels.Binding{}), p.System.Rows(), labelRows(p)+c.Order)
	labels, termWeights := rows[:labelRows(p)], rows[labelRows(p):]
	theta := testbed.Params(b, scheme.Plain(c.Stages))
	squared := squaredError(b, f, theta, initial, labels, c.LossSteps)
	scaled, taylor := b.Mul(labels[rowWeight], squared), b.Const(0)
	own, truth := f.StepSeries(theta, b.Const(0), initial, c.Order), f.Taylor(b.Const(0), initial, c.Order)
	for k, weight := range termWeights {
		residual := graph.Scaled(b, weight, f.InScale(graph.Zipped(own[k+1], truth[k+1], b.Sub)))
		taylor = b.Add(taylor, b.Dot(residual, residual))
	}
	b.Sum(scaled, squared, taylor)
	b.Sum(graph.Gradient(b, b.Add(b.Scale(c.LossWeight, scaled), b.Scale(c.TaylorWeight, taylor)), theta.Theta)...)
	return b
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

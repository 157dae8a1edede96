// Package tape states the paper's loss a second time, as one batched Gorgonia
// graph that Gorgonia's own tape machine runs. It shares no stage, series or chain
// rule with package graph, so tests and benchmarks can hold the lowered program to it.
//
// The build tag cuda makes that machine use a GPU, so use it only without the tag.
package tape

import (
	"errors"
	"fmt"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/rknn-gpu/rknn-gpu/graph/internal/symbolic"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// Config has the settings of paper.Config that shape the loss.
type Config struct {
	Stages, Order, LossSteps int
	LossWeight, TaylorWeight float64
}

// Loss is the graph, compiled for the tape machine.
type Loss struct {
	machine G.VM
	theta   []*G.Node
	sums    []G.Value
}

// New builds the loss on three buffers: tasks, the paper's labels, and the true series.
func New(system *ode.System, c Config, buffers []kernels.Buffer) (*Loss, error) {
	_, n := buffers[0].Shape()
	b := newBatch(system, n)
	var rows [3][]*G.Node
	for i := range rows {
		height, _ := buffers[i].Shape()
		for row := range height {
			values := make([]float64, n)
			if err := buffers[i].Read(row, values); err != nil {
				return nil, err
			}
			rows[i] = append(rows[i], b.input(values))
		}
	}
	tasks, labels, series := rows[0], rows[1], rows[2]
	b.params = tasks[:len(system.Parameters)]
	initial := tasks[len(system.Parameters):]

	l := &Loss{}
	var method []*G.Node
	for i := range scheme.Plain(c.Stages).Len() {
		l.theta = append(l.theta, G.NewScalar(b.graph, G.Float64, G.WithName(fmt.Sprint("theta", i))))
		method = append(method, mul(l.theta[i], b.ones))
	}

	h, weight, truth, y := labels[0], labels[1], labels[2:], initial
	for step := range c.LossSteps {
		y = b.step(method, mul(b.constant(float64(step)), h), h, y)
	}
	squared := b.distance(y, truth)
	taylor := b.regulariser(method, initial, series, c.Order)

	outputs := G.Nodes{G.Must(G.Sum(mul(weight, squared))), G.Must(G.Sum(squared)), G.Must(G.Sum(taylor))}
	gradient, err := G.Grad(add(mul(b.constant(c.LossWeight), outputs[0]), mul(b.constant(c.TaylorWeight), outputs[2])), l.theta...)
	if err != nil {
		return nil, err
	}
	outputs = append(outputs, gradient...)
	l.sums = make([]G.Value, len(outputs))
	for i, output := range outputs {
		outputs[i] = G.Read(output, &l.sums[i])
	}
	l.machine = G.NewTapeMachine(b.graph.ExactSubgraphRoots(outputs...)) // without the derivatives that nothing reads
	return l, nil
}

// Sums returns the totals over the tasks of the scaled error, the squared error and
// the regulariser, and then the weighted loss's gradient in theta.
func (l *Loss) Sums(theta []float64) ([]float64, error) {
	defer l.machine.Reset()
	for i, x := range theta {
		if err := G.Let(l.theta[i], x); err != nil {
			return nil, err
		}
	}
	if err := l.machine.RunAll(); err != nil {
		return nil, err
	}
	sums := make([]float64, len(l.sums))
	for i, value := range l.sums {
		sum, ok := value.Data().(float64)
		if !ok {
			return nil, errors.New("the tape machine's sum is not a float64")
		}
		sums[i] = sum
	}
	return sums, nil
}

// Close frees the machine.
func (l *Loss) Close() error { return l.machine.Close() }

// batch builds nodes that hold a value for each task.
type batch struct {
	graph         *G.ExprGraph
	system        *ode.System
	params        []*G.Node
	ones          *G.Node
	tasks, inputs int
}

func newBatch(system *ode.System, tasks int) *batch {
	b := &batch{graph: G.NewGraph(), system: system, tasks: tasks}
	b.ones = b.input(tensor.Ones(tensor.Float64, tasks).Float64s())
	return b
}

func (b *batch) input(values []float64) *G.Node {
	b.inputs++
	return G.NewVector(b.graph, G.Float64, G.WithName(fmt.Sprint("row", b.inputs)), G.WithShape(b.tasks),
		G.WithValue(tensor.New(tensor.WithBacking(values))))
}

func (b *batch) constant(x float64) *G.Node { return symbolic.Constant(b.graph, x) }

func add(x, y *G.Node) *G.Node { return symbolic.Apply(ode.Add, x, y) }
func sub(x, y *G.Node) *G.Node { return symbolic.Apply(ode.Sub, x, y) }
func mul(x, y *G.Node) *G.Node { return symbolic.Apply(ode.Mul, x, y) }

// plus is add, where nil stands for zero.
func plus(x, y *G.Node) *G.Node {
	if x == nil {
		return y
	}
	return add(x, y)
}

func (b *batch) distance(x, y []*G.Node) (squared *G.Node) {
	for i := range x {
		miss := sub(x[i], y[i])
		squared = plus(squared, mul(miss, miss))
	}
	return squared
}

// step takes the method's rows a₂, …, aₛ and b in turn.
func (b *batch) step(method []*G.Node, t, h *G.Node, y []*G.Node) []*G.Node {
	slopes := [][]*G.Node{b.slope(t, y)}
	for {
		row, next := method[:len(slopes)], make([]*G.Node, len(y))
		for i := range y {
			var mean *G.Node
			for j, a := range row {
				mean = plus(mean, mul(a, slopes[j][i]))
			}
			next[i] = add(y[i], mul(h, mean))
		}
		if method = method[len(row):]; len(method) == 0 {
			return next
		}
		var node *G.Node
		for _, a := range row {
			node = plus(node, a)
		}
		slopes = append(slopes, b.slope(add(t, mul(node, h)), next))
	}
}

// regulariser differentiates a step again and again at h = 0. The series has the
// time, and then for each order a weight and the true Taylor coefficients.
func (b *batch) regulariser(method, y, series []*G.Node, order int) (total *G.Node) {
	h := b.input(make([]float64, b.tasks))
	derivatives, byStep, factorial := b.step(method, series[0], h, y), tangent{h: b.ones}, 1.0
	for k := range order {
		factorial *= float64(k + 1)
		rows, terms := series[1+k*(1+len(y)):], make([]*G.Node, len(y))
		for i := range y {
			if derivatives[i] = byStep.of(derivatives[i]); derivatives[i] == nil {
				derivatives[i] = b.constant(0)
			}
			terms[i] = mul(b.constant(1/factorial), derivatives[i])
		}
		total = plus(total, mul(mul(rows[0], rows[0]), b.distance(terms, rows[1:])))
	}
	return total
}

// tangent holds each node's derivative in one variable, or nil where that is zero.
// It stands in for Grad, which is wrong when applied to its own result.
type tangent map[*G.Node]*G.Node

func (t tangent) of(n *G.Node) *G.Node {
	rate, known := t[n]
	if known {
		return rate
	}
	operands := symbolic.Operands(n)
	for i, operand := range operands {
		if moved := t.of(operand); moved != nil && n.Op().(G.SDOp).DiffWRT(len(operands))[i] {
			rate = plus(rate, symbolic.Rule(n, moved)[i])
		}
	}
	t[n] = rate
	return rate
}

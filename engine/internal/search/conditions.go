package search

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/trees"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// conditions is the Taylor loss: how far a method is from a family order, by its
// series on the device, and from a classical order, by rooted trees on the host.
// The loss is ½·log(1 + |r|²/residualScale²).
type conditions struct {
	series                     *launcher // nil without a family order
	trees                      *trees.Conditions
	residuals, moved, jacobian []float64
	projected                  []float64
}

const (
	// Below this size, residuals stop gaining weight, or their rounding errors would steer.
	residualScale = 1e-7
	treeWeight    = 100
)

// Conditions count as met at a loss that puts every tree within 5e-14, and the
// series far within testbed.OrderTolerance. Rounding error starts at exactLoss.
var metLoss, exactLoss = conditionLoss(5e-12 * 5e-12), conditionLoss(1e-13 * 1e-13)

func conditionLoss(squares float64) float64 {
	return 0.5 * math.Log1p(squares/(residualScale*residualScale))
}

// newConditions needs no expansion for a family order below 2, which any method has.
func newConditions(e *testbed.Expansion, stages, family, classical int) *conditions {
	c, n := &conditions{trees: trees.New(stages, classical)}, scheme.Plain(stages).Len()
	count := c.trees.Len()
	c.residuals, c.moved = make([]float64, count), make([]float64, count)
	c.jacobian, c.projected = make([]float64, count*n), make([]float64, count*(n-1))
	if family > 1 {
		c.series = &launcher{
			session: e.Session,
			routine: func(k kind) *kernels.Routine { return seriesRoutine(e.Testbed, k, stages, family) },
			terms:   []term{{tasks: e.N, weight: 1, buffers: []kernels.Buffer{e.Buffer, e.Terms}}},
		}
	}
	return c
}

func seriesRoutine(p *testbed.Testbed, k kind, stages, order int) *kernels.Routine {
	return p.Routine(fmt.Sprintf("taylor_%s_%d_%d", k, stages, order), func(b *kernels.Builder) {
		f, y := graph.LoadTask(b, p.System)
		in, truth := declareInputs(b, k, stages), testbed.LoadTerms(b, len(y), order)
		r := slices.Concat(truth.Residuals(f, in.theta, y)...)
		b.Sum(b.Dot(r, r))
		right := r
		if k == kindBend {
			right = graph.Zipped(slices.Concat(truth.Residuals(f, in.trial, y)...), r, b.Sub)
		}
		var jacobian [][]graph.Value
		for i, direction := range in.basis {
			jacobian = append(jacobian, graph.NewTangent(b).Seed(in.theta.Theta, direction).Of(r))
			b.Sum(b.Dot(jacobian[i], right))
		}
		for i := 0; k == kindModel && i < len(jacobian); i++ {
			for j := range i + 1 {
				b.Sum(b.Dot(jacobian[i], jacobian[j]))
			}
		}
	})
}

func (c *conditions) values(thetas [][]float64) []float64 {
	values := make([]float64, len(thetas))
	if c.series != nil {
		copy(values, c.series.runValues(thetas))
	}
	for i, theta := range thetas {
		c.trees.Evaluate(theta, c.residuals, nil)
		values[i] = conditionLoss(values[i] + treeWeight*treeWeight*floats.Dot(c.residuals, c.residuals))
	}
	return values
}

// launch returns the series' sums, or zeros if there is no family order.
func (c *conditions) launch(k kind, points []*point) [][]float64 {
	if c.series != nil || len(points) == 0 {
		return c.series.runPoints(k, points)
	}
	m := len(points[0].gradient)
	return slices.Repeat([][]float64{make([]float64, 1+m+m*(m+1)/2)}, len(points))
}

// lineariseTrees leaves the weighted residuals, and their derivatives along each basis vector as a row.
func (c *conditions) lineariseTrees(p *point) (row func(i int) []float64) {
	n, count := len(p.theta), len(c.residuals)
	c.trees.Evaluate(p.theta, c.residuals, c.jacobian)
	floats.Scale(treeWeight, c.residuals)
	for i := range n - 1 {
		for t := range count {
			c.projected[i*count+t] = treeWeight * floats.Dot(p.direction(i), c.jacobian[t*n:][:n])
		}
	}
	return func(i int) []float64 { return c.projected[i*count:][:count] }
}

func conditionWeight(squares float64) float64 { return 1 / (squares + residualScale*residualScale) }

func (c *conditions) linearise(points []*point) {
	for index, sums := range c.launch(kindModel, points) {
		p := points[index]
		row, m := c.lineariseTrees(p), len(p.gradient)
		p.setModel(sums[1:])
		for i := 0; i < m && len(c.residuals) > 0; i++ {
			p.gradient[i] += floats.Dot(row(i), c.residuals)
			for j := range i + 1 {
				p.hessian[i*m+j] += floats.Dot(row(i), row(j))
				p.hessian[j*m+i] = p.hessian[i*m+j]
			}
		}
		squares := sums[0] + floats.Dot(c.residuals, c.residuals)
		p.loss = conditionLoss(squares)
		floats.Scale(conditionWeight(squares), p.gradient)
		floats.Scale(conditionWeight(squares), p.hessian)
	}
}

func (c *conditions) bend(points []*point) {
	for index, sums := range c.launch(kindBend, points) {
		p := points[index]
		row := c.lineariseTrees(p)
		c.trees.Evaluate(p.trial, c.moved, nil)
		floats.Scale(treeWeight, c.moved)
		floats.Sub(c.moved, c.residuals)
		weight := conditionWeight(sums[0] + floats.Dot(c.residuals, c.residuals))
		for i := range p.bend {
			p.bend[i] = weight * (sums[1+i] + floats.Dot(row(i), c.moved))
		}
	}
}

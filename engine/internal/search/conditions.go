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

// conditions is the Taylor loss: how far a plain method is from a family order, by its
// series on the device, and from a classical order, by rooted trees on the host.
// The loss is ½·log(1 + |r|²/residualScale²).
type conditions struct {
	series                     *residuals // nil without a family order
	trees                      *trees.Conditions
	residuals, moved, jacobian []float64
	models                     []conditionModel // by slot
}

// conditionModel is what bend needs of a point as it was linearised.
type conditionModel struct {
	weight         float64   // the derivative of the loss by ½·|r|²
	seriesGradient []float64 // Jᵀr of the series
	residuals      []float64 // of the trees
	columns        []float64 // their derivatives along each direction in turn
}

const (
	// Below this size, residuals stop gaining weight, or their rounding errors would steer.
	residualScale = 1e-7
	// A tree's residual is absolute and a series' relative to a term near 1/k!, so the trees need more weight to be met as well.
	treeWeight = 100
	// Without a series there is no Jacobian on the device, and only the host's memory to bound.
	treeCapacity = 1024
)

// Conditions count as met at a loss that puts every tree within 5e-14, and the
// series far within testbed.OrderTolerance. Rounding error starts at exactLoss.
var metLoss, exactLoss = conditionLoss(5e-12 * 5e-12), conditionLoss(1e-13 * 1e-13)

func conditionLoss(squares float64) float64 {
	return 0.5 * math.Log1p(squares/(residualScale*residualScale))
}

// newConditions takes nil for no family order.
func newConditions(series *residuals, stages, classicalOrder int) *conditions {
	c := &conditions{series: series, trees: trees.New(stages, classicalOrder)}
	count := c.trees.Len()
	c.residuals, c.moved = make([]float64, count), make([]float64, count)
	c.jacobian = make([]float64, count*scheme.Plain(stages).Len())
	return c
}

// newSeries returns the squared residuals of a step's series up to an order. One kernel serves
// two orders, with a weight of 0 on the one too many; the expansion must reach the even one.
func newSeries(scope *kernels.Session, e *testbed.Expansion, shape scheme.Shape, order int) *residuals {
	length := seriesLength(order)
	weights := make([]float64, length)
	for k := range order {
		weights[k] = 1 / math.Sqrt(float64(e.N))
	}
	b := &block{scope: scope, tasks: e.N, buffers: []kernels.Buffer{e.Buffer, e.Terms}, terms: []term{{params: weights, firstRows: []int{0, 0}}}}
	return &residuals{
		testbed: e.Testbed, shape: shape, rows: length * e.Dimension(), blocks: []*block{b},
		width:   groupWidth(e.Testbed, shape, seriesOperations(e.Testbed, shape, length)),
		routine: func(k kind, width int) *kernels.Routine { return seriesRoutine(e.Testbed, k, shape, length, width) },
	}
}

func seriesLength(order int) int { return order + order%2 }

// seriesOperations estimates one direction's work: a series of order k costs about k²/2 steps.
func seriesOperations(p *testbed.Testbed, shape scheme.Shape, order int) int {
	return tangentOperations(p, shape) * order * order / 2
}

func seriesRoutine(p *testbed.Testbed, k kind, shape scheme.Shape, length, width int) *kernels.Routine {
	return p.Routine(fmt.Sprintf("taylor_%s_%d_%d", k, shape.Stages, length), func(b *kernels.Builder) {
		f, y := graph.LoadTask(b, p.System)
		truth, weights := testbed.LoadTerms(b, len(y), length), b.Params(length)
		in := declareInputs(b, k, shape, width)
		method := in.theta
		if k == kindBend {
			method = in.trial // r(θ) is not worth a second series, since Jᵀr(θ) is known
		}
		var r []graph.Value
		for order, terms := range truth.Residuals(f, method, y) {
			r = append(r, graph.Scaled(b, weights[order], terms)...)
		}
		if k == kindBend {
			storeColumns(b, [][]graph.Value{r})
			return
		}
		b.Sum(b.Dot(r, r))
		var columns [][]graph.Value
		for i, direction := range in.directions {
			columns = append(columns, graph.NewTangent(b).Seed(method.Theta, direction).Of(r))
			b.Sum(b.Dot(columns[i], r))
		}
		if k == kindTangent {
			storeColumns(b, columns)
		}
	})
}

func (c *conditions) capacity() int {
	if c.series == nil {
		return treeCapacity
	}
	return c.series.capacity()
}

func (c *conditions) values(thetas [][]float64) []float64 {
	values := make([]float64, len(thetas))
	if c.series != nil {
		values = c.series.values(thetas)
	}
	for i, theta := range thetas {
		c.trees.Evaluate(theta, c.residuals, nil)
		values[i] = conditionLoss(values[i] + treeWeight*treeWeight*floats.Dot(c.residuals, c.residuals))
	}
	return values
}

func (c *conditions) linearise(points []*point) {
	if c.series != nil {
		c.series.linearise(points)
	}
	for slot, p := range points {
		if c.series == nil {
			p.slot, p.loss = slot, 0
			clear(p.gradient)
			clear(p.hessian)
		}
		if slot == len(c.models) {
			c.models = append(c.models, conditionModel{columns: make([]float64, len(p.gradient)*len(c.residuals))})
		}
		model := &c.models[slot]
		model.seriesGradient = append(model.seriesGradient[:0], p.gradient...)
		c.addTrees(p, model)
		model.weight = 1 / (p.loss + residualScale*residualScale)
		p.loss = conditionLoss(p.loss)
		floats.Scale(model.weight, p.gradient)
		floats.Scale(model.weight, p.hessian)
	}
}

func (m *conditionModel) column(i int) []float64 {
	return m.columns[i*len(m.residuals):][:len(m.residuals)]
}

// addTrees adds the trees' part of |r|², Jᵀr and JᵀJ to the point.
func (c *conditions) addTrees(p *point, model *conditionModel) {
	n, m := len(p.Theta), len(p.gradient)
	c.trees.Evaluate(p.Theta, c.residuals, c.jacobian)
	floats.Scale(treeWeight, c.residuals)
	model.residuals = append(model.residuals[:0], c.residuals...)
	p.loss += floats.Dot(c.residuals, c.residuals)
	for i := 0; i < m && len(c.residuals) > 0; i++ {
		column := model.column(i)
		for t := range column {
			column[t] = treeWeight * floats.Dot(p.direction(i), c.jacobian[t*n:][:n])
		}
		p.gradient[i] += floats.Dot(column, c.residuals)
		for j := range i + 1 {
			p.hessian[i*m+j] += floats.Dot(column, model.column(j))
			p.hessian[j*m+i] = p.hessian[i*m+j]
		}
	}
}

func (c *conditions) bend(points []*point) {
	var projections [][]float64
	if c.series != nil {
		projections = c.series.projections(points)
	}
	for index, p := range points {
		model := &c.models[p.slot]
		if c.series != nil {
			floats.Sub(projections[index], model.seriesGradient)
			floats.AddScaled(p.bend, model.weight, projections[index])
		}
		c.trees.Evaluate(p.trial, c.moved, nil)
		floats.Scale(treeWeight, c.moved)
		floats.Sub(c.moved, model.residuals)
		for i := range p.bend {
			p.bend[i] += model.weight * floats.Dot(model.column(i), c.moved)
		}
	}
}

// lineariseAll is linearise for any number of points, whose bends are not wanted.
func (c *conditions) lineariseAll(points []*point) {
	for some := range slices.Chunk(points, c.capacity()) {
		c.linearise(some)
	}
}

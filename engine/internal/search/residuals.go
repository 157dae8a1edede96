package search

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// residuals is least squares on the device. The directions of differentiation are data, so no
// kernel grows with the square of the coefficients: a launch has a candidate for each point,
// term and group of directions, and leaves J on the device, where a small kernel forms JᵀJ.
type residuals struct {
	testbed *testbed.Testbed
	shape   scheme.Shape
	rows    int // of r, for each task and term
	width   int // directions in a group
	// routine returns a kernel that takes a term's parameters and then those of declareInputs.
	// It binds a block's buffers and then, but for kindValue, the one that it stores in.
	routine func(k kind, width int) *kernels.Routine
	blocks  []*block

	launch kernels.Launch
	sums   []float64 // of the launches queued since the last wait
}

// kind is one of the three kernels behind an objective.
type kind string

const (
	kindValue   kind = "value"   // sums the loss
	kindTangent kind = "tangent" // sums the loss and its slope in each direction; stores J, row by row
	kindBend    kind = "bend"    // stores r(trial) − r(θ)
)

// block is the terms of a loss that share a batch of tasks.
type block struct {
	scope   *kernels.Session
	tasks   int
	buffers []kernels.Buffer
	terms   []term

	slots            int
	jacobian, change kernels.Buffer // by slot, [group,] term, row [and direction]
}

// term is one part of a loss, such as a step size.
type term struct {
	steps     int
	params    []float64
	firstRows []int // in the block's buffers
}

// inputs are a candidate's own parameters in a kernel.
type inputs struct {
	theta, trial graph.Method
	directions   [][]graph.Value
}

func declareInputs(b *kernels.Builder, k kind, shape scheme.Shape, width int) inputs {
	in := inputs{theta: testbed.Params(b, shape)}
	switch k {
	case kindTangent:
		in.directions = slices.Collect(slices.Chunk(b.Params(width*shape.Len()), shape.Len()))
	case kindBend:
		in.trial = testbed.Params(b, shape)
	}
	return in
}

// storeColumns binds a buffer, and stores the columns in it row by row.
func storeColumns(b *kernels.Builder, columns [][]graph.Value) {
	out := b.Bind(kernels.Binding{})
	for i, column := range columns {
		for row, v := range column {
			b.Store(out, row*len(columns)+i, v)
		}
	}
}

const (
	// A group shares one pass along the trajectory. Its block of JᵀJ must fit the 32 vector registers.
	maxWidth = 5
	// A group's kernel stays within about this many operations, beyond which decoding sets a CPU's pace.
	groupOperations = 12_000
	// The Jacobians held at once: what a CPU's last cache takes, and what any GPU's memory does.
	cachedJacobians, deviceJacobians = 1 << 21, 1 << 25
)

// groupWidth returns how many directions one kernel should take, if each costs that many operations.
func groupWidth(p *testbed.Testbed, shape scheme.Shape, operations int) int {
	if p.Session.Traits().ManyThreads {
		return 1
	}
	directions := max(1, shape.Len()-1)
	groups := ceilDiv(directions, min(maxWidth, max(1, groupOperations/operations)))
	return ceilDiv(directions, groups)
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// groups is at least 1, since the loss comes with the first: Euler's method has no direction, but a loss.
func (r *residuals) groups() int { return ceilDiv(max(1, r.shape.Len()-1), r.width) }

func (r *residuals) capacity() int {
	values := 1
	for _, b := range r.blocks {
		values += b.tasks * len(b.terms) * r.rows * r.groups() * r.width
	}
	if r.testbed.Session.Traits().ManyThreads {
		return max(1, deviceJacobians/values)
	}
	return max(1, cachedJacobians/values)
}

// begin starts a launch on a block's tasks.
func (r *residuals) begin(b *block, inputs []kernels.Buffer, more ...kernels.Buffer) *kernels.Launch {
	r.launch.Reset()
	r.launch.Tasks = b.tasks
	r.launch.Buffers = append(append(r.launch.Buffers[:0], inputs...), more...)
	return &r.launch
}

// add appends a candidate for a term, with these rows in the buffers that follow the block's.
func (r *residuals) add(t term, theta []float64, moreRows ...int) {
	r.launch.Add(t.steps, t.firstRows...)
	r.launch.FirstRows = append(r.launch.FirstRows, moreRows...)
	r.launch.Params = append(append(r.launch.Params, t.params...), theta...)
}

// queue starts the launch, and returns where its sums will be after the wait.
func (r *residuals) queue(routine *kernels.Routine) []float64 {
	n := r.launch.Candidates * routine.Program.Sums
	if cap(r.sums)-len(r.sums) < n {
		r.sums = make([]float64, 0, 2*(cap(r.sums)+n))
	}
	r.launch.Sums = r.sums[len(r.sums):][:n]
	r.sums = r.sums[:len(r.sums)+n]
	routine.Queue(r.launch)
	return r.launch.Sums
}

func (r *residuals) wait() {
	r.testbed.Session.Wait()
	r.sums = r.sums[:0]
}

// launchedValues bounds the parameters of one launch, to 32 MB.
const launchedValues = 4 << 20

func (r *residuals) values(thetas [][]float64) (values []float64) {
	for some := range slices.Chunk(thetas, max(1, launchedValues/(len(r.blocks[0].terms)*r.shape.Len()))) {
		values = append(values, r.valuesAtOnce(some)...)
	}
	return values
}

func (r *residuals) valuesAtOnce(thetas [][]float64) []float64 {
	var sums [][]float64
	for _, b := range r.blocks {
		r.begin(b, b.buffers)
		for _, theta := range thetas {
			for _, t := range b.terms {
				r.add(t, theta)
			}
		}
		sums = append(sums, r.queue(r.routine(kindValue, 0)))
	}
	r.wait()
	values := make([]float64, len(thetas))
	for i, b := range r.blocks {
		for j := range values {
			values[j] += floats.Sum(sums[i][j*len(b.terms):][:len(b.terms)])
		}
	}
	return values
}

// columnRow returns the first row of J for a slot and a group.
func (r *residuals) columnRow(b *block, slot, group int) int {
	return (slot*r.groups() + group) * len(b.terms) * r.rows * r.width
}

// reserve makes room for that many points.
func (r *residuals) reserve(b *block, slots int) {
	if slots <= b.slots {
		return
	}
	b.scope.Free()
	b.slots = slots
	b.jacobian = b.scope.Alloc(max(1, r.columnRow(b, slots, 0)), b.tasks)
	b.change = b.scope.Alloc(slots*len(b.terms)*r.rows, b.tasks)
}

func (r *residuals) linearise(points []*point) {
	var slopes, products [][]float64
	for _, b := range r.blocks {
		r.reserve(b, len(points))
		slopes = append(slopes, r.queueTangents(b, points))
		products = append(products, r.queueGram(b, len(points)))
	}
	// The rest of the iteration needs these, and a GPU's driver can compile them beside the others.
	r.routine(kindBend, 0)
	r.routine(kindValue, 0)
	r.wait()
	for slot, p := range points {
		p.slot, p.loss = slot, 0
		clear(p.gradient)
		clear(p.hessian)
		for i, b := range r.blocks {
			slopes[i] = r.takeSlopes(p, len(b.terms), slopes[i])
			products[i] = r.takeProducts(p, products[i])
		}
	}
}

func (r *residuals) queueTangents(b *block, points []*point) []float64 {
	l, size := r.begin(b, b.buffers, b.jacobian), r.width*r.shape.Len()
	padding := make([]float64, size)
	for slot, p := range points {
		for group := range r.groups() {
			directions := p.basis[group*size : min(len(p.basis), (group+1)*size)]
			for i, t := range b.terms {
				r.add(t, p.Theta, r.columnRow(b, slot, group)+i*r.rows*r.width)
				l.Params = append(append(l.Params, directions...), padding[len(directions):]...)
			}
		}
	}
	return r.queue(r.routine(kindTangent, r.width))
}

// takeSlopes adds a point's share of queueTangents' sums to its loss and gradient, and returns the rest.
func (r *residuals) takeSlopes(p *point, terms int, sums []float64) []float64 {
	for group := range r.groups() {
		gradient := p.gradient[group*r.width : min(len(p.gradient), (group+1)*r.width)]
		for range terms {
			if group == 0 {
				p.loss += sums[0]
			}
			floats.Add(gradient, sums[1:][:len(gradient)])
			sums = sums[1+r.width:]
		}
	}
	return sums
}

// gramRoutine sums the products of each of some columns with each of some others, over their rows.
func gramRoutine(p *testbed.Testbed, left, right int) *kernels.Routine {
	return p.Routine(fmt.Sprintf("gram_%d_%d", left, right), func(b *kernels.Builder) {
		xs := b.Load(b.Bind(kernels.Binding{StepRows: left}), 0, left)
		ys := b.Load(b.Bind(kernels.Binding{StepRows: right}), 0, right)
		for _, x := range xs {
			for _, y := range ys {
				total := b.Carry(b.Const(0))
				b.Sum(b.Advance(total, b.Add(total, b.Mul(x, y))))
			}
		}
	})
}

// queueGram forms the lower blocks of each slot's JᵀJ.
func (r *residuals) queueGram(b *block, slots int) []float64 {
	l := r.begin(b, nil, b.jacobian, b.jacobian)
	for slot := range slots {
		for left := range r.groups() {
			for right := range left + 1 {
				l.Add(len(b.terms)*r.rows, r.columnRow(b, slot, left), r.columnRow(b, slot, right))
			}
		}
	}
	return r.queue(gramRoutine(r.testbed, r.width, r.width))
}

// takeProducts adds a point's share of queueGram's sums to its hessian, and returns the rest.
func (r *residuals) takeProducts(p *point, sums []float64) []float64 {
	m, w := len(p.gradient), r.width
	for left := range r.groups() {
		for right := range left + 1 {
			for i := left * w; i < min(m, (left+1)*w); i++ {
				for j := right * w; j < min(i+1, (right+1)*w); j++ {
					p.hessian[i*m+j] += sums[(i-left*w)*w+j-right*w]
					p.hessian[j*m+i] = p.hessian[i*m+j]
				}
			}
			sums = sums[w*w:]
		}
	}
	return sums
}

// projections returns, for each point, Jᵀ times what the bend kernel stores.
func (r *residuals) projections(points []*point) [][]float64 {
	var sums [][]float64
	for _, b := range r.blocks {
		rows := len(b.terms) * r.rows
		l := r.begin(b, b.buffers, b.change)
		for _, p := range points {
			for i, t := range b.terms {
				r.add(t, p.Theta, p.slot*rows+i*r.rows)
				l.Params = append(l.Params, p.trial...)
			}
		}
		r.queue(r.routine(kindBend, 0))
		l = r.begin(b, nil, b.jacobian, b.change)
		for _, p := range points {
			for group := range r.groups() {
				l.Add(rows, r.columnRow(b, p.slot, group), p.slot*rows)
			}
		}
		sums = append(sums, r.queue(gramRoutine(r.testbed, r.width, 1)))
	}
	r.wait()
	for _, more := range sums[1:] {
		floats.Add(sums[0], more)
	}
	projections := make([][]float64, len(points))
	for i, p := range points {
		projections[i] = sums[0][i*r.groups()*r.width:][:len(p.bend)]
	}
	return projections
}

func (r *residuals) bend(points []*point) {
	for i, projection := range r.projections(points) {
		floats.Add(points[i].bend, projection)
	}
}

// free releases the Jacobians.
func (r *residuals) free() {
	for _, b := range r.blocks {
		b.scope.Free()
		b.slots = 0
	}
}

package familyfile

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/tensor"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// Split names a set of tasks. No two of Training, Validation and Test share one.
type Split int

// The splits. All is every row of a CSV file in order, or else a fourth independent stream.
const (
	Training Split = iota
	Validation
	Test
	All
)

func (s Split) String() string {
	if s < Training || s > All {
		return fmt.Sprintf("Split(%d)", int(s))
	}
	return [...]string{"training", "validation", "test", "all"}[s]
}

// Available returns how many tasks a split has: math.MaxInt unless they come from a CSV file.
func (m *Family) Available(split Split) int {
	if m.rows == nil {
		return math.MaxInt
	}
	_, count := m.rows.span(split)
	return count
}

// Draw returns tasks first to first+n-1 of a split, as the columns of a
// System.Rows()×n tensor. A task depends only on the seed, the split and its number.
func (m *Family) Draw(seed uint64, split Split, first, n int) (*tensor.Dense, error) {
	height := len(m.drawn)
	switch most := min(MaxTasks, MaxTaskValues/height); {
	case split < Training || split > All || first < 0 || n < 1:
		return nil, fault.Inputf("cannot draw %d tasks from number %d of split %q; ask for at least one, from 0 on", n, first, split)
	case n > most:
		return nil, fault.Inputf("%d tasks are above the limit of %d for this family; ask for fewer", n, most)
	case first > m.Available(split)-n:
		return nil, fault.Inputf("split %q has only %d tasks; ask for fewer, or add rows to the tasks file", split, m.Available(split))
	}
	tasks := tensor.New(tensor.WithShape(height, n), tensor.WithBacking(make([]float64, height*n)))
	if err := m.Redraw(tasks, seed, split, first); err != nil {
		return nil, err
	}
	return tasks, nil
}

// Redraw replaces a result of Draw by as many other tasks, which the split must have.
func (m *Family) Redraw(tasks *tensor.Dense, seed uint64, split Split, first int) error {
	n, data := tasks.Shape()[1], tasks.Float64s()
	b := m.newBlock(n)
	width := b.width
	var order []int32
	if m.rows != nil {
		order, b.rows, split = m.rows.order(seed, split), make([]int, width), All
	}
	stream := mix(mix(seed) + uint64(split+1)*golden)
	for done := 0; done < n; done += width {
		b.keys = b.keys[:min(width, n-done)]
		b.number(stream, first+done, order)
		if err := b.run(); err != nil {
			return err
		}
		for row, output := range m.drawn {
			copy(data[row*n+done:], b.of(output))
		}
	}
	return nil
}

// golden and mix are the increment and the output function of SplitMix64 (Steele,
// Lea and Flood, 2014), whose n-th number costs no more than its first.
const golden = 0x9e3779b97f4a7c15

func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// block evaluates the task graph on several tasks at once.
type block struct {
	model  *Family
	width  int
	values []float64 // width for each node
	keys   []uint64  // each task's source of randomness
	rows   []int     // each task's row of the CSV file
}

// newBlock fills in the constants, which serve every use of it.
func (m *Family) newBlock(tasks int) *block {
	const widest, narrowest, cached = 128, 8, 1 << 16 // a block of every node's values stays in the cache
	width := min(tasks, widest, max(narrowest, cached/len(m.task.nodes)))
	b := &block{model: m, width: width, values: make([]float64, width*len(m.task.nodes)), keys: make([]uint64, width)}
	for _, i := range m.needed {
		if node, out := m.task.nodes[i], b.of(i); node.Op == ode.Const {
			for j := range out {
				out[j] = node.Value
			}
		}
	}
	return b
}

// number makes the block the tasks from number first on, or those that the order puts there.
func (b *block) number(stream uint64, first int, order []int32) {
	keys, rows := b.keys, b.rows
	for j := range keys {
		number := first + j
		if order != nil {
			number = int(order[number])
		}
		if rows != nil {
			rows[j] = number
		}
		keys[j] = mix(stream + uint64(number)*golden)
	}
}

func (b *block) of(node int32) []float64 { return b.values[int(node)*b.width:][:len(b.keys)] }

func (b *block) run() error {
	m := b.model
	for _, i := range m.needed {
		node, out := m.task.nodes[i], b.of(i)
		switch {
		case node.Op == ode.Const:
		case node.Op == opColumn:
			for j := range out {
				out[j] = m.rows.row(b.rows[j])[node.A]
			}
		case node.Op > opColumn:
			if err := b.sample(i); err != nil {
				return err
			}
		default:
			evaluateAll(node.Op, out, b.of(node.A), b.of(node.B), b.of(node.C))
		}
	}
	for _, output := range m.drawn {
		for j, x := range b.of(output) {
			if !finite(x) {
				return b.notFinite(output, j)
			}
		}
	}
	return nil
}

// evaluateAll writes out the commonest operations, since a call costs several times as much as they do.
func evaluateAll(op ode.Op, out, x, y, z []float64) {
	x, y, z = x[:len(out)], y[:len(out)], z[:len(out)]
	switch eval := op.Function().Eval; op {
	case ode.Add:
		floats.AddTo(out, x, y)
	case ode.Sub:
		floats.SubTo(out, x, y)
	case ode.Mul:
		floats.MulTo(out, x, y)
	case ode.Div:
		floats.DivTo(out, x, y)
	default:
		const leastNormal = 0x1p-1022 // below which Pow rounds twice
		for j := range out {
			out[j] = x[j] * x[j]
			if op != ode.Pow || y[j] != 2 || out[j] < leastNormal {
				out[j] = eval(x[j], y[j], z[j])
			}
		}
	}
}

// unit returns a number that is uniform between 0 and 1, and never either.
func unit(key uint64) float64 { return (float64(int64(mix(key)>>12)) + 0.5) / (1 << 52) }

// drawUniform stops at a range that is reversed, and returns how many it has drawn.
func drawUniform(out, lows, highs []float64, keys []uint64, stream uint64) int {
	out, lows, highs = out[:len(keys)], lows[:len(keys)], highs[:len(keys)]
	for j, key := range keys {
		if lows[j] > highs[j] {
			return j
		}
		// The conversion keeps a compiler from fusing, which would round differently.
		out[j] = lows[j] + float64((highs[j]-lows[j])*unit(key+stream))
	}
	return len(keys)
}

func (b *block) sample(i int32) error {
	node, out := b.model.task.nodes[i], b.of(i)
	xs, ys, stream, drawn := b.of(node.A), b.of(node.B), mix(uint64(node.Value)), 0
	if node.Op == opUniform {
		drawn = drawUniform(out, xs, ys, b.keys, stream)
	}
	for j := drawn; j < len(out); j++ {
		switch x, y, u := xs[j], ys[j], unit(b.keys[j]+stream); {
		case node.Op == opLogUniform && !(x > y || x <= 0):
			out[j] = x * math.Pow(y/x, u)
		case node.Op == opNormal && !(y < 0):
			out[j] = x + float64(y*math.Sqrt2*math.Erfinv(2*u-1))
		default:
			return b.failure(i, j, checkDistribution(node.Op, x, y))
		}
	}
	return nil
}

// checkDistribution says what is wrong with a distribution's arguments, or returns "".
func checkDistribution(op ode.Op, a, b float64) string {
	switch {
	case op == opNormal && b < 0:
		return fmt.Sprintf("normal has the standard deviation %g; make it 0 or more", b)
	case op == opLogUniform && (a <= 0 || b <= 0):
		return fmt.Sprintf("loguniform runs from %g to %g; keep both ends above 0", a, b)
	case op != opNormal && a > b:
		return fmt.Sprintf("the range from %g to %g is reversed; put the lower end first", a, b)
	}
	return ""
}

// notFinite blames the operation where the trouble began.
func (b *block) notFinite(i int32, j int) error {
	for {
		node := b.model.task.nodes[i]
		switch {
		case node.Op == ode.If && b.of(node.A)[j] == 0:
			i = node.C
		case node.Op == ode.If:
			i = node.B
		case operands(node.Op) > 0 && !finite(b.of(node.A)[j]):
			i = node.A
		case operands(node.Op) == 2 && !finite(b.of(node.B)[j]):
			i = node.B
		default:
			return b.failure(i, j, fmt.Sprintf("the value is %g; keep the values it reads where log, sqrt, ^ and / are defined", b.of(i)[j]))
		}
	}
}

func (b *block) failure(i int32, j int, problem string) error {
	task := "some tasks"
	if b.rows != nil {
		task = fmt.Sprintf("task %d of %s", b.rows[j]+1, b.model.rows.file)
	}
	origin := b.model.task.origins[i]
	return origin.entry.errorf("in %s, for %s: %s", origin.name, task, problem)
}

package familyfile

import (
	"fmt"
	"math"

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
	// A block of every node's values stays in the cache.
	width := min(n, 512, max(8, (1<<16)/len(m.task.nodes)))
	b := block{model: m, width: width, values: make([]float64, width*len(m.task.nodes)), keys: make([]uint64, width)}
	var order []int32
	if m.rows != nil {
		order, b.rows, split = m.rows.order(seed, split), make([]int, width), All
	}
	stream := mix(mix(seed) + uint64(split+1)*golden)
	data := make([]float64, height*n)
	for done := 0; done < n; done += width {
		b.keys = b.keys[:min(width, n-done)]
		for j := range b.keys {
			number := first + done + j
			if order != nil {
				number = int(order[number])
			}
			if b.rows != nil {
				b.rows[j] = number
			}
			b.keys[j] = mix(stream + uint64(number)*golden)
		}
		if err := b.run(); err != nil {
			return nil, err
		}
		for row, output := range m.drawn {
			copy(data[row*n+done:], b.of(output))
		}
	}
	return tensor.New(tensor.WithShape(height, n), tensor.WithBacking(data)), nil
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

func (b *block) of(node int32) []float64 { return b.values[int(node)*b.width:][:len(b.keys)] }

func (b *block) run() error {
	m := b.model
	for _, i := range m.needed {
		node, out := m.task.nodes[i], b.of(i)
		switch {
		case node.Op == ode.Const:
			for j := range out {
				out[j] = node.Value
			}
		case node.Op == opColumn:
			for j := range out {
				out[j] = m.rows.row(b.rows[j])[node.A]
			}
		case node.Op > opColumn:
			if err := b.sample(i); err != nil {
				return err
			}
		default:
			x, y, z, eval := b.of(node.A), b.of(node.B), b.of(node.C), node.Op.Function().Eval
			for j := range out {
				out[j] = eval(x[j], y[j], z[j])
			}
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

func (b *block) sample(i int32) error {
	node, out := b.model.task.nodes[i], b.of(i)
	xs, ys, stream := b.of(node.A), b.of(node.B), mix(uint64(node.Value))
	for j, key := range b.keys {
		x, y := xs[j], ys[j]
		u := (float64(int64(mix(key+stream)>>12)) + 0.5) / (1 << 52) // never 0 or 1
		// The conversions keep a compiler from fusing, which would round differently.
		switch {
		case node.Op == opUniform && !(x > y):
			out[j] = x + float64((y-x)*u)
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

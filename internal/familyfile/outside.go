package familyfile

import (
	"fmt"
	"math"

	"gorgonia.org/tensor"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// normalReach is how many standard deviations count as inside: all but 2 draws in 10⁹.
const normalReach = 6

// Within reports whether m's own ranges show, without a look at any task, that none is Outside.
func (m *Family) Within(trained *Family) bool {
	bounds := trained.ranges()
	for name, own := range m.ranges() {
		if r, known := bounds[name]; known && !(r.holds(own.lo) && r.holds(own.hi) && finite(own.hi-own.lo) || r == everything) {
			return false
		}
	}
	return true
}

// Outside counts the tasks, a batch drawn from m, that have a value outside the range
// trained gives the same name, and describes the first such value. The ranges enclose
// all that trained draws, and for a computed value may be wider.
func (m *Family) Outside(trained *Family, tasks *tensor.Dense) (count int, example string) {
	ranges := trained.ranges()
	n, data := tasks.Shape()[1], tasks.Float64s()
	outside := make([]bool, n)
	check := func(name string, x float64) bool {
		r, known := ranges[name]
		if !known || r.holds(x) {
			return false
		}
		if example == "" {
			example = fmt.Sprintf("%s = %.6g, trained on %s", name, x, r)
		}
		return true
	}
	for _, sym := range m.values {
		if sym.term.isConstant() && finite(sym.term.value) && check(sym.name, sym.term.value) {
			return n, example
		}
	}
	for row := range m.drawn {
		name := m.rowName(row)
		r, known := ranges[name]
		for j, x := range data[row*n : (row+1)*n] {
			if known && !outside[j] && !r.holds(x) {
				outside[j] = check(name, x)
				count++
			}
		}
	}
	return count, example
}

func (m *Family) rowName(row int) string {
	if row < len(m.system.Parameters) {
		return m.system.Parameters[row]
	}
	return m.system.States[row-len(m.system.Parameters)]
}

// ranges bounds every parameter and initial value by interval arithmetic.
func (m *Family) ranges() map[string]interval {
	bounds := make([]interval, len(m.task.nodes))
	for i, node := range m.task.nodes {
		switch node.Op {
		case ode.Const:
			bounds[i] = hull(node.Value)
		case opColumn:
			bounds[i] = m.rows.extents()[node.A]
		case ode.If:
			bounds[i] = hull(bounds[node.B].lo, bounds[node.B].hi, bounds[node.C].lo, bounds[node.C].hi)
		default:
			bounds[i] = enclose(node.Op, bounds[node.A], bounds[node.B])
		}
	}
	ranges := make(map[string]interval, len(m.values))
	for _, sym := range m.values {
		if sym.term.isConstant() {
			ranges[sym.name] = hull(sym.term.value)
		} else {
			ranges[sym.name] = bounds[sym.term.node]
		}
	}
	return ranges
}

// measure returns the range of each column.
func (t *table) measure() []interval {
	extents := make([]interval, len(t.names))
	for column, x := range t.row(0) {
		extents[column] = hull(x)
	}
	for i := range t.count() {
		for column, x := range t.row(i) {
			extents[column] = hull(extents[column].lo, extents[column].hi, x)
		}
	}
	return extents
}

type interval struct{ lo, hi float64 }

var everything = interval{math.Inf(-1), math.Inf(1)}

func hull(points ...float64) interval {
	r := interval{points[0], points[0]}
	for _, x := range points {
		r = interval{min(r.lo, x), max(r.hi, x)}
	}
	if math.IsNaN(r.lo) {
		return everything
	}
	return r
}

// holds allows for rounding, in the bounds and in a file saved with fewer digits.
func (r interval) holds(x float64) bool {
	const slack = 1e-9
	return x >= r.lo-slack*math.Abs(r.lo) && x <= r.hi+slack*math.Abs(r.hi) || x == r.lo || x == r.hi
}

// meets tells whether the interval holds phase plus a multiple of period.
func (r interval) meets(phase, period float64) bool {
	return math.Ceil((r.lo-phase)/period) <= math.Floor((r.hi-phase)/period)
}

func (r interval) String() string {
	if r.lo == r.hi {
		return fmt.Sprintf("%.6g only", r.lo)
	}
	return fmt.Sprintf("%.6g to %.6g", r.lo, r.hi)
}

// enclose bounds an operation by its values at the corners and at any turning point between them.
func enclose(op ode.Op, a, b interval) interval {
	zeroIn := func(r interval) bool { return r.lo <= 0 && r.hi >= 0 }
	switch {
	case op == opNormal:
		return hull(a.lo-normalReach*b.hi, a.hi+normalReach*b.hi)
	case op > opColumn:
		return hull(a.lo, b.hi)
	case op == ode.Less, op == ode.LessEqual, op == ode.Equal:
		return hull(0, 1)
	case op == ode.Div && zeroIn(b), op == ode.Atan2, op == ode.Pow && (a.lo < 0 && b.lo != b.hi || zeroIn(a) && b.lo < 0),
		op == ode.Tan && a.meets(math.Pi/2, math.Pi), op == ode.Cot && a.meets(0, math.Pi):
		return everything
	case op == ode.Sqrt, op == ode.Log:
		a.lo = max(a.lo, 0)
	}
	var points []float64
	for _, x := range a.endsAndZero() {
		for _, y := range b.endsAndZero() {
			points = append(points, op.Function().Eval(x, y, 0))
		}
	}
	if op == ode.Sin || op == ode.Cos {
		peak := 0.0
		if op == ode.Sin {
			peak = math.Pi / 2
		}
		if a.meets(peak, 2*math.Pi) {
			points = append(points, 1)
		}
		if a.meets(peak+math.Pi, 2*math.Pi) {
			points = append(points, -1)
		}
	}
	return hull(points...)
}

// endsAndZero adds 0, if it lies inside: even functions turn there.
func (r interval) endsAndZero() []float64 {
	return []float64{r.lo, r.hi, min(max(0, r.lo), r.hi)}
}

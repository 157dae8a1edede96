package testbed

import (
	"fmt"
	"math"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

const (
	// MaxSeriesOperations bounds the true solution's series, which is the longest program that judging
	// needs. The rest of a program's 4 million operations is for the checks on each substep.
	MaxSeriesOperations = 2_500_000
	// dearestNode is more than the series of any one node takes: a general power's is about a thousand operations.
	dearestNode = 2000
	// Beside the series itself, a substep takes about this much for each state and each switch, and
	// a general power this much more once it is written out as arithmetic.
	stateOperations, switchOperations, powerOperations = 200, 150, 600
	// probedOrder is the first at which a series' length grows steadily, as a quadratic in the order.
	probedOrder = 4
)

// CheckSize reports at once whether the equations are too large for their true solution to be compiled.
func (p *Testbed) CheckSize() error {
	beside := p.operationsBeside()
	if beside+p.mostSeriesOperations() <= MaxSeriesOperations {
		return nil
	}
	operations := beside + p.seriesOperations(truthOrder)
	if operations <= MaxSeriesOperations {
		return nil
	}
	return fault.Inputf("%s: the series of the true solution takes about %d operations, above the limit of %d for training and judging; %s",
		p.Family.Name(), operations, MaxSeriesOperations, p.Shrinking(MaxSeriesOperations/float64(operations)))
}

// Shrinking advises cutting the equations to a share of their size.
func (p *Testbed) Shrinking(share float64) string {
	const margin = 0.95 // for the work on each state, which may shrink more slowly
	advice := fmt.Sprintf("shrink the equations to %.0f%% of their %d operations", max(1, math.Floor(100*share)), len(p.System.Nodes))
	if size := p.Family.SizeFor(margin * share); size != "" {
		return fmt.Sprintf("%s, as the size %s does", advice, size)
	}
	return fmt.Sprintf("%s (about %d states, if each has the same terms)", advice, max(1, int(share*float64(p.Dimension()))))
}

func (p *Testbed) operationsBeside() int {
	operations := stateOperations*p.Dimension() + switchOperations*(len(p.switches.InTime)+len(p.switches.OnState))
	for _, n := range p.System.Nodes {
		if exponent := p.System.Nodes[n.B]; n.Op == ode.Pow && (exponent.Op != ode.Const || math.Mod(exponent.Value, 0.5) != 0) {
			operations += powerOperations
		}
	}
	return operations
}

func isFixed(n ode.Node) bool { return n.Op == ode.Const || n.Op == ode.Parameter }

// isLinear reports whether a node is a state, a sum, or a product with a fixed value. Each term of its series takes one operation.
func (p *Testbed) isLinear(n ode.Node) bool {
	scales := n.Op == ode.Mul && (isFixed(p.System.Nodes[n.A]) || isFixed(p.System.Nodes[n.B]))
	return scales || n.Op == ode.Add || n.Op == ode.Sub || n.Op == ode.Neg || n.Op == ode.State
}

// mostSeriesOperations is a quick bound.
func (p *Testbed) mostSeriesOperations() (operations int) {
	for _, n := range p.System.Nodes {
		switch {
		case isFixed(n):
			operations++
		case p.isLinear(n):
			operations += truthOrder + 1
		default:
			operations += dearestNode
		}
	}
	return operations
}

// seriesOperations extends the second difference of the series' first orders to the given one.
func (p *Testbed) seriesOperations(order int) int {
	if p.seriesLengths == nil {
		p.seriesLengths = p.probeSeries()
	}
	lengths := p.seriesLengths
	if order <= probedOrder {
		return lengths[order]
	}
	last, before := lengths[probedOrder]-lengths[probedOrder-1], lengths[probedOrder-1]-lengths[probedOrder-2]
	more := order - probedOrder
	return lengths[probedOrder] + more*last + more*(more+1)/2*max(0, last-before)
}

// probeSeries returns the series' length at each order up to probedOrder. Each has a builder
// of its own, since a second expansion would count f's operations again, on new symbols.
func (p *Testbed) probeSeries() []int {
	lengths := make([]int, probedOrder+1)
	for order := 1; order <= probedOrder; order++ {
		b := p.Session.Attempt().Builder()
		f, y := graph.LoadTask(b, p.System)
		f.Taylor(b.Param(), y, order)
		lengths[order] = b.Len()
	}
	return lengths
}

package testbed

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// The true solution comes from its Taylor series, in substeps that each task chooses for itself
// so that the first neglected term is below rounding error. A substep ends at any switch, and
// short of any pulse. It must also end with the slope that f has there, or is tried again
// shorter: that catches what no series sees, such as the start of t^14.
const (
	truthOrder     = 12
	truthTolerance = 1e-16 // of each state, in one substep
	// smallestShare of the largest state is the least by which another is judged, as it crosses zero.
	smallestShare = 1e-6
	// restingSize stands in for the size of a solution that starts at zero, in units of the scales.
	restingSize = 1e-24
	// defectTolerance bounds the slope's miss times the substep, of which the error is a small part.
	defectTolerance = 2e-15
	// noiseMargin allows for rounding at both ends of a substep, and for functions that are good to a few units.
	noiseMargin = 4
	// A rejected substep shrinks by this factor, and its successors grow by it.
	substepFactor = 4
)

// Where f has no series, as at the start of √t or at an isolated 0/0, a task crawls on by Euler's
// method in the shortest substep there is. If that fails it tries longer ones, to get across.
const (
	shortestOfTime    = 1.2e-16 // of t: just enough to change it
	shortestOfHorizon = 1e-18
	crawlFactor       = 8
	longestCrawl      = 1 << 18 // times the shortest
	crawlTolerance    = 1e-11   // of the solution's size, or of the scales if that is more
)

// A task spends a credit on each substep, and earns them by getting on. One that runs
// out is stiff or slides along a switch, and no method with the family's steps could follow it.
const (
	creditPerStep   = 400 // for the time of the family's smallest step
	mostCredit      = 4096
	creditPerSwitch = 16 // more, since each takes some substeps and all may come at once
)

// A task's progress is its state, the state's rounding error, and then these rows.
const (
	rowTime = iota
	rowLag  // the time's rounding error, after a switch on a state
	rowTarget
	rowLimit // on the next substep
	rowSize  // the largest scaled state so far
	rowCrawl // the shortest substep to try, over the shortest there is
	rowCredit
	rowProposed // the last substep that the series allowed
	rowSwitch   // the node of the switch on a state that cut that short, or −1
	progressRows
)

// A substep's record is these rows, and then each state's coefficients from power 0 up.
const (
	recordStart = iota
	recordLag
	recordEnd // NaN if there was no substep
	recordRows
)

func largest(b *kernels.Builder, start graph.Value, x []graph.Value) graph.Value {
	for _, v := range x {
		start = b.Emit(kernels.OpMax, b.Abs(v), start)
	}
	return start
}

// meanSize returns the mean of the absolute values, which unlike the largest keeps any NaN.
func meanSize(b *kernels.Builder, x []graph.Value) graph.Value {
	total := b.Const(0)
	for _, v := range x {
		total = b.Add(total, b.Scale(1/float64(len(x)), b.Abs(v)))
	}
	return total
}

// substep writes one attempt of the truth, from a task's progress.
type substep struct {
	*kernels.Builder
	testbed  *Testbed
	field    graph.Field
	switches graph.Switches
	y, lost  []graph.Value
	row      []graph.Value
}

func (s substep) min(x, y graph.Value) graph.Value { return s.Emit(kernels.OpMin, x, y) }
func (s substep) max(x, y graph.Value) graph.Value { return s.Emit(kernels.OpMax, x, y) }
func (s substep) and(x, y graph.Value) graph.Value { return s.Emit(kernels.OpAnd, x, y) }

func (s substep) atMost(x, y graph.Value) graph.Value { return s.Emit(kernels.OpLessEqual, x, y) }

// buildSubsteps makes one attempt in each turn of the loop, and records it.
func (p *Testbed) buildSubsteps(b *kernels.Builder) {
	d := p.Dimension()
	field, _ := graph.LoadTask(b, p.System)
	progress := graph.Carried(b, b.Load(b.Bind(kernels.Binding{}), 0, 2*d+progressRows))
	s := substep{Builder: b, testbed: p, field: field, switches: p.switches, y: progress[:d], lost: progress[d : 2*d], row: progress[2*d:]}
	next, record := s.attempt()
	b.Store(b.Bind(kernels.Binding{}), 0, graph.Zipped(progress, next, b.Advance)...)
	b.Store(b.Bind(kernels.Binding{StepRows: len(record)}), 0, record...)
}

func (s substep) attempt() (progress, record []graph.Value) {
	zero, t, lag, horizon := s.Const(0), s.row[rowTime], s.row[rowLag], s.testbed.Family.Horizon()
	shortest := s.Mul(s.row[rowCrawl], s.Add(s.Scale(shortestOfTime, t), s.Const(shortestOfHorizon*horizon)))

	// A piece's branches do not depend on its limit, so the builder shares them between the two calls.
	outlook := s.field.Piece(t, t, horizon).Field.Outlook(t, s.y, truthOrder)
	proposed := s.min(s.propose(outlook.Terms), s.min(outlook.Sight, s.Const(s.longest())))
	tried := s.max(s.min(proposed, s.row[rowLimit]), shortest)
	crawling := s.atMost(tried, shortest)
	piece := s.field.Piece(t, s.min(s.Add(t, tried), s.row[rowTarget]), horizon)

	h, end, endLag, node := s.landing(outlook, piece.End)
	terms := s.eulerWhere(crawling, outlook.Terms)
	change := graph.Zipped(graph.Scaled(s.Builder, h, graph.Polynomial(s.Builder, terms[1:], h)), s.lost, s.Add)
	next := graph.Zipped(s.y, change, s.Add)
	lost := graph.Zipped(change, graph.Zipped(next, s.y, s.Sub), s.Sub)
	size := largest(s.Builder, s.row[rowSize], s.field.InScale(next))

	defect, noise := s.defect(outlook, piece, terms, h, end, next)
	miss := s.Mul(h, defect)
	overshot := s.and(outlook.Overshot(end, next), s.Less(s.Const(shortestOfHorizon*horizon), h))
	sound := s.Select(overshot, zero, s.atMost(miss, s.Add(s.Scale(defectTolerance, size), s.Mul(h, noise))))
	sound = s.Select(crawling, s.atMost(miss, s.Scale(crawlTolerance, s.max(s.row[rowSize], s.Const(1)))), sound)
	active := s.and(s.Less(t, s.row[rowTarget]), s.and(s.Less(zero, s.row[rowCredit]), s.atMost(s.row[rowCrawl], s.Const(longestCrawl))))
	accepted := s.and(active, s.and(sound, s.Finite(meanSize(s.Builder, next))))

	ifAccepted := func(next, old graph.Value) graph.Value { return s.Select(accepted, next, old) }
	row := make([]graph.Value, progressRows)
	row[rowTime], row[rowLag], row[rowTarget] = ifAccepted(end, t), ifAccepted(endLag, lag), s.row[rowTarget]
	row[rowLimit] = ifAccepted(s.Scale(substepFactor, s.max(s.row[rowLimit], h)), s.Scale(1.0/substepFactor, h))
	row[rowSize] = ifAccepted(size, s.row[rowSize])
	row[rowCrawl] = ifAccepted(s.Const(1), s.Select(crawling, s.Scale(crawlFactor, s.row[rowCrawl]), s.row[rowCrawl]))
	row[rowCredit] = s.credit(ifAccepted(h, zero))
	row[rowProposed], row[rowSwitch] = tried, node
	row = graph.Zipped(row, s.row, func(next, old graph.Value) graph.Value { return s.Select(active, next, old) })

	record = []graph.Value{recordStart: t, recordLag: lag, recordEnd: ifAccepted(end, s.Const(math.NaN()))}
	for state := range s.y {
		for _, term := range terms {
			record = append(record, term[state])
		}
	}
	return slices.Concat(graph.Zipped(next, s.y, ifAccepted), graph.Zipped(lost, s.lost, ifAccepted), row), record
}

// longest returns the longest substep. What f does in time need not show in the solution's series at all.
func (s substep) longest() float64 {
	if _, largest := s.testbed.Family.Steps(); s.switches.ReadsTime {
		return largest
	}
	return math.Inf(1)
}

// propose returns the substep at which the last two terms reach the tolerance, or 0 if there is no series.
func (s substep) propose(terms [][]graph.Value) graph.Value {
	weights := make([]graph.Value, len(s.y))
	for i, y := range s.y {
		least := s.Scale(smallestShare*s.testbed.System.Scale(i), s.row[rowSize])
		weights[i] = s.Div(s.Const(1), s.Add(s.Abs(y), least))
	}
	logRate := s.Const(math.Inf(-1))
	for k := truthOrder - 1; k <= truthOrder; k++ {
		excess := s.Scale(1/truthTolerance, largest(s.Builder, s.Const(0), graph.Zipped(terms[k], weights, s.Mul)))
		logRate = s.max(s.Scale(1/float64(k), s.Emit(kernels.OpLog, excess)), logRate)
	}
	exists := s.Finite(meanSize(s.Builder, slices.Concat(terms[1], terms[truthOrder])))
	return s.Select(exists, s.Emit(kernels.OpExp, s.Neg(logRate)), s.Const(0))
}

// landing returns the substep that reaches limit, or else nears a switch on a state; the time at its end, with
// its rounding error; and that switch. Rounding the time of a jump would cost an error of t·ε times the jump.
func (s substep) landing(outlook graph.Outlook, limit graph.Value) (h, end, lag, node graph.Value) {
	t, whole := s.row[rowTime], s.Sub(s.Sub(limit, s.row[rowTime]), s.row[rowLag])
	if len(s.switches.OnState) == 0 {
		return whole, limit, s.Const(0), s.Const(-1)
	}
	h, node = outlook.Clear(whole)
	h = s.min(s.max(h, s.Const(shortestOfHorizon*s.testbed.Family.Horizon())), whole)
	short, ahead := s.Less(h, whole), s.Add(s.row[rowLag], h)
	end = s.Select(short, s.Add(t, ahead), limit)
	return h, end, s.Select(short, s.Sub(ahead, s.Sub(end, t)), s.Const(0)), node
}

// eulerWhere cuts the series after the slope where the mask is set. A slope that does not exist counts as 0.
func (s substep) eulerWhere(mask graph.Value, terms [][]graph.Value) [][]graph.Value {
	zero, cut := s.Const(0), [][]graph.Value{terms[0]}
	for k := 1; k < len(terms); k++ {
		cut = append(cut, make([]graph.Value, len(s.y)))
		for i, term := range terms[k] {
			cut[k][i] = s.Select(mask, zero, term)
			if k == 1 {
				cut[k][i] = s.Select(s.Finite(term), term, zero)
			}
		}
	}
	return cut
}

// defect returns how far the series' slope at its end is from f there, and how much of that may be
// f's own rounding. That is all of it where terms cancel, as tanh(u) + 1 does long before a front.
func (s substep) defect(outlook graph.Outlook, piece graph.Piece, terms [][]graph.Value, h, end graph.Value, next []graph.Value) (defect, noise graph.Value) {
	derivative := make([][]graph.Value, truthOrder)
	for k := range derivative {
		derivative[k] = graph.Scaled(s.Builder, s.Const(float64(k+1)), terms[k+1])
	}
	slope := graph.Polynomial(s.Builder, derivative, h)
	from := func(f []graph.Value) graph.Value {
		return meanSize(s.Builder, s.field.InScale(graph.Zipped(f, slope, s.Sub)))
	}
	held, errors := outlook.Slope(end, next)
	defect, noise = from(held), s.Scale(noiseMargin, meanSize(s.Builder, s.field.InScale(errors)))
	if len(s.switches.InTime)+len(s.switches.OnState) == 0 {
		return defect, noise
	}
	// The branch followed may have no value at its very end, as x/abs(x) or sqrt(max(0, x)) has none.
	return s.Select(s.Finite(defect), defect, from(piece.Field.Slope(end, next))), noise
}

// credit returns what is left after an attempt that gained this much time.
func (s substep) credit(gained graph.Value) graph.Value {
	smallest, _ := s.testbed.Family.Steps()
	earned := s.Add(s.row[rowCredit], s.Scale(creditPerStep/smallest, gained))
	return s.Sub(s.min(earned, s.Const(s.testbed.fullCredit())), s.Const(1))
}

func (p *Testbed) fullCredit() float64 {
	return mostCredit + creditPerSwitch*float64(len(p.switches.InTime)+len(p.switches.OnState))
}

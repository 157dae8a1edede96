package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// A solution slides along a switch when f on each side points to the other. It then has no continuation
// as an ODE, and a controller crosses to and fro in steps of the size of its tolerance.
const (
	// Tasks are checked after this many attempts, and then each time that they have grown by a quarter.
	firstSlideCheck = 4 * attemptsPerLaunch
	// slideReach is the most steps by which a sliding task strays from its switch.
	slideReach = 8
	// slideHalvings brings the two sides so near that a continuous f is the same on both.
	slideHalvings = 24
)

// slideWatch stops the tasks that slide at two checks in a row.
type slideWatch struct {
	*workset
	switches []int32
	due      int
	slid     []bool // at the last check
}

func newSlideWatch(p *Pair, w *workset) *slideWatch {
	return &slideWatch{workset: w, switches: jumps(p.system, p.switches.OnState), due: firstSlideCheck, slid: make([]bool, w.batch.N)}
}

// jumps leaves out the switches that only bend f. An absolute value can make it jump, as in x/abs(x).
func jumps(system *ode.System, switches []int32) []int32 {
	return slices.DeleteFunc(slices.Clone(switches), func(node int32) bool {
		op := system.Nodes[node].Op
		return op.Function().Kinks && op != ode.Abs
	})
}

func (s *slideWatch) check(attempts int) {
	if len(s.switches) == 0 || attempts < s.due {
		return
	}
	s.due = attempts + max(firstSlideCheck, attempts/4)
	s.save()
	steps := s.control(rowStep)
	for _, task := range s.columns {
		slidBefore := s.slid[task]
		s.slid[task] = s.underWay(task) && stopOf(s.batch, s.progress, task).slidesAlong(s.switches) >= 0
		if slidBefore && s.slid[task] {
			steps[task] = -steps[task]
		}
	}
	s.scope.Write(s.now, 1+2*s.batch.Dimension()+rowStep, testbed.Columns(steps, s.batch.N, s.columns))
}

// stop is where one task stands, on the host.
type stop struct {
	system    *ode.System
	params, y []float64
	t, step   float64
}

func stopOf(batch *testbed.Batch, progress []float64, task int) stop {
	d, rows := batch.Dimension(), testbed.Columns(progress, batch.N, []int{task})
	return stop{system: batch.System, params: parametersOf(batch, task), t: rows[0], y: rows[1 : 1+d], step: rows[1+2*d+rowStep]}
}

func parametersOf(batch *testbed.Batch, task int) []float64 {
	return testbed.Columns(batch.Tasks.Float64s()[:len(batch.System.Parameters)*batch.N], batch.N, []int{task})
}

// look returns the slope at a stop, and the side that it is on of each switch.
func (s stop) look(switches []int32) (slope, sides []float64) {
	values := s.system.Values(make([]float64, 0, len(s.system.Nodes)), s.t, s.params, s.y)
	slope, sides = make([]float64, len(s.y)), make([]float64, len(switches))
	for i, node := range s.system.Slopes {
		slope[i] = values[node]
	}
	for i, node := range switches {
		sides[i] = values[node]
		if n := s.system.Nodes[node]; n.Op == ode.Abs {
			sides[i] = math.Copysign(1, values[n.A])
		}
	}
	return slope, sides
}

// moved returns the stop after going along a slope for some time.
func (s stop) moved(time float64, slope []float64) stop {
	s.t, s.y = s.t+time, floats.AddScaledTo(make([]float64, len(s.y)), s.y, time, slope)
	return s
}

// slidesAlong returns the switch that the slope leads to within a few steps, if the slope beyond it leads straight back, and else −1.
func (s stop) slidesAlong(switches []int32) int32 {
	slope, sides := s.look(switches)
	reach := slideReach * math.Abs(s.step)
	near, far := 0.0, reach
	for halvings := 0; halvings <= slideHalvings; halvings++ {
		tried := (near + far) / 2
		_, there := s.moved(tried, slope).look(switches)
		switch {
		case !slices.Equal(there, sides):
			far = tried
		case halvings == 0:
			return -1
		default:
			near = tried
		}
	}
	// Each side's own slope is followed for a little longer than the gap between them.
	little := reach / (1 << (slideHalvings / 2))
	this, other := s.moved(near, slope), s.moved(far, slope)
	thisSlope, _ := this.look(switches)
	otherSlope, otherSides := other.look(switches)
	_, fromThis := this.moved(little, thisSlope).look(switches)
	_, fromOther := other.moved(little, otherSlope).look(switches)
	for i, node := range switches {
		if otherSides[i] != sides[i] && fromThis[i] == otherSides[i] && fromOther[i] == sides[i] {
			return node
		}
	}
	return -1
}

package codegen

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

// Core is a rough model of the out-of-order processors that run an instruction set. It chooses
// among ways to write the same arithmetic, so it can change the speed and never a result.
type Core struct {
	// Width is how many instructions enter the core in a cycle.
	Width uint8
	// Window is how many operations, loads among them, can have entered and not finished.
	Window int
	// These many operations of each kind can start in a cycle. Adders also do logic and comparisons.
	Multipliers, Adders, Readers, Writers uint8
	// Code of more than CachedInstructions falls out of the fastest cache, and enters at UncachedWidth.
	CachedInstructions int
	UncachedWidth      float64
}

type unit uint8

const (
	multiplier unit = iota
	adder
	reader
	writer
	renamer // copies between registers
	unitCount
)

// The cycles before a result can be used, which differ little among current cores.
const (
	logicLatency    = 1
	addLatency      = 3
	multiplyLatency = 4
	divideLatency   = 14
	readLatency     = 7
	writeLatency    = 2 // until a read can be served from it
)

func costOf(op ir.Op) (_ unit, latency uint8) {
	switch op {
	case ir.OpDiv, ir.OpSqrt:
		return multiplier, divideLatency
	case ir.OpMul, ir.OpMulAdd, ir.OpMulSub, ir.OpNegMulAdd:
		return multiplier, multiplyLatency
	case ir.OpAdd, ir.OpSub, ir.OpSum:
		return adder, addLatency
	}
	return adder, logicLatency
}

// The simulation leaves out the call of each pass, and all that a real core does less well than an ideal
// one. These cycles stand in for both. They were fitted to the search's kernels, timed under every plan.
const callCycles = 6

var frictionCycles = [unitCount]float64{multiplier: 0.05, adder: 0.05, renamer: 0.05, reader: 0.12, writer: 0.25}

// cycles estimates one of many passes through the trace, once the core has filled.
func (c Core) cycles(t *trace) float64 {
	s := &simulation{
		units:    [...]uint8{multiplier: c.Multipliers, adder: c.Adders, reader: c.Readers, writer: c.Writers, renamer: c.Width},
		interval: 1 / float64(c.Width),
		ready:    make([]int32, t.places+1),
		retired:  make([]int32, c.Window),
	}
	if t.instructions > c.CachedInstructions {
		s.interval = 1 / c.UncachedWidth
	}
	passes := 1 + 2*c.Window/(len(t.operations)+1) // enough to fill the window twice
	warm := s.run(t.operations, passes)
	cycles := callCycles + float64(s.run(t.operations, passes)-warm)/float64(passes)
	for i := range t.operations {
		cycles += frictionCycles[t.operations[i].unit]
	}
	return cycles
}

// simulation follows operations through a core. Each enters when the window has room,
// starts in the first cycle in which its sources and a unit are ready, and retires in order.
type simulation struct {
	units    [unitCount]uint8
	interval float64 // cycles between instructions as they enter
	entered  float64 // when the latest did
	ready    []int32 // when each place's value is
	retired  []int32 // when the window's operations do, as a ring
	oldest   int     // in that ring
	last     int32
	calendar [calendarCycles]booking
}

// calendarCycles is more than an operation usually waits.
const calendarCycles = 1 << 9

type booking struct {
	cycle int32
	used  [unitCount]uint8
}

// run returns when the last operation retires.
func (s *simulation) run(operations []operation, passes int) int32 {
	for range passes {
		for i := range operations {
			s.execute(&operations[i])
		}
	}
	return s.last
}

func (s *simulation) execute(o *operation) {
	if room := float64(s.retired[s.oldest]); room > s.entered {
		s.entered = room
	}
	if !o.folded {
		s.entered += s.interval
	}
	start := s.book(o.unit, max(int32(s.entered), s.ready[o.sources[0]], s.ready[o.sources[1]], s.ready[o.sources[2]]))
	done := start + int32(o.latency)
	if o.result != nowhere {
		s.ready[o.result] = done
	}
	s.last = max(s.last, done)
	s.retired[s.oldest] = s.last
	s.oldest++
	if s.oldest == len(s.retired) {
		s.oldest = 0
	}
}

// book takes a unit in the first cycle, from the given one on, that has one free.
func (s *simulation) book(u unit, cycle int32) int32 {
	for ; ; cycle++ {
		b := &s.calendar[uint32(cycle)%calendarCycles]
		if b.cycle != cycle {
			*b = booking{cycle: cycle}
		}
		if b.used[u] < s.units[u] {
			b.used[u]++
			return cycle
		}
	}
}

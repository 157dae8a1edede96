// Package amd64 turns a program into AVX2 or AVX-512 machine code. Each part of
// the program becomes one straight run of vector instructions, by these passes:
// schedule, interleave copies for several vectors of tasks, allocate registers, encode.
package amd64

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// Tile is the distance, in values, between the rows of a buffer and between sums.
const Tile = 32

// Target is a vector instruction set.
type Target struct {
	lanes, registers int
	evex             bool
}

// The targets. Both need FMA, and AVX512 needs the F and DQ subsets.
var (
	AVX2   = Target{lanes: 4, registers: 16}
	AVX512 = Target{lanes: 8, registers: 32, evex: true}
)

// copies returns how often the table of uniforms repeats each value. AVX-512
// broadcasts an operand as it reads it.
func (t Target) copies() int {
	if t.evex {
		return 1
	}
	return t.lanes
}

// Part is one of a program's per-task parts.
type Part int

// The parts, in the order they run.
const (
	Before Part = iota
	Body
	After
)

// Range returns the part's place in the program's code.
func (part Part) Range(p *ir.Program) (first, end int) {
	bounds := [...]int{p.Before, p.Body, p.After, len(p.Code)}
	return bounds[part], bounds[part+1]
}

// Layout says how to call generated code.
type Layout struct {
	Entries [After + 1]int // where each part starts
	Width   int            // tasks per pass
	Copies  int            // of each value in the table of uniforms
	Scratch int            // values of scratch space
}

// Code of more instructions than this falls out of the decoded-instruction cache, and runs slower by the penalty.
const decodedCache, decodePenalty = 5600, 1.45

// Trying out longer code than this would take more time than it saves.
const longestTuned = 1 << 17

// Compile returns machine code for the program.
func Compile(p *ir.Program, t Target) (text []byte, layout Layout) {
	hot := Before
	if p.Loops() {
		hot = Body
	}
	vectors, hotOrder := tune(p, t, hot)
	w, e := newWeaver(p, t, vectors), &encoder{Target: t}
	layout = Layout{Width: vectors * t.lanes, Copies: t.copies()}
	for part := Before; part <= After; part++ {
		order := hotOrder
		if part != hot {
			order = depthFirst(p, part)
		}
		layout.Entries[part] = len(e.text)
		layout.Scratch = max(layout.Scratch, t.lanes*allocate(e, w.weave(part, order), w.homes, w.slots))
		e.ret()
	}
	return e.text, layout
}

// tune chooses the width and the order. One vector's dependent operations leave the
// arithmetic units idle, while many values at once spill registers. So it encodes
// the hot part in each way, and keeps the one that should be fastest.
func tune(p *ir.Program, t Target, hot Part) (vectors int, order []ir.Value) {
	first, end := hot.Range(p)
	frugal := depthFirst(p, hot)
	if end-first > longestTuned {
		return 1, frugal
	}
	latency, best := criticalPath(p, first, end), math.Inf(1)
	written, e := asWritten(p, hot), &encoder{Target: t}
	for width := 4; width >= 1; width /= 2 {
		if width > 1 && width*(end-first) > decodedCache {
			continue
		}
		if ideal := (load{arithmetic: e.load.arithmetic / 2}); ideal.cycles(latency)/float64(width) > 0.97*best {
			break // even with half the last width's work and no spill, it would not gain
		}
		w := newWeaver(p, t, width)
		for _, tried := range [][]ir.Value{written, frugal} {
			e.text, e.load = e.text[:0], load{}
			allocate(e, w.weave(hot, tried), w.homes, w.slots)
			if cycles := e.load.cycles(latency) / float64(width); cycles < best {
				best, vectors, order = cycles, width, tried
			}
		}
	}
	return vectors, order
}

// criticalPath estimates the cycles that one pass takes on a core with unlimited units.
func criticalPath(p *ir.Program, first, end int) (longest float64) {
	ready := make([]float64, len(p.Code))
	for v := first; v < end; v++ {
		in := &p.Code[v]
		for _, arg := range in.Operands() {
			ready[v] = max(ready[v], ready[arg])
		}
		switch in.Op {
		case ir.OpDiv, ir.OpSqrt, ir.OpCarry:
			ready[v] += 14
		case ir.OpMul, ir.OpMulAdd, ir.OpMulSub, ir.OpNegMulAdd:
			ready[v] += 4
		default:
			ready[v] += 2
		}
		longest = max(longest, ready[v])
	}
	return longest
}

// load counts the demands that code makes on a core.
type load struct{ instructions, arithmetic, reads, writes int }

// cycles estimates one pass. The slower of throughput and latency rules, and the other matters when it is close.
func (l load) cycles(latency float64) float64 {
	busy := max(float64(l.instructions)/4, float64(l.arithmetic)/2, float64(l.reads)/2) + float64(l.writes)/4
	if l.instructions > decodedCache {
		busy *= decodePenalty
	}
	return math.Cbrt(busy*busy*busy + latency*latency*latency)
}

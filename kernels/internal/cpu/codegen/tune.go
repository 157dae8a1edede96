package codegen

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// Core is a rough model of the processors that run an instruction set. It chooses among
// ways to write the same arithmetic, so it can change the speed and never a result.
type Core struct {
	// Instructions, Arithmetic and Reads are how many of each a core starts in a cycle.
	Instructions, Arithmetic, Reads float64
	// Code of more instructions than CachedInstructions falls out of the fastest cache.
	CachedInstructions int
}

// Demand counts what code asks of a core.
type Demand struct{ Instructions, Arithmetic, Reads, Writes int }

const (
	// uncachedPenalty is how much slower code runs when it must be decoded on each pass.
	uncachedPenalty = 1.45
	// writeCycles is what a store adds, although it has a port of its own.
	writeCycles = 0.25
	// Trying out longer code than longestTuned would take more time than it saves.
	longestTuned = 1 << 17
	// mostVectors of the widest registers make a tile.
	mostVectors = 4
	// A narrower variant is tried only if it might take less than this share of the best time.
	worthTrying = 0.97
)

// cycles estimates one pass. The slower of throughput and latency rules, and the other matters when it is close.
func (c Core) cycles(d Demand, latency float64) float64 {
	busy := max(float64(d.Instructions)/c.Instructions, float64(d.Arithmetic)/c.Arithmetic, float64(d.Reads)/c.Reads)
	busy += float64(d.Writes) * writeCycles
	if d.Instructions > c.CachedInstructions {
		busy *= uncachedPenalty
	}
	return math.Cbrt(busy*busy*busy + latency*latency*latency)
}

// tune chooses the width and the order. One vector's dependent operations leave the
// arithmetic units idle, while many values at once spill registers. So it assembles
// the hot part in each way, and keeps the one that should be fastest.
func tune(p *ir.Program, t Target, facts []fact, table *Table) (best assembly) {
	hot := HotPart(p)
	first, end := hot.Range(p)
	frugal := depthFirst(p, hot)
	if end-first > longestTuned {
		return assemble(newInterleaver(p, t, facts, table, 1), hot, frugal)
	}
	latency, fewest := criticalPath(p, first, end), math.Inf(1)
	for vectors := mostVectors; vectors >= 1; vectors /= 2 {
		if vectors > 1 && vectors*(end-first) > t.Core.CachedInstructions {
			continue
		}
		if best.interleaver != nil {
			ideal := Demand{Arithmetic: best.demand.Arithmetic * vectors / best.interleaver.vectors}
			if t.Core.cycles(ideal, latency)/float64(vectors) > worthTrying*fewest {
				break
			}
		}
		w := newInterleaver(p, t, facts, table, vectors)
		for _, order := range [][]ir.Value{asWritten(p, hot), frugal} {
			tried := assemble(w, hot, order)
			if cycles := t.Core.cycles(tried.demand, latency) / float64(vectors); cycles < fewest {
				best, fewest = tried, cycles
			}
		}
	}
	return best
}

// latency returns about how many cycles pass before an operation's result can be used.
func latency(op ir.Op) int32 {
	switch op {
	case ir.OpDiv, ir.OpSqrt, ir.OpCarry: // a carry goes through memory
		return 14
	case ir.OpMul, ir.OpMulAdd, ir.OpMulSub, ir.OpNegMulAdd:
		return 4
	}
	return 2
}

// criticalPath estimates the cycles that one pass takes on a core with unlimited units.
func criticalPath(p *ir.Program, first, end int) float64 {
	ready, longest := make([]int32, end), int32(0)
	for v := first; v < end; v++ {
		in := &p.Code[v]
		for _, arg := range in.Operands() {
			ready[v] = max(ready[v], ready[arg])
		}
		ready[v] += latency(in.Op)
		longest = max(longest, ready[v])
	}
	return float64(longest)
}

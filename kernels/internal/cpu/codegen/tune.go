package codegen

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
)

// plan is one way to write a part. One vector's dependent operations leave the
// arithmetic units idle, while many values at once spill registers.
type plan struct {
	vectors int
	order   []ir.Value
	spare   float64 // the share of the registers that overlapping may take
}

const (
	// mostVectors of the widest registers make a tile.
	mostVectors = 4
	// Untuned code takes as many vectors at once as keep it within shortCode operations.
	shortCode = 450
	// Code that is short of registers does better with the small share, and code that waits with the large.
	smallShare, largeShare = 0.25, 0.75
	// A loop gets each line of its rows from the second cache in about lineCycles, however little of it a pass reads.
	lineCycles = 2
	// Trying out longer code than longestTuned would hold up a launch, and memory sets its pace anyway.
	longestTuned = 1 << 17
)

// guess returns a plan that is seldom far from the best.
func (c *compiler) guess() plan {
	order := depthFirst(c.program, c.hot)
	vectors := mostVectors
	for vectors > 1 && vectors*len(order) > shortCode {
		vectors /= 2
	}
	return plan{vectors: vectors, order: order, spare: largeShare}
}

// tune assembles the hot part in up to twelve ways, and returns the one that the model of the core runs fastest.
func (c *compiler) tune() (best plan) {
	orders := [][]ir.Value{asWritten(c.program, c.hot), depthFirst(c.program, c.hot)}
	core, length := c.target.Core, len(orders[0])
	if length > longestTuned {
		return c.guess()
	}
	fewest := math.Inf(1)
	t := &trace{}
	widest := min(mostVectors, max(1, core.CachedInstructions/max(1, length)))
	for vectors := 1; vectors <= widest; vectors *= 2 {
		w := newInterleaver(c, vectors)
		var streaming float64
		if c.program.Loops() {
			streaming = lineCycles * float64(len(w.upcoming(c.hot)))
		}
		for _, order := range orders {
			for _, spare := range []float64{smallShare, largeShare} {
				tried := plan{vectors: vectors, order: order, spare: spare}
				*t = trace{operations: t.operations[:0]}
				c.assemble(w, c.hot, tried, t)
				if cycles := (core.cycles(t) + streaming) / float64(vectors); cycles < fewest {
					best, fewest = tried, cycles
				}
			}
		}
	}
	return best
}

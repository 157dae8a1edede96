package cuda

import "github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"

// A launch cannot be interrupted, and a GPU that drives a display kills one that lasts a few
// seconds. Queued launches cannot be timed one by one, so they are sized for the slowest GPUs:
// those with two float64 units in a multiprocessor, which takes 16 cycles for a warp's instruction.
const (
	// A launch gives each multiprocessor this many instructions of a warp: 0.07 s at 1 GHz.
	launchInstructions = 1 << 22
	// A multiprocessor runs about four blocks at once, so fewer would end no sooner.
	blocksAtOnce = 4
	// The host waits after the work of this many full launches, so that an interrupt takes effect.
	launchesPerWait = 32
	// The driver writes a division or a square root as a sequence of about this many instructions.
	slowInstructions = 16
)

// pace bounds the work of launches, in blocks times instructions per thread.
type pace struct {
	launch float64
	thread float64 // a longer loop is spread over several launches
}

func newPace(multiprocessors int) pace {
	return pace{launch: launchInstructions * float64(max(1, multiprocessors)), thread: launchInstructions / blocksAtOnce}
}

// cost is the instructions that a program's thread runs.
type cost struct{ once, step float64 }

func costOf(p *ir.Program) cost {
	c := cost{once: 1}
	if p.Loops() {
		c.step = float64(1 + len(p.Carries))
	}
	for v, in := range p.Code {
		instructions := 1.0
		if in.Op == ir.OpDiv || in.Op == ir.OpSqrt {
			instructions = slowInstructions
		}
		if p.Body <= v && v < p.After {
			c.step += instructions
		} else {
			c.once += instructions
		}
	}
	return c
}

func (c cost) of(steps int) float64 { return c.once + float64(steps)*c.step }

// stepsAtOnce returns how many of the steps one launch may take.
func (p pace) stepsAtOnce(c cost, steps int) int {
	if float64(steps)*c.step <= p.thread {
		return steps
	}
	return max(1, int(p.thread/c.step))
}

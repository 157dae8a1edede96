package cuda

import "time"

// A launch cannot be interrupted, and a GPU that drives a display kills long ones.
const launchTime = 100 * time.Millisecond

// pace learns how much work one launch may hold. GPUs differ a hundredfold in float64 speed.
type pace struct {
	work float64 // blocks times instructions per thread
	// A multiprocessor runs about four blocks at once, so fewer would end no sooner.
	minBlocks int
}

func newPace(multiprocessors int) pace {
	return pace{work: 1 << 20 * float64(multiprocessors), minBlocks: 4 * max(1, multiprocessors)}
}

// blocks returns how many blocks to launch at once, if each thread runs so many instructions.
func (p *pace) blocks(instructions float64) int {
	return max(p.minBlocks, int(min(p.work/instructions, 1<<30)))
}

func (p *pace) observe(work float64, took time.Duration) {
	switch {
	case took > 2*launchTime:
		p.work = min(p.work, work*launchTime.Seconds()/took.Seconds())
	case took < launchTime/2:
		p.work = max(p.work, 2*work)
	}
}

package trial

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

const (
	// probeEvery steps the fastest rate is measured, which adds about 10% to the work.
	probeEvery, probeIterations = 32, 10
	// Dormand–Prince is stable to h·rate = 3.3. Accuracy alone would keep that product far below this.
	atStabilityLimit = 2.0
	// No stable step meets a product this large. It comes from jumps in f on both sides of the state.
	beyondStability = 20
	// A chain of states that start at 0 grows as powers of t, and shows a rate of up to this over t, which is no eigenvalue.
	longestChain = 30
	// nudge is relative to a state's size, and near the square root of the rounding error.
	nudge = 1e-7
	// A state far below its peak may be where f is steepest, as in √y. Below this part of it, a nudge would drown in rounding.
	leastSize = 1e-6
)

// stiff reports whether stability, not accuracy, set most of the steps.
func (p *path) stiff() bool { return 2*p.limited > p.probes }

// probe notes the fastest rate after a step of h, and whether it limited that step.
func (p *path) probe(h float64) {
	rate := p.spectralRadius()
	p.probes++
	if rate*p.t > longestChain && h*rate < beyondStability {
		p.rate = max(p.rate, rate)
		if h*rate > atStabilityLimit {
			p.limited++
		}
	}
}

// spectralRadius is that of ∂f/∂y, by power iteration from where the last one ended, or 0 if it cannot be had.
// A complex pair makes the growth swing, so it takes the geometric mean of the later half.
func (p *path) spectralRadius() float64 {
	if p.direction == nil {
		p.direction = make([]float64, len(p.y))
		random := rand.New(rand.NewPCG(1, 1))
		for i := range p.direction {
			p.direction[i] = random.NormFloat64()
		}
	}
	logGrowth := 0.0
	ahead, behind := p.slopes[1], p.slopes[2] // free between steps
	for iteration := range probeIterations {
		// Steps crowd round a jump in f, which then lies on one side. The other side has the derivative.
		image, growth := ahead, p.differentiate(nudge, ahead)
		if other := p.differentiate(-nudge, behind); other < growth {
			image, growth = behind, other
		}
		if growth == 0 || math.IsInf(growth, 0) {
			p.direction = nil
			return 0
		}
		floats.ScaleTo(p.direction, 1/growth, image)
		if iteration >= probeIterations/2 {
			logGrowth += math.Log(growth) / (probeIterations / 2)
		}
	}
	return math.Exp(logGrowth)
}

// differentiate stores ∂f/∂y·direction by a difference, with each state over its size. It returns the norm, or +Inf.
func (p *path) differentiate(by float64, out []float64) float64 {
	size := func(i int) float64 { return max(math.Abs(p.y[i]), leastSize*p.peaks[i]) }
	for i, v := range p.direction {
		p.stage[i] = p.y[i] + by*size(i)*v
	}
	p.slope(p.t, p.stage, out)
	for i := range out {
		if size(i) == 0 {
			out[i] = 0
			continue
		}
		out[i] = (out[i] - p.slopes[0][i]) / (by * size(i))
	}
	if !finite(out) {
		return math.Inf(1)
	}
	return floats.Norm(out, 2)
}

package trial

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// tolerance is per step, relative to each state's peak so far. It is well below the error that steps are chosen for.
	tolerance = 1e-7
	// faintest keeps a state that is only rounding error, beside the largest, from setting the step.
	faintest = 1e-7
	// A step this small beside the time reached is taken whatever its error, which is how a jump in f is crossed.
	smallestStep = 1e-12
	// A run of so many such steps is no jump, but a singularity.
	mostForcedSteps = 100
	// A solution beyond this has blown up. Scales end here too.
	largestState = 1e100

	// The step controller of Hairer, Nørsett and Wanner, for an estimate of order 4.
	safety, leastFactor, mostFactor, errorExponent = 0.9, 0.2, 5.0, -1.0 / 5
)

// path is one task's solution by adaptive Dormand–Prince, as far as it has got.
type path struct {
	*stepper
	t, h   float64
	y      []float64
	peaks  []float64
	steps  int
	failed bool // it blew up, or f is undefined; otherwise only the budget ends it early

	probes, limited int     // measurements of the rate, and those at which stability limited the step
	rate            float64 // the largest modulus of an eigenvalue of ∂f/∂y
	direction       []float64
}

func newPath(f *field) *path {
	p := &path{stepper: newStepper(f, "dopri5"), y: slices.Clone(f.initial), peaks: make([]float64, len(f.initial)), h: math.Inf(1)}
	widen(p.peaks, p.y)
	p.failed = !finite(p.slopes[0])
	return p
}

// advance integrates to a time, and reports whether it got there. It calls watch after each step.
func (p *path) advance(to float64, watch func()) bool {
	for forced := 0; p.t < to; {
		if p.failed || p.exhausted() {
			return false
		}
		least := smallestStep * to
		h := min(max(p.h, least), to-p.t)
		p.try(p.t, h, p.y)
		excess := p.excess(h)
		if excess > 1 || h == p.h || math.IsInf(p.h, 0) { // a step cut short says little of the next
			p.h = h * min(mostFactor, max(leastFactor, safety*math.Pow(excess, errorExponent)))
		}
		switch {
		case excess <= 1:
			forced = 0
		case h > least:
			continue
		default:
			forced++
			p.h = least
		}
		p.failed = math.IsInf(excess, 0) || forced > mostForcedSteps || floats.Norm(p.next, math.Inf(1)) > largestState
		if p.failed {
			return false
		}
		p.take(h, to)
		watch()
	}
	return true
}

func (p *path) take(h, to float64) {
	if h == to-p.t {
		p.t = to
	} else {
		p.t += h
	}
	p.accept(p.y)
	widen(p.peaks, p.y)
	p.steps++
	if p.steps%probeEvery == 0 {
		p.probe(h)
	}
}

// excess returns the error of the step just tried, over the error allowed.
func (p *path) excess(h float64) (worst float64) {
	if !finite(p.next) || !finite(p.endSlope()) {
		return math.Inf(1)
	}
	p.combine(p.stage, p.y, h, p.method.BEmbedded)
	least := faintest * max(floats.Max(p.peaks), floats.Norm(p.next, math.Inf(1)))
	for i, x := range p.next {
		if difference := math.Abs(x - p.stage[i]); difference > 0 {
			worst = max(worst, min(math.MaxFloat64, difference/(tolerance*max(p.peaks[i], math.Abs(x), least))))
		}
	}
	return worst
}

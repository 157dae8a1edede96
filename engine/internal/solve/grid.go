package solve

import "math"

// Steps returns how many steps of size h reach the horizon, the last perhaps
// shorter. A remainder that is only rounding error gets no step of its own.
func Steps(horizon, h float64) float64 { return max(1, math.Ceil(horizon/h*(1-sameTime))) }

// grid is the steps of a fixed size from 0 to the horizon.
type grid struct {
	h, horizon   float64
	steps, whole int // whole leaves out a short last step
}

func newGrid(horizon, h float64) grid {
	g := grid{h: min(h, horizon), horizon: horizon, steps: int(Steps(horizon, h))}
	g.whole = g.steps
	const lastPlaces = 1e-15
	switch miss := math.Abs(float64(g.steps)*g.h/horizon - 1); {
	case miss > 2*sameTime:
		g.whole--
	case miss > lastPlaces:
		g.h = horizon / float64(g.steps)
	}
	return g
}

// time returns that after so many steps.
func (g grid) time(steps int) float64 {
	if steps == g.steps {
		return g.horizon
	}
	return float64(steps) * g.h
}

// locate returns the steps that end at or before t, and the time from there to t.
func (g grid) locate(t float64) (steps int, rest float64) {
	if t >= g.horizon*(1-sameTime) {
		return g.steps, 0
	}
	steps = min(g.whole, int(t/g.h*(1+sameTime)))
	rest = t - g.time(steps)
	if rest <= sameTime*t {
		return steps, 0
	}
	return steps, rest
}

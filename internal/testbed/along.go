package testbed

import (
	"math"
	"math/rand/v2"
	"slices"
)

// alongStream keeps the choice of points apart from other uses of the seed.
const alongStream = 2

// Along returns the same tasks, each restarted from a point of its trajectory before the given time.
// Initial states alone may be special, as when all start at rest. Half of the points crowd towards the
// start, before any decay. The others lie where the solution moves, however briefly it does.
func (b *Batch) Along(end float64) *Batch {
	times, states := slices.Clone(b.Times), slices.Clone(b.Initial())
	restart := func(a *arc, t float64) {
		times[a.task] = t
		for state := range b.Dimension() {
			states[state*b.N+a.task] = a.at(state, t-a.start)
		}
	}
	// Each arc replaces the choice so far with its share of the distance so far, so its chance is its share of all.
	travelled, streams := make([]float64, b.N), make([]rand.PCG, b.N)
	for task := range streams {
		streams[task].Seed(b.Seed, uint64(task)<<8|alongStream)
	}
	b.arcs(end, func(a *arc) {
		if a.task%2 == 0 {
			if t := crowdedEarly(a.task/2) * end; a.start < t && a.covers(t) {
				restart(a, t)
			}
			return
		}
		if a.start >= end {
			return
		}
		rng, span := rand.New(&streams[a.task]), min(a.end, end)-a.start
		distance := b.distance(a, span)
		travelled[a.task] += distance
		if rng.Float64()*travelled[a.task] < distance {
			restart(a, a.start+float64(rng.Float64()*span))
		}
	})
	return b.movedTo(times, states)
}

// Early is Along with every point crowded towards the start, and none favoured for its motion.
func (b *Batch) Early(end float64) *Batch {
	times := make([]float64, b.N)
	for task := range times {
		times[task] = crowdedEarly(task) * end
	}
	return b.movedTo(times, b.StatesAt(times))
}

// Golden returns a term of the golden sequence, which spreads any number of points evenly from 0 to 1.
func Golden(i int) float64 {
	_, fraction := math.Modf(float64(i) * math.Phi)
	return fraction
}

func crowdedEarly(i int) float64 { return Golden(i) * Golden(i) }

func (b *Batch) withStates(states []float64) *Batch {
	return b.batch(slices.Concat(b.Tasks.Float64s()[:len(b.System.Parameters)*b.N], states), b.N)
}

func (b *Batch) movedTo(times, states []float64) *Batch {
	moved := b.withStates(states)
	moved.Times = times
	b.Scope.Adopt(moved.Scope)
	return moved
}

// distance returns how far the scaled states move in the first part of an arc, roughly.
func (b *Batch) distance(a *arc, span float64) (total float64) {
	for state := range b.Dimension() {
		middle := a.at(state, span/2)
		total += (math.Abs(middle-a.at(state, 0)) + math.Abs(a.at(state, span)-middle)) / b.System.Scale(state)
	}
	return total
}

// RestartedAt returns new tasks that start, at time 0, from the true states at these times. It suits equations that do not read the time.
func (b *Batch) RestartedAt(times []float64) *Batch {
	return b.withStates(b.StatesAt(times))
}

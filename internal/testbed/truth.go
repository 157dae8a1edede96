package testbed

import "slices"

// solution is all of a batch's arcs up to some time, each task's in order.
type solution struct {
	end  float64
	arcs [][]arc
}

const (
	// A batch keeps at most 64 MB of its solution. One tile may keep 256 MB, as there is no smaller batch to turn to.
	keptValues, keptTileValues = 8 << 20, 32 << 20
	// timeRounding, as a part of a time, is more than steps that should reach it can miss it by.
	timeRounding = 1e-12
)

func mostKept(tasks int) int {
	if tasks <= tile {
		return keptTileValues
	}
	return keptValues
}

// arcs visits the true solution up to end at least. It is computed once, if it is small enough to keep.
func (b *Batch) arcs(end float64, visit func(*arc)) {
	if b.knows(end) {
		for _, arcs := range b.solution.arcs {
			for i := range arcs {
				visit(&arcs[i])
			}
		}
		return
	}
	if horizon := b.Family.Horizon(); horizon/2 < end && end < horizon*(1+timeRounding) {
		end = horizon // where other grids will end
	}
	kept, values, most := &solution{end: end}, 0, mostKept(b.N)
	if b.Once {
		most = -1
	}
	b.follow(slices.Repeat([]float64{end}, b.N), func(arcs []arc) {
		values += len(arcs) * b.Dimension() * len(polynomial{})
		if values > most {
			kept = nil
		} else {
			arcs = packed(arcs, b.Dimension())
			kept.arcs = append(kept.arcs, arcs)
		}
		for i := range arcs {
			visit(&arcs[i])
		}
	})
	if b.Session.Err() == nil {
		b.solution = kept
	}
}

// KeepsSolution reports whether the true solution is at hand, and need not be computed for each new path.
func (b *Batch) KeepsSolution() bool { return b.solution != nil }

func (b *Batch) knows(end float64) bool {
	return b.solution != nil && end <= b.solution.end*(1+timeRounding)
}

// StatesAt returns each task's true state at a time of its own.
func (b *Batch) StatesAt(times []float64) []float64 {
	if !b.knows(slices.Max(times)) {
		return b.follow(times, nil)
	}
	states := slices.Clone(b.Initial())
	b.arcs(0, func(a *arc) {
		for state := 0; state < b.Dimension() && a.start < times[a.task] && a.covers(times[a.task]); state++ {
			states[state*b.N+a.task] = a.at(state, times[a.task]-a.start)
		}
	})
	return states
}

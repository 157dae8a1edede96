package testbed

import "slices"

// cacheLine is the number of values that a processor fetches at once.
const cacheLine = 8

// arc is one substep of one task's true solution: a polynomial for each state.
type arc struct {
	task       int
	start, lag float64 // it begins at their sum
	end        float64
	last       bool      // it also serves times that are a rounding error later
	terms      []float64 // by state, then power
	stride     int       // from one of the terms to the next
}

// polynomial is one state's terms.
type polynomial = [truthOrder + 1]float64

func (a *arc) gather(into *polynomial, state int) {
	terms := a.terms[state*len(into)*a.stride:]
	for k := range into {
		into[k] = terms[k*a.stride]
	}
}

// packed returns the arcs with terms of their own, which lie together. It goes a state at a time through
// the tasks that share cache lines, and not term by term, since writes a page apart evict each other.
func packed(arcs []arc, dimension int) []arc {
	const powers = len(polynomial{})
	length := dimension * powers
	terms, own := make([]float64, len(arcs)*length), slices.Clone(arcs)
	for first := 0; first < len(arcs); first += cacheLine {
		for state := range dimension {
			for i := first; i < min(first+cacheLine, len(arcs)); i++ {
				arcs[i].gather((*polynomial)(terms[i*length+state*powers:]), state)
			}
		}
	}
	for i := range own {
		own[i].terms, own[i].stride = terms[i*length:][:length], 1
	}
	return own
}

func (a *arc) covers(t float64) bool { return t <= a.end || a.last }

// place is a time since an arc's start, and where in a table the state at that time belongs.
type place struct {
	since float64
	index int
}

// fill stores a state at each of the places. The even and odd powers form two chains, which a
// processor runs side by side. The conversions forbid fusing, so every processor gives the same bits.
func (a *arc) fill(table []float64, state int, places []place) {
	var c polynomial
	a.gather(&c, state)
	for _, p := range places {
		x := p.since - a.lag
		xx := x * x
		step := func(term, higher float64) float64 { return term + float64(xx*higher) }
		odd := step(c[1], step(c[3], step(c[5], step(c[7], step(c[9], c[11])))))
		even := step(c[2], step(c[4], step(c[6], step(c[8], step(c[10], c[truthOrder])))))
		table[p.index] = c[0] + float64(x*(odd+float64(x*even)))
	}
}

// at returns a state at a time since the arc's start.
func (a *arc) at(state int, since float64) float64 {
	var y [1]float64
	a.fill(y[:], state, []place{{since: since}})
	return y[0]
}

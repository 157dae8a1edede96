package trial

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
)

const (
	// fallbackHorizon is for a model that shows no time scale of its own.
	fallbackHorizon = 10.0
	// The times that are tried, by doubling.
	earliest, latest = 1e-9, 1e9
	// A value has settled when a doubling of the time changes it by less than this part of its range: about 8 time constants.
	settled = 0.02
	// turnsToSee are three cycles of an oscillation. A turn counts once the state has come back by a part of its peak.
	turnsToSee, leastSwing = 6, 0.02
	// A guess at the horizon is not to cost a stiff model more stable steps than this, nor over a part of what training holds.
	mostStableSteps, partOfMostSteps = 5000, 0.25
	// mostGrowth of the largest state ends a solution that would never settle.
	mostGrowth = 1e3
)

// Horizon proposes an end time, and says why.
func Horizon(budget *Budget, family *familyfile.Family) (horizon float64, reason string, err error) {
	budget.begin(1)
	fields, err := draw(budget, family)
	if err != nil {
		return 0, "", err
	}
	w := newWatcher(newPath(fields[0]))
	horizon, reason = w.follow()
	if horizon > w.affordable() {
		horizon, reason = w.affordable(), "the model is too stiff for explicit methods to follow much further"
	}
	return roundDown(horizon), reason, budget.ctx.Err()
}

// follow doubles the time until the solution has shown what it does. Slopes that have settled
// while states still drift may be only the end of a fast transient, so then it looks further.
func (w *watcher) follow() (horizon float64, reason string) {
	startSize := floats.Max(w.peaks)
	horizon, reason = fallbackHorizon, "the solution showed no time scale"
	changing, everChanged := false, false
	for end := earliest; end < latest && w.t <= w.affordable(); end *= 2 {
		states, slopes := slices.Clone(w.y), slices.Clone(w.slopes[0])
		arrived := w.advance(end, w.watch)
		switch {
		case w.cycled > 0:
			return w.cycled, "a few cycles of its oscillation"
		case !arrived && w.t > 0 && changing:
			return w.t / 2, "halfway to where the trial solve stopped"
		case !arrived:
			return horizon, reason
		case startSize > 0 && floats.Max(w.peaks) > mostGrowth*startSize && w.accelerates(slopes):
			return end, "the solution keeps growing"
		}
		wasChanging := changing
		changing = w.differ(w.slopes[0], slopes, w.slopePeaks)
		everChanged = everChanged || changing
		if changing || wasChanging {
			horizon, reason = end, "about when the solution settles"
		}
		if everChanged && !changing && !w.differ(w.y, states, w.travels) {
			break
		}
	}
	if changing && w.t > w.affordable() {
		return math.Inf(1), ""
	}
	if changing {
		return fallbackHorizon, "the solution showed no time scale"
	}
	return horizon, reason
}

// affordable is the longest horizon that is cheap to train on, as far as stiffness goes.
func (w *watcher) affordable() float64 {
	if w.limited == 0 {
		return math.Inf(1)
	}
	return min(mostStableSteps, partOfMostSteps*mostSteps(len(w.y))) * stableProduct / w.rate
}

// watcher follows the shape of a solution.
type watcher struct {
	*path
	slopePeaks, travels []float64 // the largest of each slope, and of each state's distance from its start
	extremes, headings  []float64 // each state's furthest value since it last turned, and its way: ±1
	turns               []int
	cycled              float64 // when a state had turned enough
}

func newWatcher(p *path) *watcher {
	n := len(p.y)
	return &watcher{
		path: p, travels: make([]float64, n), slopePeaks: make([]float64, n),
		extremes: slices.Clone(p.y), headings: slices.Repeat([]float64{1}, n), turns: make([]int, n),
	}
}

func (w *watcher) watch() {
	widen(w.slopePeaks, w.slopes[0])
	least := faintest * floats.Max(w.peaks)
	for i, x := range w.y {
		w.travels[i] = max(w.travels[i], math.Abs(x-w.initial[i]))
		switch onward := w.headings[i] * (x - w.extremes[i]); {
		case onward > 0:
			w.extremes[i] = x
		case -onward > max(least, leastSwing*w.peaks[i]):
			w.extremes[i], w.headings[i] = x, -w.headings[i]
			w.turns[i]++
		}
		if w.turns[i] == turnsToSee && w.cycled == 0 {
			w.cycled = w.t
		}
	}
}

// differ reports whether a value has changed by a notable part of its range, for a state that is more than rounding error.
func (w *watcher) differ(now, before, ranges []float64) bool {
	for i := range now {
		if w.travels[i] > negligible*floats.Max(w.peaks) && math.Abs(now[i]-before[i]) > settled*ranges[i] {
			return true
		}
	}
	return false
}

// accelerates reports growth faster than a low power of time, which a state that starts at 0 shows anyway.
func (w *watcher) accelerates(before []float64) bool {
	const cubic = 8 // what doubling the time does to t³
	return floats.Norm(w.slopes[0], math.Inf(1)) > cubic*floats.Norm(before, math.Inf(1))
}

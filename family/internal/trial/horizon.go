package trial

import (
	"context"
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
	// A slope has settled when a doubling of the time changes it by less than this part of its peak: about 8 time constants.
	settled = 0.02
	// turnsToSee are three cycles of an oscillation. A turn counts once the state has come back by a part of its peak.
	turnsToSee, leastSwing = 6, 0.02
	// mostGrowth of the largest state ends a solution that would never settle.
	mostGrowth = 1e3
)

// Horizon proposes an end time, and says what the solution has done by then.
func Horizon(ctx context.Context, family *familyfile.Family) (horizon float64, reason string, err error) {
	budget := workLimit / 4
	fields, err := draw(ctx, family, &budget)
	if err != nil {
		return 0, "", err
	}
	p := newPath(fields[0])
	w := newWatcher(p)
	startSize := floats.Max(p.peaks)
	for end := earliest; end < latest; end *= 2 {
		before := slices.Clone(p.slopes[0])
		arrived := p.advance(end, w.watch)
		switch {
		case ctx.Err() != nil:
			return 0, "", ctx.Err()
		case w.cycled > 0:
			return roundDown(w.cycled * 2), "a few cycles of its oscillation", nil
		case !arrived && p.t > 0:
			return roundDown(p.t / 2), "well before the trial solve stopped", nil
		case w.hasSettled(before):
			return roundDown(end), "about when the solution settles", nil
		case startSize > 0 && floats.Max(p.peaks) > mostGrowth*startSize && w.accelerates(before):
			return roundDown(end), "the solution keeps growing", nil
		}
	}
	return fallbackHorizon, "the solution showed no time scale", nil
}

// watcher follows the shape of a solution.
type watcher struct {
	*path
	firstSlopes, slopePeaks []float64
	extremes, headings      []float64 // each state's furthest value since it last turned, and its way: ±1
	turns                   []int
	cycled                  float64 // when a state had turned enough
}

func newWatcher(p *path) *watcher {
	n := len(p.y)
	return &watcher{
		path: p, firstSlopes: slices.Clone(p.slopes[0]), slopePeaks: make([]float64, n),
		extremes: slices.Clone(p.y), headings: slices.Repeat([]float64{1}, n), turns: make([]int, n),
	}
}

func (w *watcher) watch() {
	widen(w.slopePeaks, w.slopes[0])
	least := faintest * floats.Max(w.peaks)
	for i, x := range w.y {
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

// hasSettled reports whether some slope has changed greatly, and none has lately.
func (w *watcher) hasSettled(before []float64) bool {
	changed, least := false, faintest*floats.Max(w.peaks)
	for i, slope := range w.slopes[0] {
		if w.slopePeaks[i]*w.t <= least {
			continue
		}
		if math.Abs(slope-before[i]) > settled*w.slopePeaks[i] {
			return false
		}
		changed = changed || math.Abs(slope-w.firstSlopes[i]) > w.slopePeaks[i]/2 || math.Abs(slope) < w.slopePeaks[i]/2
	}
	return changed
}

// accelerates reports growth faster than a low power of time, which a state that starts at 0 shows anyway.
func (w *watcher) accelerates(before []float64) bool {
	const cubic = 8 // what doubling the time does to t³
	return floats.Norm(w.slopes[0], math.Inf(1)) > cubic*floats.Norm(before, math.Inf(1))
}

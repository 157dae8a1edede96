package reproduce

import (
	"math"
	"slices"
	"strconv"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// study is one recipe's results on one family.
type study struct {
	recipe
	on     string
	paper  []*trial // one for each seed
	search *trial
}

// trial is one method's results on one family.
type trial struct {
	*engine.Verdict
	tableau       *tableau.Tableau
	inside, below points // the trained range of step sizes, and down to a tenth of it
}

// point is a result at one step size. The ratio is to the reference.
type point struct{ step, err, ratio, reference, taylor float64 }

// points run from the largest step to the smallest.
type points []point

func newTrial(t *tableau.Tableau, v *engine.Verdict) *trial {
	out := &trial{Verdict: v, tableau: t}
	for _, s := range v.Steps {
		out.inside = append(out.inside, point{s.Step, float64(s.Error), float64(s.Ratio),
			out.classicalError(v.Reference, s.Step), errorAt(v.Curves[len(v.Curves)-1], s.Step)})
	}
	return out
}

func errorAt(c engine.Curve, step float64) float64 {
	return float64(c.Points[slices.IndexFunc(c.Points, func(p engine.Point) bool { return p.Step == step })].Error)
}

func (t *trial) classicalError(name string, step float64) float64 {
	classical := t.Curves[1:]
	return errorAt(classical[slices.IndexFunc(classical, func(c engine.Curve) bool { return c.Name == name })], step)
}

func (t *trial) all() points { return slices.Concat(t.inside, t.below) }

func (ps points) last() point { return ps[len(ps)-1] }

// ratio is the geometric mean.
func (ps points) ratio() float64 {
	total := 0.0
	for _, p := range ps {
		total += math.Log(p.ratio)
	}
	return math.Exp(total / float64(len(ps)))
}

// order is the slope of the error, without points that diverged or are lost in rounding.
func (ps points) order() float64 {
	const rounding = 1e-13
	var steps, errors []float64
	for _, p := range ps {
		if p.err > rounding && finite(p.err) {
			steps, errors = append(steps, p.step), append(errors, p.err)
		}
	}
	return slope(steps, errors)
}

// slope is Theil and Sen's on logarithmic axes: the median over pairs of points,
// which one step size near instability cannot tilt. It is NaN without a pair.
func slope(x, y []float64) float64 {
	var slopes []float64
	for i := range x {
		for j := range i {
			slopes = append(slopes, math.Log(y[i]/y[j])/math.Log(x[i]/x[j]))
		}
	}
	return median(slopes)
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// cells writes numbers that read back exactly, and leaves a cell empty for one that is not finite.
func cells(numbers ...float64) []string {
	texts := make([]string, len(numbers))
	for i, x := range numbers {
		if finite(x) {
			texts[i] = strconv.FormatFloat(x, 'g', -1, 64)
		}
	}
	return texts
}

func seedOf(t *tableau.Tableau) string { return strconv.FormatUint(t.Training.Seed, 10) }

// record adds the studies' points to the CSV data.
func (e *Experiment) record(studies ...study) {
	if e.data == nil {
		e.data = [][]string{{"method", "stages", "trained_on", "seed", "tested_on", "reference", "step", "error", "ratio", "reference_error", "taylor_error"}}
	}
	for _, s := range studies {
		add := func(method string, t *trial) {
			for _, p := range t.all() {
				e.data = append(e.data, slices.Concat([]string{method, strconv.Itoa(s.stages), s.family, seedOf(t.tableau), s.on, t.Reference},
					cells(p.step, p.err, p.ratio, p.reference, p.taylor)))
			}
		}
		for _, t := range s.paper {
			add(s.method, t)
		}
		if s.method == paperName { // its variants share its search
			add(searchName, s.search)
		}
	}
}

package engine

import (
	"reflect"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// rangeWatch warns when Solve uses a learned method beyond what it was trained for.
type rangeWatch struct {
	options       SolveOptions
	method        *tableau.Tableau
	used, trained *familyfile.Family
	within        bool // no task can lie outside
	outside       int
	example       string
}

func newRangeWatch(m *familyfile.Family, t *tableau.Tableau, o SolveOptions) *rangeWatch {
	w := &rangeWatch{options: o, method: t, used: m}
	if t.Training == nil {
		return w
	}
	if !o.adaptive() {
		w.checkStep("step", o.Step)
	}
	f, err := TrainedFamily(t)
	if err != nil {
		o.warnf("cannot check the tasks against those that %s was trained for: %v", t.Name, err)
		return w
	}
	w.trained = (*familyfile.Family)(f)
	w.within = m.Within(w.trained)
	if w.trained.Name() != m.Name() && !reflect.DeepEqual(w.trained.System(), m.System()) {
		o.warnf("%s was trained for %s, not for %s; check it there with eval", t.Name, w.trained.Name(), m.Name())
		w.trained = nil
	} else if m.Horizon() > w.trained.Horizon() {
		o.warnf("the horizon %g is beyond the %g that %s was trained for; check it there with eval", m.Horizon(), w.trained.Horizon(), t.Name)
	}
	return w
}

func (w *rangeWatch) checkStep(what string, h float64) {
	if trained := w.method.Training.Step; h < trained[0]*(1-1e-9) || h > trained[1]*(1+1e-9) {
		w.options.warnf("the %s %.3g is outside the range %g to %g that %s was trained for; a classical method may be more accurate",
			what, h, trained[0], trained[1], w.method.Name)
	}
}

func (w *rangeWatch) see(batch *testbed.Batch) {
	if w.trained == nil || w.within {
		return
	}
	count, example := w.used.Outside(w.trained, batch.Tasks)
	if w.outside == 0 {
		w.example = example
	}
	w.outside += count
}

// edited cannot tell once a parameter is fixed or freed, since that also changes the operations.
func edited(trained, used *ode.System) bool {
	return len(trained.States) != len(used.States) || slices.Equal(trained.Parameters, used.Parameters) && !slices.Equal(trained.Nodes, used.Nodes)
}

func (w *rangeWatch) finish(s SolveSummary) {
	if w.outside > 0 {
		w.options.warnf("%d of %d tasks lie outside what %s was trained for: %s", w.outside, s.Tasks, w.method.Name, w.example)
	} else if w.trained != nil && edited(w.trained.System(), w.used.System()) {
		w.options.warnf("the equations differ from those that %s was trained for; check it there with eval", w.method.Name)
	}
	if w.options.adaptive() && w.method.Training != nil && s.Diverged == 0 {
		w.checkStep("mean step", w.used.Horizon()*float64(s.Tasks)/float64(s.Steps))
	}
}

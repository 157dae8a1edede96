package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/estimator"
	"github.com/rknn-gpu/rknn-gpu/engine/internal/search"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// TrainOptions say what to learn, and how.
type TrainOptions struct {
	Options
	tableau.Settings
	// Checkpoint, if set, is a file that keeps the run's position as it goes.
	Checkpoint string
	// Resume continues from Checkpoint, if that exists, to the result of an uninterrupted run.
	Resume bool
	// Progress, if not nil, is called often, from the goroutine that called Train.
	Progress func(Progress)
}

// Stop says why training ended.
type Stop string

// The reasons to stop.
const (
	Finished    Stop = "finished"    // all steps were taken
	Converged   Stop = "converged"   // the tolerance was reached
	Classical   Stop = "classical"   // nothing beat the best classical method, which is the result
	Interrupted Stop = "interrupted" // the context ended or the device failed
)

// Result is a learned method and how it came about.
type Result struct {
	Tableau *tableau.Tableau `json:"tableau"`
	Verdict *Verdict         `json:"verdict"`          // nil if interrupted
	Target  *Target          `json:"target,omitempty"` // nil unless Settings.Error is set
	Stop    Stop             `json:"stop"`
	Steps   int              `json:"steps"`
	History []Progress       `json:"-"` // a thinned record of the progress, from any resumption on
}

// Train learns a method for the family, and judges it on tasks that it has not seen.
//
// If the context ends or the device fails, Train returns that error along with
// the best result so far, or nil if there is none. An order out of reach, and a
// result that diverges, are errors without a result. If Settings.Error is out of
// reach, the error comes with the method that came nearest.
func Train(ctx context.Context, f *family.Family, o TrainOptions) (result *Result, err error) {
	r, err := o.open(ctx, f)
	if err != nil {
		return nil, err
	}
	defer r.close(&err)
	if o.Error == 0 {
		r.cutToWholeSteps(o.Options)
	}
	t := &training{run: r, TrainOptions: o, result: Result{Stop: Finished}}
	if err := t.prepare(); err != nil {
		return nil, err
	}
	switch {
	case t.Method == methodPaper:
		err = t.runPaper()
	case t.Error > 0:
		err = t.runCheapest()
	default:
		err = t.runSearch()
	}
	if err == nil {
		err = t.finish()
	}
	if err == nil {
		return &t.result, t.result.missed()
	}
	if t.best.Theta == nil || errors.Is(err, errDiverged) || errors.Is(err, ErrInput) {
		return nil, t.withSettingsThatFit(err)
	}
	t.result.Stop, t.result.Verdict, t.result.Target = Interrupted, nil, nil
	t.result.Tableau = t.record()
	return &t.result, err
}

// training is one call of Train.
type training struct {
	*run
	TrainOptions
	result Result
	saved  *checkpoint
	best   scheme.Method // its Theta is nil until there is one
}

func (t *training) prepare() (err error) {
	if t.Settings, err = completed(t.Settings, t.Family); err != nil {
		return err
	}
	warning, err := t.Family.CheckSplit()
	if err != nil {
		return err
	}
	if warning != "" {
		t.warnf("%s", warning)
	}
	if t.saved, err = t.openCheckpoint(); err != nil {
		return err
	}
	t.tracker.Begin(effort.Plan{Ahead: t.startEffort()}, t.effortAfterStart())
	if shapeOf(t.Settings).Memory > 0 {
		t.warnOfRestarts(t.Options, "the result")
	}
	if err := t.checkLongestKernel(); err != nil {
		return err
	}
	if t.Error > 0 {
		return t.compileTruth() // it chooses its own step
	}
	if err := t.checkLimits(t.Options); err != nil {
		return err
	}
	if smallest, largest := t.Family.Steps(); !t.Family.HasSteps() {
		t.warnf("the family gives no step; training for steps from %.3g to %.3g", smallest, largest)
	}
	t.CheckSteps(t.Stages)
	return t.Session.Err()
}

// report passes progress on, and keeps a point of it each time the steps grow by 2%.
func (t *training) report(p Progress, plan effort.Plan) {
	t.tracker.Expect(plan)
	p = t.tracker.show(p)
	t.result.Steps = p.Step
	if n := len(t.result.History); n == 0 || p.Step > t.result.History[n-1].Step*51/50 {
		t.result.History = append(t.result.History, p)
	}
}

// published returns the published method that has these coefficients, or nil.
func published(m scheme.Method) *tableau.Tableau {
	damping := search.Chebyshev(m)
	if damping == 0 {
		return testbed.Published(m)
	}
	t := testbed.Unpack(m)
	t.Name = fmt.Sprint("rkc", m.Stages)
	t.Source = fmt.Sprintf("Sommeijer, Shampine and Verwer (1997), Runge–Kutta–Chebyshev of order 2, with damping %.3g", damping)
	return t
}

// record returns the best method with what is known of its training.
func (t *training) record() *tableau.Tableau {
	out := published(t.best)
	if out == nil {
		out = testbed.Unpack(t.best)
		out.Name, out.Source = fmt.Sprintf("%s-%d", t.Family.Name(), t.best.Stages), "Learned by rknn-gpu"
		if t.best.Memory > 0 {
			out.Name += fmt.Sprint("m", t.best.Memory)
		}
	}
	smallest, largest := t.Family.Steps()
	out.Training = &tableau.Training{
		FamilyName: t.Family.Name(), Family: t.Family.Source(), Tasks: t.Family.TasksCSV(), Step: [2]float64{smallest, largest},
		Horizon:     t.Family.Horizon(),
		FamilyOrder: out.Analyze().ClassicalOrder, // a lower bound, until it is measured
		Seed:        t.Testbed.Seed, Device: t.Session.Device(), Interrupted: t.result.Stop == Interrupted, Settings: t.Settings,
	}
	return out
}

// finish adds the error estimate and the verdict.
func (t *training) finish() error {
	t.tracker.show(Progress{Phase: judgingPhase, Step: t.result.Steps})
	learned := t.record()
	if t.Embedded {
		learned.BEmbedded = estimator.Learn(t.Testbed, t.best.Packed)
	}
	verdicts, err := t.judge(familyfile.Test, EvalOptions{Options: t.Options}, []*tableau.Tableau{learned})
	if err != nil {
		return err
	}
	v := verdicts[0]
	if total := v.Tasks * len(v.Steps); v.Diverged > total/100 {
		return fmt.Errorf("%w: the result blows up on %d of %d test trajectories; use smaller steps, or another seed or method",
			errDiverged, v.Diverged, total)
	}
	learned.Training.FamilyOrder, learned.Training.Scores = v.FamilyOrder, &v.Scores
	t.result.Tableau, t.result.Verdict = learned, v
	return learned.Validate()
}

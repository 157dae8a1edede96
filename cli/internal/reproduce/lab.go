package reproduce

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// seeds is how many times the paper's method is trained. The search has many starts of its own, and runs once.
const seeds = 5

// The names of methods, on the page and in the CSV files.
const (
	paperName  = "RK-NN"
	plainName  = "RK-NN without the regulariser"
	taylorName = "RK-NN with the regulariser alone"
	searchName = "default search"
)

// lab trains and tests methods, each once for all the experiments. It keeps the
// first error and does nothing after it; check err before using what it returns.
type lab struct {
	ctx     context.Context
	options engine.Options
	device  string
	err     error

	runs    map[recipe][]*engine.Result
	studies map[string]study

	pieces float64 // of work begun in this experiment
	tick   func()
}

// openLab tries the device, so that its faults and warnings come once and first.
func openLab(ctx context.Context, o engine.Options) (*lab, error) {
	l := &lab{ctx: ctx, options: o, runs: map[recipe][]*engine.Result{}, studies: map[string]study{}, tick: func() {}}
	l.options.Warn, l.options.Notify = nil, nil
	probe := engine.SolveOptions{Options: o, Step: 1, Samples: 1}
	summary, err := engine.Solve(ctx, l.family("linear"), tableau.Reference(1), probe, func(*engine.Solution) error { return nil })
	l.device = summary.Device
	if strings.HasPrefix(l.device, "cpu") {
		l.options.Device = "cpu" // the report names one device, so no run may choose another
	}
	return l, err
}

// begin reports a piece of work, and whether to do it.
func (l *lab) begin() bool {
	l.fail(l.ctx.Err())
	if l.err == nil {
		l.tick()
		l.pieces++
	}
	return l.err == nil
}

func (l *lab) fail(err error) { l.err = cmp.Or(l.err, err) }

func (l *lab) family(name string, changes ...string) *family.Family {
	f, err := family.Load(name)
	if err == nil {
		f, err = f.Set(changes...)
	}
	l.fail(err)
	return f
}

// recipe is a way to train, with the defaults of the train command for all else.
type recipe struct {
	method, family string
	stages, order  int
}

func threeStages(family string) recipe { return recipe{paperName, family, 3, 3} }

// searched returns the default search for the same family and stages.
func (r recipe) searched() recipe { return recipe{searchName, r.family, r.stages, 0} }

// train returns a run for each seed.
func (l *lab) train(r recipe) []*engine.Result {
	o, count := engine.TrainOptions{Options: l.options, Settings: tableau.Settings{Method: "paper", Stages: r.stages, Order: r.order}}, seeds
	if r.method != searchName { // the paper scales its loss by a method of the order that it aims for
		catalogue := tableau.Catalogue()
		o.Reference = catalogue[slices.IndexFunc(catalogue, func(t *tableau.Tableau) bool { return t.Analyze().ClassicalOrder == r.order })].Name
	}
	switch r.method {
	case taylorName:
		o.LossWeight = new(0.0)
	case plainName:
		o.TaylorWeight = new(0.0)
	case searchName:
		o.Method, count = "search", 1
	}
	for len(l.runs[r]) < count && l.begin() {
		o.Seed = l.options.Seed + uint64(len(l.runs[r]))
		result, err := engine.Train(l.ctx, l.family(r.family), o)
		if err != nil {
			l.fail(fmt.Errorf("%s on %s with seed %d: %w", r.method, r.family, o.Seed, err))
			break
		}
		l.runs[r] = append(l.runs[r], result)
	}
	return l.runs[r]
}

// study trains by the paper's method and by the search, and tests both on the same
// tasks of a family. A family without changes is also tested below the trained range.
func (l *lab) study(r recipe, on string, changes ...string) study {
	key := fmt.Sprint(r, on, changes)
	if s, ok := l.studies[key]; ok {
		return s
	}
	var methods []*tableau.Tableau
	for _, run := range slices.Concat(l.train(r), l.train(r.searched())) {
		methods = append(methods, run.Tableau)
	}
	trials := l.test(methods, on, changes...)
	if len(changes) == 0 {
		for i, below := range l.test(methods, on, "step=[0.001, 0.01]") {
			trials[i].below = below.inside[1:] // 0.01 is inside
		}
	}
	if l.err != nil {
		return study{}
	}
	l.studies[key] = study{r, strings.Join(append([]string{on}, changes...), " "), trials[:seeds], trials[seeds]}
	return l.studies[key]
}

func (l *lab) test(methods []*tableau.Tableau, on string, changes ...string) (trials []*trial) {
	f := l.family(on, changes...)
	if !l.begin() {
		return nil
	}
	o := engine.EvalOptions{Options: l.options, RatiosOnly: true}
	o.Seed = cmp.Or(o.Seed, 1) // with 0, the tasks would depend on the methods
	verdicts, err := engine.Evaluate(l.ctx, f, o, methods...)
	l.fail(err)
	for i, v := range verdicts {
		trials = append(trials, newTrial(methods[i], v))
	}
	return trials
}

// onDevice is for work that must see each step of the optimiser, which the engine
// does not show. It opens the device that the engine chose.
func (l *lab) onDevice(f *family.Family, seed uint64, work func(*testbed.Testbed)) {
	if !l.begin() {
		return
	}
	device := "cpu"
	if !strings.HasPrefix(l.device, device) {
		device = l.options.Device
	}
	session, err := kernels.Open(l.ctx, kernels.Options{Device: device, RequireGPU: device != "cpu", Threads: l.options.Threads})
	if err != nil {
		l.fail(err)
		return
	}
	work(testbed.New(session, (*familyfile.Family)(f), seed))
	l.fail(cmp.Or(session.Err(), session.Close()))
}

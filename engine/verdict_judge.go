package engine

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// jury holds what the verdicts on several methods share.
type jury struct {
	*run
	agenda
	options EvalOptions
	split   familyfile.Split
	course  *score.Course // all the tasks
	race    *score.Race   // the first of them
}

// trial is the work on one verdict.
type trial struct {
	*Verdict
	method               *tableau.Tableau
	own, reference, best *score.Errors // on the jury's grids
	bestDiverged         int           // on the ten
	peers                []Curve       // of the classical methods with as many stages
	taylor               Curve
	undefined            string   // where a diverged trajectory left the domain of f, if one did
	beyondCut            []string // the sentence on a horizon that was cut, if one was
}

func (r *run) judge(split familyfile.Split, o EvalOptions, methods []*tableau.Tableau) ([]*Verdict, error) {
	if len(methods) == 0 {
		return nil, nil
	}
	j := &jury{run: r, agenda: r.newAgenda(split, o.Samples, mostStages(methods)), options: o, split: split}
	j.race = score.NewRace(r.Testbed, split, j.raceTasks)
	defer j.race.Free()
	j.course = j.race.Course
	if j.tasks > j.raceTasks {
		j.course = score.NewCourse(r.Testbed, split, j.tasks)
		defer j.course.Free()
	}
	if len(j.race.LeftOut) > 0 {
		o.warnf("the equations are too large to compile a step of %s, so the cost ratios leave that out", strings.Join(j.race.LeftOut, ", "))
	}
	trials, err := j.try(methods)
	if err != nil {
		return nil, err
	}
	var verdicts []*Verdict
	for _, t := range trials {
		t.Curves = slices.Concat(t.Curves, j.publishedCurves(t.peers), []Curve{t.taylor})
		verdicts = append(verdicts, t.Verdict)
	}
	r.tracker.end()
	return verdicts, nil
}

func mostStages(methods []*tableau.Tableau) (stages int) {
	for _, method := range methods {
		stages = max(stages, method.Stages())
	}
	return stages
}

// try takes each method through the parts of a verdict.
func (j *jury) try(methods []*tableau.Tableau) (trials []*trial, err error) {
	var plan effort.Plan
	parts := make([][]part, len(methods))
	for i, method := range methods {
		parts[i] = j.parts(method, i == 0)
		for _, part := range parts[i] {
			plan.Ahead += part.effort
		}
	}
	j.tracker.Begin(plan, 0)
	j.tracker.enter(judgingPhase)
	for i, method := range methods {
		t := j.newTrial(method.Reduced())
		for _, part := range parts[i] {
			part.run(t)
			if err := j.Session.Err(); err != nil {
				return nil, err
			}
			plan = effort.Plan{Behind: plan.Behind + part.effort, Ahead: max(0, plan.Ahead-part.effort)}
			j.tracker.Expect(plan)
			j.tracker.enter(judgingPhase)
		}
		t.own, t.reference, t.best = nil, nil, nil // the bulk of the memory
		trials = append(trials, t)
	}
	return trials, nil
}

// part is a piece of a verdict, and the effort that it is expected to take.
type part struct {
	run    func(*trial)
	effort float64
}

// parts are what makes a verdict, in order.
func (j *jury) parts(method *tableau.Tableau, first bool) []part {
	e := j.efforts(j.agenda, method.Stages(), method.BEmbedded != nil)
	if !first {
		e.costs = 0 // the race's runs serve every method
	}
	equalSteps, orders := part{run: j.compareAtEqualSteps, effort: e.equalSteps}, part{run: j.findOrders, effort: e.orders}
	if j.options.RatiosOnly {
		return []part{equalSteps, orders}
	}
	return []part{
		equalSteps,
		{run: j.compareCosts, effort: e.costs},
		{run: j.compareOutside, effort: e.outside},
		{run: j.compareAtUnseenSteps, effort: e.unseen},
		{run: j.compareStates, effort: e.states},
		{run: j.compareOverLongHorizon, effort: e.longHorizon},
		{run: j.sampleBeyondCut, effort: e.beyondCut},
		{run: j.compareEmbedded, effort: e.embedded},
		orders,
		{run: j.countTasks},
		{run: j.explainDivergence},
		{run: (*trial).summarise},
	}
}

func (j *jury) newTrial(method *tableau.Tableau) *trial {
	return &trial{method: method, Verdict: &Verdict{Name: method.Name, Family: j.Family.Name(), Stages: method.Stages(),
		Memory: testbed.Pack(method).Memory, Device: j.Session.Device(), Tasks: j.course.Tasks, Seed: j.Seed, Horizon: j.Family.Horizon()}}
}

func (j *jury) findOrders(t *trial) {
	t.ClassicalOrder = t.method.Analyze().ClassicalOrder
	t.FamilyOrder, t.SeriesResiduals = j.familyOrder(j.split, t.method)
}

// ratio returns the geometric mean of the tasks' ratios, its confidence interval, and their 95th percentile.
func ratio(own, rival *score.Errors, grids ...int) (mean tableau.Number, confidence Interval, tail tableau.Number) {
	logs := score.TaskLogRatios(own, rival, grids)
	middle, low, high := score.GeometricMean(logs)
	return tableau.Number(middle), Interval{tableau.Number(low), tableau.Number(high)}, tableau.Number(math.Exp(score.Reached(logs)))
}

// meanOver returns the geometric mean of a value over step sizes.
func meanOver(steps []StepVerdict, value func(StepVerdict) tableau.Number) tableau.Number {
	total := 0.0
	for _, s := range steps {
		total += math.Log(float64(value(s)))
	}
	return tableau.Number(math.Exp(total / float64(len(steps))))
}

func pick[T any](all []T, places []int) (picked []T) {
	for _, place := range places {
		picked = append(picked, all[place])
	}
	return picked
}

// compareAtEqualSteps finds the error ratios.
func (j *jury) compareAtEqualSteps(t *trial) {
	contenders, series := score.Peers(t.Stages)
	table := j.course.Measure(j.grids, append(contenders, score.Contend(t.method), series)...)
	if j.Session.Err() != nil {
		return
	}
	peers, own, taylor := table[:len(contenders)], table[len(contenders)], table[len(contenders)+1]
	reference, best := peers[0], score.Best(peers, j.inside)
	t.own, t.reference, t.best, t.bestDiverged = own, reference, best, best.Diverged(j.inside)
	t.Reference, t.BestClassical = reference.Name, best.Name
	t.Diverged, t.ReferenceDiverged = own.Diverged(j.inside), reference.Diverged(j.inside)
	t.Ratio, t.RatioInterval, _ = ratio(own, reference, j.inside...)
	t.RatioToBest, t.RatioToBestInterval, t.RatioToBestP95 = ratio(own, best, j.inside...)
	t.RatioToTaylor, _, _ = ratio(own, taylor, j.inside...)
	t.RelativeError = tableau.Number(own.Relative(j.inside))
	t.WorstTasks = j.worstTasks(score.TaskLogRatios(own, best, j.inside))

	steps := j.stepVerdicts(t, j.grids, own, reference, best)
	t.Steps = pick(steps, j.inside)
	for _, s := range steps {
		t.WorstStepRatio = max(t.WorstStepRatio, s.Ratio)
	}
	t.RelativeErrorP95 = meanOver(t.Steps, func(s StepVerdict) tableau.Number { return s.RelativeErrorP95 })

	t.Curves, t.taylor = []Curve{curve(own, j.grids)}, curve(taylor, j.grids)
	for _, peer := range peers {
		t.peers = append(t.peers, curve(peer, j.grids))
	}
}

// compareOutside runs only the methods that the ratios need, since the finest steps are most of the work.
func (j *jury) compareOutside(t *trial) {
	if len(j.outside) == 0 {
		return
	}
	own, reference, best := t.measureAgain(j.race.Course, j.outside)
	if j.Session.Err() != nil {
		return
	}
	t.Outside = j.stepVerdicts(t, j.outside, own, reference, best)
	j.findRivals(t.Outside, own, nil)
	t.Curves[0].merge(curve(own, j.outside))
	for _, rival := range []*score.Errors{reference, best} {
		t.peers[slices.IndexFunc(t.peers, func(c Curve) bool { return c.Name == rival.Name })].merge(curve(rival, j.outside))
	}
}

// measureAgain runs the method and its two rivals on other grids.
func (t *trial) measureAgain(course *score.Course, grids []testbed.Grid) (own, reference, best *score.Errors) {
	contenders := []score.Contender{t.own.Contender, t.reference.Contender}
	if t.best != t.reference {
		contenders = append(contenders, t.best.Contender)
	}
	table := course.Measure(grids, contenders...)
	return table[0], table[1], table[len(table)-1]
}

// stepVerdicts returns the errors and ratios on each grid.
func (j *jury) stepVerdicts(t *trial, grids []testbed.Grid, own, reference, best *score.Errors) []StepVerdict {
	steps, method := make([]StepVerdict, len(grids)), testbed.Pack(t.method)
	for g, grid := range grids {
		s, standing := &steps[g], own.Standing(g, own.Tasks())
		s.Step, s.Diverged = grid.H, own.Diverged([]int{g})
		s.Error, s.RelativeError, s.RelativeErrorP95 = tableau.Number(standing.Absolute), tableau.Number(standing.Mean), tableau.Number(standing.Reached)
		s.Evaluations = score.Evaluations(method, j.stepsToHorizon(grid))
		s.Ratio, _, _ = ratio(own, reference, g)
		s.RatioToBest, s.Interval, s.RatioToBestP95 = ratio(own, best, g)
		logs := score.TaskLogRatios(own, best, []int{g})
		slices.Sort(logs)
		s.Spread = Interval{tableau.Number(math.Exp(logs[len(logs)/10])), tableau.Number(math.Exp(logs[len(logs)*9/10]))}
	}
	return steps
}

// stepsToHorizon counts part of a step for a grid that ends early, since its rivals go the whole way.
func (j *jury) stepsToHorizon(grid testbed.Grid) float64 {
	if steps := j.Family.Horizon() / grid.H; steps > float64(grid.Steps)*(1+dividesTolerance) {
		return steps
	}
	return float64(grid.Steps)
}

func curve(e *score.Errors, grids []testbed.Grid) Curve {
	c := Curve{Name: e.Name, Stages: e.Stages}
	for g, grid := range grids {
		c.Points = append(c.Points, Point{Step: grid.H, Evaluations: float64(e.Evaluations(grid.Steps)), Error: tableau.Number(math.Exp(e.MeanLog([]int{g})))})
	}
	return c
}

// merge adds the other curve's points at step sizes that c lacks.
func (c *Curve) merge(other Curve) {
	c.Points = slices.Concat(c.Points, other.Points)
	slices.SortStableFunc(c.Points, func(p, q Point) int { return cmp.Compare(q.Step, p.Step) })
	c.Points = slices.CompactFunc(c.Points, func(p, q Point) bool { return p.Step == q.Step })
}

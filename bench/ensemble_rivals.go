package main

import (
	"errors"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	judgedTasks = 256
	// errorSlack allows for the scatter of a 95th percentile from one draw of tasks to the next.
	errorSlack = 1.2
	// A method with more evaluations than this many times the learned one's cannot be the fastest.
	mostEvaluations = 6
	// judgedRows is the times at which adaptive steps are judged. Steps must land on them, so they are few.
	judgedRows = 4
)

// judge measures errors on tasks that training never saw.
type judge struct {
	family *family.Family
	truths map[float64][][]float64 // by the interval between rows, and then by task
}

// measure returns the error that 95% of the tasks stay below, each relative to its largest norm, and their mean evaluations.
func (j *judge) measure(s solver) (reached, evaluations float64, err error) {
	s.options.Every = s.options.Step
	if s.options.Rtol > 0 {
		s.options.Every = j.family.Horizon() / judgedRows
	}
	truth, err := j.truth(s.options.Every)
	if err != nil {
		return 0, 0, err
	}
	var all []float64
	err = s.solve(judgedTasks, func(solution *engine.Solution) {
		d, miss, size := len(solution.Initial), 0.0, floats.Norm(solution.Initial, 2)
		for at := 0; at < len(solution.States); at += d {
			want := truth[solution.Task][at:][:d]
			miss, size = max(miss, floats.Distance(solution.States[at:][:d], want, 2)), max(size, floats.Norm(want, 2))
		}
		if solution.Diverged {
			miss = math.Inf(1)
		}
		all = append(all, miss/size)
		evaluations += float64(solution.Evaluations) / judgedTasks
	})
	if err != nil {
		return 0, 0, err
	}
	slices.Sort(all)
	return all[int(math.Ceil(0.95*(judgedTasks-1)))], evaluations, nil
}

func (j *judge) truth(every float64) ([][]float64, error) {
	if j.truths[every] != nil {
		return j.truths[every], nil
	}
	var truth [][]float64
	method, _ := tableau.Classical("vern9-pair")
	reference := solver{family: j.family, method: method, options: engine.SolveOptions{Rtol: 1e-12, Every: every, MaxStep: math.Inf(1)}}
	err := reference.solve(judgedTasks, func(s *engine.Solution) { truth = append(truth, slices.Clone(s.States)) })
	if j.truths == nil {
		j.truths = map[float64][][]float64{}
	}
	j.truths[every] = truth
	return truth, err
}

// cheapest returns the first of the settings, which are ever more costly, that reaches the error within a budget of evaluations.
func (j *judge) cheapest(settings int, setting func(int) solver, budget float64) (found []solver, err error) {
	reaches := func(i int) (bool, float64) {
		reached, evaluations, failure := j.measure(setting(i))
		err = errors.Join(err, failure)
		return reached <= ensembleError, evaluations
	}
	if possible, _ := reaches(settings - 1); !possible {
		return nil, err
	}
	first := sort.Search(settings-1, func(i int) bool {
		enough, _ := reaches(i)
		return enough
	})
	if _, evaluations := reaches(first); evaluations > budget {
		return nil, err
	}
	return []solver{setting(first)}, err
}

// cheapestFixed returns the method at the largest step that reaches the error within the budget, if there is one.
func (j *judge) cheapestFixed(method *tableau.Tableau, budget float64) ([]solver, error) {
	return j.cheapest(int(budget)/method.Stages(), func(i int) solver {
		return solver{family: j.family, method: method, options: engine.SolveOptions{Step: j.family.Horizon() / float64(i+1)}}
	}, budget)
}

// rivals returns each published method at the largest step, and each pair at the loosest tolerance, that reaches the error.
func (j *judge) rivals(budget float64) (rivals []solver, err error) {
	const tolerances, perDecade, loosest = 48, 8, 1e-3
	for _, method := range slices.Concat(tableau.Catalogue(), tableau.Adams()) {
		found, err := j.cheapestFixed(method, budget)
		if err != nil {
			return nil, err
		}
		rivals = append(rivals, found...)
	}
	for _, name := range []string{"tsit5", "vern6", "vern7-pair", "vern8-pair", "dop853", "vern9-pair"} {
		method, _ := tableau.Classical(name)
		found, err := j.cheapest(tolerances, func(i int) solver {
			tolerance := loosest * math.Pow(10, -float64(i)/perDecade)
			return solver{family: j.family, method: method, options: engine.SolveOptions{Rtol: tolerance, Atol: tolerance, MaxStep: math.Inf(1)}}
		}, budget)
		if err != nil {
			return nil, err
		}
		rivals = append(rivals, found...)
	}
	return rivals, nil
}

// fastestPublished goes by the clock, since the method with the fewest evaluations may have the dearest steps.
func (b *bench) fastestPublished(j *judge, learnedEvaluations float64, tasks int) (solver, error) {
	rivals, err := j.rivals(mostEvaluations * learnedEvaluations)
	if err != nil {
		return solver{}, err
	}
	if len(rivals) == 0 {
		return solver{}, errors.New("no published method comes near")
	}
	var contenders []contender
	for _, rival := range rivals {
		contenders = append(contenders, rival.contender(ensembleSize{ours: tasks, peer: 1}))
	}
	const heats = 2
	screening := bench{rounds: min(b.rounds, heats)}
	times, err := screening.fastest(math.Inf(1), contenders...)
	if err != nil {
		return solver{}, err
	}
	return rivals[floats.MinIdx(times)], nil
}

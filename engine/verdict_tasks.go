package engine

import (
	"cmp"
	"hash/maphash"
	"math"
	"reflect"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	worstTasks = 3
	// usualTrainingTasks is the most that training takes unless it is told a number.
	usualTrainingTasks = 3000
	// drawnValues bounds the tasks that are drawn at once, to 8 MB.
	drawnValues = 1 << 20
)

func (j *jury) worstTasks(logs []float64) (worst []TaskVerdict) {
	for task, log := range logs {
		worst = append(worst, TaskVerdict{Task: task, RatioToBest: tableau.Number(math.Exp(log))})
	}
	slices.SortStableFunc(worst, func(a, b TaskVerdict) int { return cmp.Compare(b.RatioToBest, a.RatioToBest) })
	worst = slices.Clone(worst[:min(worstTasks, len(worst))])
	for i := range worst {
		batch := j.Draw(j.split, worst[i].Task, 1)
		worst[i].Values = batch.Describe(0)
		batch.Free()
	}
	return worst
}

// countTasks finds the test tasks that repeat each other or a training task, as when nothing in
// a family varies, or a CSV file repeats its rows.
func (j *jury) countTasks(t *trial) {
	hashSeed := maphash.MakeSeed()
	tested, err := fingerprints(hashSeed, j.Family, j.Seed, j.split, t.Tasks)
	j.Session.Fail(err)
	t.DistinctTasks, t.HeldOut = len(tested), t.Tasks
	trained := j.trainedOn(t.method)
	// Tasks that were drawn and all differ come from a continuum, where none repeats.
	if trained == nil || !trained.HasTasks() && t.DistinctTasks == t.Tasks && t.Tasks > 1 {
		return
	}
	samples := min(cmp.Or(t.method.Training.Settings.Samples, usualTrainingTasks), maxSamples)
	seen, _ := fingerprints(hashSeed, trained, t.method.Training.Seed, familyfile.Training, samples) // those before a failure still count
	for task := range seen {
		t.HeldOut -= tested[task]
	}
	if t.HeldOut == 0 {
		j.options.warnf("nothing is held out: %s was trained on every test task", t.Name)
	}
}

// trainedOn returns the family that a method was trained on, if that has the equations being judged.
func (j *jury) trainedOn(method *tableau.Tableau) *familyfile.Family {
	if method.Training == nil {
		return nil
	}
	if method.Training.Family == j.Family.Source() && j.Family.SameTasks(method.Training.Tasks) {
		return j.Family
	}
	f, err := TrainedFamily(method)
	if trained := (*familyfile.Family)(f); err == nil && reflect.DeepEqual(trained.System(), j.System) {
		return trained
	}
	return nil
}

// fingerprints returns how often each task occurs among a split's first n.
func fingerprints(hashSeed maphash.Seed, m *familyfile.Family, seed uint64, split familyfile.Split, n int) (map[uint64]int, error) {
	n = min(n, m.Available(split))
	counts, rows := map[uint64]int{}, m.System().Rows()
	chunk := max(1, drawnValues/rows)
	var hash maphash.Hash
	for first := 0; first < n; first += chunk {
		size := min(chunk, n-first)
		tasks, err := m.Draw(seed, split, first, size)
		if err != nil {
			return counts, err
		}
		values := tasks.Float64s()
		for task := range size {
			hash.SetSeed(hashSeed)
			for row := range rows {
				maphash.WriteComparable(&hash, values[row*size+task])
			}
			counts[hash.Sum64()]++
		}
	}
	return counts, nil
}

// explainDivergence looks for a stage at which f has no value, which smaller steps may not cure.
func (j *jury) explainDivergence(t *trial) {
	for g, grid := range slices.Backward(j.grids) {
		task := slices.Index(t.own.Logs[g], math.Inf(1))
		if task < 0 {
			continue
		}
		batch := j.Draw(j.split, task, 1)
		t.undefined = batch.Undefined(testbed.Pack(t.method), grid, 0)
		batch.Free()
		return
	}
}

package paper

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const (
	// A GPU takes this many steps for each wait.
	stepsAhead = 100
	// Long steps come fewer at a time, so that reports stay frequent: this is a second on a slow GPU.
	operationsAhead = 1e11
)

// journal lets the device run ahead of the host. Each step leaves an entry, and the host reads many
// at once. If it then finds a reason to stop or go back, it drops the rest, so no result depends on their number.
type journal struct {
	loss *Loss
	step kernels.Launch // of Adam, kept so that a step does not allocate

	positions            [2]kernels.Buffer // before and after the next step
	sums, rates, entries kernels.Buffer
	entryRows            int
	// The host's side of rates and entries, and the entries not yet taken.
	planned, fetched, unread []float64
}

func newJournal(loss *Loss, coefficients int) *journal {
	s, depth := loss.Session, 1
	if s.Traits().ManyThreads {
		operations := float64(1+loss.Routine.Program.Len()) * float64(loss.Tasks)
		depth = int(max(1, min(stepsAhead, operationsAhead/operations)))
	}
	j := &journal{loss: loss, step: kernels.Launch{Tasks: 1}, entryRows: entryPosition + positionParts*coefficients}
	for i := range j.positions {
		j.positions[i] = s.Alloc(positionParts*coefficients, 1)
	}
	j.sums = s.Alloc(len(loss.Parts)*loss.Routine.Program.Sums, 1)
	j.rates, j.planned = s.Alloc(depth, 1), make([]float64, depth)
	j.entries, j.fetched = s.Alloc(depth*j.entryRows, 1), make([]float64, depth*j.entryRows)
	return j
}

// restart drops the steps taken ahead, and goes on from the state.
func (j *journal) restart(state *State) {
	j.unread = nil
	j.loss.adam.load.Queue(kernels.Launch{Tasks: 1, Candidates: 1, Buffers: j.positions[:1],
		Params: slices.Concat(state.Weights, state.Momentum, state.Variance)})
}

// next returns the entry of the next step. That and at most stepsLeft − 1 more may be taken, at the rates given.
func (j *journal) next(stepsLeft int, rate func(ahead int) float64) (entry []float64) {
	if len(j.unread) == 0 {
		rates := j.planned[:max(1, min(len(j.planned), stepsLeft))]
		for ahead := range rates {
			rates[ahead] = rate(ahead)
		}
		j.loss.Session.Write(j.rates, 0, rates)
		for ahead := range rates {
			j.queueStep(ahead)
		}
		j.unread = j.loss.Session.Read(j.entries, 0, j.fetched[:len(rates)*j.entryRows])
	}
	entry, j.unread = j.unread[:j.entryRows], j.unread[j.entryRows:]
	return entry
}

func (j *journal) queueStep(ahead int) {
	before, after := j.positions[0], j.positions[1]
	for i, part := range j.loss.Parts {
		j.loss.Routine.Queue(kernels.Launch{Tasks: part.Tasks, Candidates: 1, Buffers: part.Buffers,
			ParamsFrom: kernels.Cell{Buffer: before}, SumsTo: kernels.Cell{Buffer: j.sums, Row: i * j.loss.Routine.Program.Sums}})
	}
	j.step.Reset()
	j.step.Add(0, 0, 0, ahead, 0, ahead*j.entryRows)
	j.step.Buffers = append(j.step.Buffers[:0], before, j.sums, j.rates, after, j.entries)
	j.loss.adam.step.Queue(j.step)
	j.positions = [2]kernels.Buffer{after, before}
}

// Package trial solves a few tasks of a new family, to propose its horizon, steps and scales and to
// tell whether it is stiff. It interprets f in plain Go within a fixed amount of work, so that its
// answer needs no device and does not depend on the machine's speed.
package trial

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
)

const (
	// mostTasks are solved, as far as the work allows.
	mostTasks = 8
	// marks are the evenly spaced times at which solutions are compared. A power of 2, like each count of steps.
	marks = 256
	// A state whose peak is this far below the largest may be rounding error, and gets no scale.
	negligible = 1e-13
	// Fewer steps than this are cheap, whatever limits them.
	stiffSteps = 1000
)

// Proposal is what the trial found.
type Proposal struct {
	Smallest, Largest float64
	Scales            []float64 // 0 for a state that needs none
	Stiff             bool
	Varies            bool // the tasks differ
	Notes             []string
}

// solution is a path with its states at the marks.
type solution struct {
	*path
	states [][]float64
}

func (s solution) complete() bool { return len(s.states) == marks }

// Run makes the trial. The model's own step is 0 if it has none.
func Run(budget *Budget, family *familyfile.Family, ownStep float64) (*Proposal, error) {
	budget.begin(2)
	fields, err := draw(budget, family)
	if err != nil {
		return nil, err
	}
	states := len(fields[0].initial)
	t := trial{family: family, horizon: family.Horizon(), peaks: make([]float64, states), mostSteps: mostSteps(states)}
	for _, f := range fields {
		before := budget.left
		t.solve(f)
		if budget.left < 2*(before-budget.left) { // the next might not finish
			break
		}
	}
	t.Varies = len(fields) > 1
	t.proposeScales()
	budget.begin(3)
	t.proposeSteps(ownStep)
	return &t.Proposal, budget.ctx.Err()
}

type trial struct {
	Proposal
	family    *familyfile.Family
	horizon   float64
	solutions []solution // that reached the horizon
	stopped   *path      // the first that did not
	peaks     []float64
	rate      float64 // the fastest met
	limited   bool    // stability has limited some step
	mostSteps float64
}

func (t *trial) notef(format string, args ...any) {
	t.Notes = append(t.Notes, fmt.Sprintf(format, args...))
}

// draw returns the tasks that differ.
func draw(budget *Budget, family *familyfile.Family) (fields []*field, err error) {
	batch, err := family.Draw(1, familyfile.Training, 0, mostTasks)
	if err != nil {
		return nil, err
	}
	system, data := family.System(), batch.Float64s()
	var previous []float64
	for task := range mostTasks {
		column := make([]float64, system.Rows())
		for row := range column {
			column[row] = data[row*mostTasks+task]
		}
		if !slices.Equal(column, previous) {
			split := len(system.Parameters)
			fields = append(fields, &field{Budget: budget, system: system, params: column[:split], initial: column[split:]})
		}
		previous = column
	}
	return fields, nil
}

func (t *trial) solve(f *field) {
	s := solution{path: newPath(f)}
	for mark := 1; mark <= marks && s.advance(t.horizon*float64(mark)/marks, func() {}); mark++ {
		s.states = append(s.states, slices.Clone(s.y))
	}
	if s.failed { // the sizes on the way to a singularity are not the usual ones
		widen(t.peaks, f.initial)
	} else {
		widen(t.peaks, s.peaks)
		t.rate = max(t.rate, s.rate)
		t.limited = t.limited || s.limited > 0
		t.Stiff = t.Stiff || s.stiff() && s.rate*t.horizon/stableProduct > stiffSteps
	}
	if s.complete() {
		t.solutions = append(t.solutions, s)
	} else if t.stopped == nil && (s.failed || t.solutions == nil) {
		t.stopped = s.path
	}
}

func (t *trial) proposeScales() {
	t.Scales = make([]float64, len(t.peaks))
	least := negligible * floats.Max(t.peaks)
	for i, peak := range t.peaks {
		if (peak > least || t.startsNonzero(i)) && peak > 1/largestState && peak < largestState {
			t.Scales[i] = model.Round(peak, 1)
		}
	}
}

func (t *trial) startsNonzero(state int) bool {
	return len(t.solutions) > 0 && t.solutions[0].initial[state] != 0
}

// explainStop says why a task did not reach the horizon.
func (t *trial) explainStop() {
	p := t.stopped
	if !p.failed {
		if !t.Stiff {
			t.notef("the trial solve reached only t = %.3g in the work allowed, so the steps and scales hold only that far; "+
				"the model is large, the horizon is long, or the equations switch back and forth", p.t)
		}
		return
	}
	for _, y := range [][]float64{p.y, p.next} {
		if why := t.family.Undefined(p.t, p.params, y); why != "" {
			t.notef("the trial solve stopped: %s", why)
			return
		}
	}
	t.notef("the trial solve blew up or left the equations' domain near t = %.4g; shorten the horizon, or narrow the ranges", p.t)
}

// roundDown keeps the first digit of x, so that proposals are round numbers.
func roundDown(x float64) float64 {
	digits := strconv.FormatFloat(model.Round(x, 12), 'e', -1, 64) // 0.19999999999999998 is 0.2
	rounded, _ := strconv.ParseFloat(digits[:1]+digits[strings.IndexByte(digits, 'e'):], 64)
	return rounded
}

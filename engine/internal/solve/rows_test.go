package solve_test

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/solve"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func TestRowsHaveTheSolversAccuracy(t *testing.T) {
	p := testbedtest.New(t, scalar("a*cos(t)*y^2", 0.2, 2.1))
	batch := p.Draw(familyfile.All, 0, 35)
	learned := testbedtest.Classical(t, "rk4")
	learned.Training = &tableau.Training{}
	poorStart := testbedtest.Classical(t, "abm3")
	poorStart.Training, poorStart.Memory.Starter = &tableau.Training{}, testbedtest.Classical(t, "heun2")
	for name, solver := range map[string]func(solve.Rows) *solve.Result{
		"rk4":            func(r solve.Rows) *solve.Result { return fixed(batch, testbedtest.Classical(t, "rk4"), 0.04, r) },
		"learned":        func(r solve.Rows) *solve.Result { return fixed(batch, learned, 0.05, r) },
		"learned memory": func(r solve.Rows) *solve.Result { return fixed(batch, poorStart, 0.005, r) },
		"abm7":           func(r solve.Rows) *solve.Result { return fixed(batch, testbedtest.Classical(t, "abm7"), 0.04, r) },
		"vern7-pair": func(r solve.Rows) *solve.Result {
			return solve.NewPairFor(p, testbedtest.Classical(t, "vern7-pair"), r).Solve(batch, control(1e-9))
		},
	} {
		worst := func(result *solve.Result) (err float64) {
			for task := range batch.N {
				params, _ := testbedtest.Task(batch, task)
				times, states := result.Append(task, nil, nil)
				for i, now := range times {
					err = max(err, math.Abs(states[i]-1/(5-params[0]*math.Sin(now))), result.Diverged[task])
				}
			}
			return err
		}
		ofSteps := worst(solver(eachStep))
		for every, rows := range map[float64]int{0.013: 161, 0.1: 21, 0.7: 3, 1: 2, 2.1: 1, 3: 0} {
			result := solver(solve.Rows{Every: every})
			var want []float64
			for row := range rows {
				typed, _ := strconv.ParseFloat(strconv.FormatFloat(float64(row+1)*every, 'f', 3, 64), 64)
				want = append(want, typed)
			}
			if times, _ := result.Append(34, nil, nil); !slices.Equal(times, want) || !(worst(result) <= 2*ofSteps) {
				t.Errorf("%s, every %g: the error is %.2g, and %.2g at its steps; the times are %v", name, every, worst(result), ofSteps, times)
			}
		}
	}
}

func TestRowsLeaveFixedStepsAsTheyAre(t *testing.T) {
	batch := testbedtest.New(t, "vanderpol").Draw(familyfile.All, 0, 1)
	for name, side := range map[string]float64{"rk4": 4, "abm4": 9} {
		method := testbedtest.Classical(t, name)
		plain, rows := fixed(batch, method, 0.1, solve.Rows{}), fixed(batch, method, 0.1, solve.Rows{Every: 0.25})
		if math.Abs(rows.Log[len(rows.Log)-1]-plain.Log[2]) > 1e-14 || rows.Evaluations[0] != plain.Evaluations[0]+2*side {
			t.Errorf("%s ends at %v after %v evaluations, but with rows at %v after %v", name, plain.Log, plain.Evaluations, rows.Log, rows.Evaluations)
		}
	}
}

func TestRowsThatAreNotReachedAreEmpty(t *testing.T) {
	p := testbedtest.New(t, scalar("y^2", 1, 2))
	result := solve.NewPairFor(p, testbedtest.Classical(t, "tsit5"), solve.Rows{Every: 0.75}).Solve(p.Draw(familyfile.All, 0, 1), control(1e-9))
	times, states := result.Append(0, nil, nil)
	if !slices.Equal(times, []float64{0.75, 1.5}) || math.Abs(states[0]-4) > 1e-7 || !math.IsNaN(states[1]) || result.Diverged[0] != 1 {
		t.Errorf("got %v at %v", states, times)
	}
}

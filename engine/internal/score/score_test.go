package score

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func TestGeometricMeanOfKnownLogs(t *testing.T) {
	inf, half := math.Inf(1), 4.302652729749/math.Sqrt(3) // Student's t at 2 degrees of freedom
	for _, test := range []struct{ logs, want []float64 }{
		{[]float64{-1, 0, 1}, []float64{1, math.Exp(-half), math.Exp(half)}},
		{[]float64{1, 1}, []float64{math.E, math.E, math.E}},
		{[]float64{0}, []float64{1, 0, inf}},
		{[]float64{-9, inf}, []float64{inf, inf, inf}},
	} {
		if mean, low, high := GeometricMean(test.logs); !floats.EqualApprox([]float64{mean, low, high}, test.want, 1e-9) {
			t.Errorf("%v: got %v from %v to %v, want %v", test.logs, mean, low, high, test.want)
		}
	}
}

func TestIntervalCoversTheTruthNineteenTimesInTwenty(t *testing.T) {
	const trials, truth = 4000, 0.3
	rng := rand.New(rand.NewPCG(1, 1))
	for _, tasks := range []int{3, 256} {
		covered, logs := 0.0, make([]float64, tasks)
		for range trials {
			for i := range logs {
				logs[i] = math.Log(truth) + 2*rng.NormFloat64()
			}
			if _, low, high := GeometricMean(logs); low < truth && truth < high {
				covered += 1. / trials
			}
		}
		if math.Abs(covered-0.95) > 0.012 {
			t.Errorf("%d tasks: the interval covers %.3f", tasks, covered)
		}
	}
}

func TestRatiosWhereAMethodDiverged(t *testing.T) {
	inf := math.Inf(1)
	own := &Errors{Logs: [][]float64{{-5, inf, inf, -5, 4}, {-9, -9, -9, -9, -9}}}
	rival := &Errors{Logs: [][]float64{{-3, -3, inf, inf, inf}, {-8, -8, -8, -8, -8}}, ceilings: [][]float64{{1, 1, 1, 1, 4}}}
	grids := []int{0, 1}
	if got, want := TaskLogRatios(own, rival, grids), []float64{-1.5, inf, inf, -3.5, -0.5}; !floats.EqualApprox(got, want, 1e-15) {
		t.Errorf("got %v, want %v", got, want)
	}
	if own.Diverged(grids) != 2 || rival.Diverged(grids) != 3 || own.MeanLog(grids) != inf {
		t.Errorf("%d and %d diverged, and the mean log is %v", own.Diverged(grids), rival.Diverged(grids), own.MeanLog(grids))
	}
}

func TestTableMatchesTheClosedFormOnALinearFamily(t *testing.T) {
	const tasks = 300
	// The small steps make the tasks go in several chunks.
	p := testbedtest.New(t, "linear", "step=[3e-5, 0.1]")
	c := NewCourse(p, familyfile.Test, tasks)
	defer c.Free()
	grids, inside := Ten(p)
	if c.fits(testbed.Points(grids), tasks) {
		t.Fatal("the tasks fit in one chunk")
	}
	peers, taylor := Peers(1)
	table, batch := c.Measure(grids, peers[0], taylor), p.Draw(familyfile.Test, 0, tasks)
	for g, grid := range grids[:inside[5]] {
		for task := range tasks {
			params, y := testbedtest.Task(batch, task)
			z, want := -params[0]*grid.H, 0.0
			for n := 1.0; n <= float64(grid.Steps); n++ {
				want = max(want, math.Abs(y[0]*(math.Pow(1+z, n)-math.Exp(n*z))))
			}
			for _, errors := range table {
				if got := math.Exp(errors.Logs[g][task]); !(math.Abs(got/want-1) < 1e-8) {
					t.Fatalf("%s, %d steps, task %d: the error is %v, want %v", errors.Name, grid.Steps, task, got, want)
				}
			}
		}
	}
}

func TestBestPeer(t *testing.T) {
	// Methods with equal stages and order are all one on a linear family. On square the error
	// of a two-stage method is in proportion to 2 − a₂₁, which favours Heun's; on a quadrature, Ralston's.
	for _, test := range []struct {
		family, best string
		assignments  []string
	}{{"linear", "heun2", nil}, {"square", "heun2", nil}, {"linear", "ralston2", []string{"equations.y=exp(a*t)"}}} {
		c := NewCourse(testbedtest.New(t, test.family, test.assignments...), familyfile.Test, 32)
		grids, inside := Ten(c.Testbed)
		peers, _ := Peers(2)
		if best := Best(c.Measure(grids, peers...), inside); peers[0].Name != "heun2" || best.Name != test.best {
			t.Errorf("%s %v: the reference is %s and the best is %s, want heun2 and %s", test.family, test.assignments, peers[0].Name, best.Name, test.best)
		}
		c.Free()
	}
}

func TestUnseenStepsLieInTheRangeAndOffTheTen(t *testing.T) {
	for _, steps := range []string{"[0.01, 0.1]", "[0.3, 1]", "[0.03, 0.031]", "[0.001, 0.0011]"} {
		p := testbedtest.New(t, "linear", "step="+steps)
		smallest, largest := p.Family.Steps()
		grids, places := Unseen(p, 63)
		if len(places) != 63 || len(grids) < 40 {
			t.Errorf("%s: %d grids in %d places", steps, len(grids), len(places))
		}
		for _, grid := range grids {
			if slices.Contains(p.Grids(p.Counts(testbed.Sizes)), grid) || grid.H < smallest || grid.H > largest || float64(grid.Steps)*grid.H > 1+1e-12 {
				t.Errorf("%s: %+v", steps, grid)
			}
		}
	}
}

func TestAdaptiveRunsShowThePairsOrders(t *testing.T) {
	pairs := []*tableau.Tableau{testbedtest.Classical(t, "bs3"), testbedtest.Classical(t, "dopri5")}
	for i, runs := range MeasureAdaptive(testbedtest.New(t, "linear"), familyfile.Test, 32, pairs) {
		loose, tight := runs[len(runs)-3], runs[len(runs)-2]
		if order := math.Log(loose.Error/tight.Error) / math.Log(tight.Evaluations/loose.Evaluations); math.Abs(order-float64(3+2*i)) > 0.3 {
			t.Errorf("%s converges at order %.2f: %+v", pairs[i].Name, order, runs)
		}
	}
}

func TestARaceLeavesOutOnlyTheMethodsThatDoNotFit(t *testing.T) {
	p := testbedtest.New(t, `horizon = 1; step = 0.1; [initial]; "x[i = 1:140]" = "i"; [equations]; "x[i = 1:140]" = "sum(j = 1:140, sin(x[j] - x[i]))"`)
	race := NewRace(p, familyfile.Test, 1)
	defer race.Free()
	runs := slices.ContainsFunc(race.Field(), func(r Runs) bool { return r.Method.Name == "rk4" })
	if !runs || !slices.Contains(race.LeftOut, "vern9") || slices.Contains(race.LeftOut, "rk4") {
		t.Errorf("%v are left out", race.LeftOut)
	}
}

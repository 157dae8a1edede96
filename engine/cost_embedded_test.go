package engine

import (
	"math"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// powerCurve has the error (scale/n)^order at n = 10, 20, 40, … 1280 evaluations, of one step each.
func powerCurve(name string, scale, order float64) Curve {
	c := Curve{Name: name}
	for n := 10.0; n <= 1280; n *= 2 {
		c.Points = append(c.Points, Point{Step: 1 / n, Evaluations: n, Error: tableau.Number(math.Pow(scale/n, order))})
	}
	return c
}

var infiniteError = tableau.Number(math.Inf(1))

func TestCheapestRivalAtEqualError(t *testing.T) {
	second, fourth := powerCurve("second", 1, 2), powerCurve("fourth", 6, 4)
	lucky, unstable := powerCurve("lucky", 1, 2), powerCurve("unstable", 1, 2)
	lucky.Points[1].Error, unstable.Points[2].Error = 1e-20, infiniteError
	for _, test := range []struct {
		name   string
		err    tableau.Number
		rivals []Curve
		want   Cost
	}{
		{"low order wins at a large error", 1. / 900, []Curve{second, fourth}, Cost{7, "second", 30}},
		{"high order wins at a small one", 1e-4, []Curve{second, fourth}, Cost{7, "fourth", 60}},
		{"on a point", 1. / 1600, []Curve{second}, Cost{7, "second", 40}},
		{"above the curve", 5, []Curve{second}, Cost{7, "second", 10}},
		{"beyond one curve", 1e-8, []Curve{second, fourth}, Cost{7, "fourth", 600}},
		{"beyond all", 1e-30, []Curve{second, fourth}, Cost{7, "", 1280}},
		{"a dip does not count", 1e-4, []Curve{lucky}, Cost{7, "lucky", 100}},
		{"nor what comes before a divergence", 1e-2, []Curve{unstable}, Cost{7, "unstable", 80}},
		{"the method diverged", infiniteError, []Curve{second, fourth}, Cost{7, "", 0}},
	} {
		got := cheapest(Point{Evaluations: 7, Error: test.err}, test.rivals)
		if got.Evaluations != 7 || got.Rival != test.want.Rival || !(math.Abs(got.RivalEvaluations-test.want.RivalEvaluations) < 1e-9) {
			t.Errorf("%s: got %+v, want %+v", test.name, got, test.want)
		}
	}
}

func TestSavedIsAGeometricMean(t *testing.T) {
	if got := saved([]Cost{{10, "a", 80}, {20, "a", 10}}); math.Abs(float64(got)-0.5) > 1e-15 {
		t.Errorf("an eighth and a double save %v, want 0.5", got)
	}
	if got := saved([]Cost{{10, "a", 80}, {20, "", 0}}); got != -infiniteError {
		t.Errorf("a method that diverged saves %v", got)
	}
}

func TestAdaptiveWinnerIsJudgedInsideTheStepRange(t *testing.T) {
	failing := powerCurve("own", 3, 4)
	failing.Points[2].Error = infiniteError
	for _, test := range []struct {
		own               Curve
		smallest, largest float64
		winner            string
		saved             float64
	}{
		{powerCurve("own", 3, 4), 0.01, 0.03, "own", 0.5},
		{failing, 0.01, 0.03, "own", 0.5},
		{powerCurve("own", 12, 4), 0.001, 0.01, "fourth", -1},
		{powerCurve("own", 12, 4), 0.05, 0.05, "second", 1 - 20*0.36},
	} {
		rivals := []Curve{powerCurve("second", 1, 2), powerCurve("fourth", 6, 4)}
		rivals[0].Points = append([]Point{{Evaluations: 1, Error: 1}}, rivals[0].Points...)
		v := AdaptiveVerdict{Curves: append([]Curve{test.own}, rivals...)}
		v.judge(test.smallest, test.largest)
		if v.Winner != test.winner || !(math.Abs(float64(v.EvaluationsSaved)-test.saved) < 1e-9) {
			t.Errorf("steps %g to %g: %s wins and the method saves %v, want %s and %v", test.smallest, test.largest, v.Winner, v.EvaluationsSaved, test.winner, test.saved)
		}
	}
}

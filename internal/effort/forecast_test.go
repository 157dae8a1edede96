package effort

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestARightPlanGivesTheShareOfTheWorkThatIsDone(t *testing.T) {
	var f Forecast
	f.Spend(5)
	f.Begin(Plan{Behind: 10, Ahead: 40}, 50)
	for done := 10.0; done < 50; done++ {
		if got := f.Fraction(); math.Abs(got-done/100) > 1e-12 {
			t.Fatalf("after %v of 100 the fraction is %v", done, got)
		}
		f.Expect(Plan{Behind: done, Ahead: 50 - done})
		f.Spend(0.5)
		f.Spend(0.5)
	}
}

func TestThePaceCorrectsAWrongPlan(t *testing.T) {
	for _, factor := range []float64{0.25, 4} {
		var f Forecast
		f.Begin(Plan{Ahead: 100}, 0)
		before := 0.0
		for planned := range 50 {
			f.Expect(Plan{Behind: float64(planned), Ahead: float64(100 - planned)})
			before = f.Fraction()
			f.Spend(factor)
		}
		stepsLeft := (1 - f.Fraction()) / (f.Fraction() - before)
		if stepsLeft < 40 || stepsLeft > 80 {
			t.Errorf("work of %v times its plan seems to have %v steps left, not 50", factor, stepsLeft)
		}
	}
}

func TestTheFractionNeverFalls(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	amount := func() float64 { return float64(rng.IntN(3)) * rng.Float64() }
	for range 200 {
		var f Forecast
		for before, calls := 0.0, 0; calls < 30; calls++ {
			switch plan := (Plan{Behind: amount(), Ahead: amount()}); rng.IntN(4) {
			case 0:
				f.Begin(plan, amount())
			case 1:
				f.Expect(plan)
			default:
				f.Spend(amount())
			}
			if !(before <= f.Fraction() && f.Fraction() <= 1) {
				t.Fatalf("the fraction went from %v to %v", before, f.Fraction())
			}
			before = f.Fraction()
		}
	}
}

package search

import (
	"math"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

func TestTheMarginIsAboveThePercentileAndOneBlowUpSpoilsIt(t *testing.T) {
	errors := make([]float64, 1001)
	for i := range errors {
		errors[i] = float64(1000-i) * 1e-9
	}
	if got := withMargin(errors); math.Abs(got-975e-9) > 1e-15 {
		t.Errorf("%v, want the 97.5th percentile", got)
	}
	errors[500] = math.Inf(1)
	if got := withMargin(errors); got != math.MaxFloat64 {
		t.Errorf("%v with a blow-up", got)
	}
}

func TestTheLeaderIsTheCheapestToReachTheErrorOrElseTheNearest(t *testing.T) {
	c := &Cheapest{Target: Target{Error: 1e-6}, CheapestState: &CheapestState{}}
	euler := scheme.Method{Packed: scheme.Of(scheme.Plain(1), []float64{1})}
	for _, offer := range []struct {
		steps int
		err   float64
		leads bool
	}{{10, 1e-3, true}, {5, 1e-2, false}, {20, 1e-5, true}, {90, 1e-6, true}, {90, 1e-9, false}, {50, 2e-6, false}, {89, 9e-7, true}, {95, 1e-12, false}} {
		candidate := &Candidate{Method: euler, Steps: offer.steps, Error: offer.err}
		c.consider(candidate)
		if (c.Leader == candidate) != offer.leads {
			t.Errorf("after %+v the leader is %+v", offer, c.Leader)
		}
	}
}

func TestTighteningLowersTheErrorAndStillBeatsThePublishedMethod(t *testing.T) {
	c := NewCheapest(testbedtest.New(t, "vanderpol"), Target{Error: 1e-5, Stages: 3, Memory: new(1), Starts: 3}, &CheapestState{}, func(Progress) {})
	defer c.Free()
	if err := finish(c); err != nil {
		t.Fatal(err)
	}
	before := *c.Leader
	c.Tighten()
	if c.Leader.Error > 0.7*before.Error || float64(c.Leader.Cost()) > 1.25*float64(before.Cost()) {
		t.Errorf("from %d evaluations for %g to %d for %g", before.Cost(), before.Error, c.Leader.Cost(), c.Leader.Error)
	}
}

package search

import (
	"fmt"
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

// poisoned returns a testbed whose tasks in one split have that gain. A positive one
// makes them blow up, so that any use of their true solutions fails the session.
func poisoned(t *testing.T, split familyfile.Split, poison int) *testbed.Testbed {
	base := testbedtest.Family(t, "horizon = 1; step = [0.05, 0.1]; [parameters]; a = 1; gain = 0; [initial]; y = 1; [equations]; y = 'gain*y^2 - a*y^3/(1 + y^2)'")
	withGain := func(on []float64) *familyfile.Family {
		rows := "a,gain\n"
		for i := range 200 {
			a, gain := 1+float64(i)/256, 0
			if slices.Contains(on, a) {
				gain = poison
			}
			rows += fmt.Sprintf("%v,%d\n", a, gain)
		}
		m, err := base.WithTasks("tasks.csv", []byte(rows))
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
	healthy := withGain(nil)
	tasks, err := healthy.Draw(1, split, 0, healthy.Available(split))
	if err != nil {
		t.Fatal(err)
	}
	return testbedtest.Open(t, withGain(tasks.Float64s()[:healthy.Available(split)]), 1)
}

func finish(s interface {
	Done() bool
	Advance() error
}) error {
	for !s.Done() {
		if err := s.Advance(); err != nil {
			return err
		}
	}
	return nil
}

func TestOnlyTheChoiceSeesValidationTasksAndNothingSeesTestTasks(t *testing.T) {
	for split, choiceFails := range map[familyfile.Split]bool{familyfile.Test: false, familyfile.Validation: true} {
		for _, shape := range []scheme.Shape{{Stages: 2}, {Stages: 1, Memory: 1}} {
			p := poisoned(t, split, 50)
			s := New(p, Config{Shape: shape, Starts: 4, Steps: 3}, &State{}, func(Progress) {})
			if err := finish(s); err != nil {
				t.Fatalf("%+v: training met split %d: %v", shape, split, err)
			}
			s.Choose()
			if err := p.Session.Err(); (err != nil) != choiceFails {
				t.Errorf("%+v: with split %d poisoned, choosing gives %v", shape, split, err)
			}
		}
		c := NewCheapest(poisoned(t, split, 50), Target{Error: 1e-4, Starts: 4, Steps: 3}, &CheapestState{}, func(Progress) {})
		if err := finish(c); (err != nil) != choiceFails {
			t.Errorf("with split %d poisoned, the cheapest gives %v", split, err)
		}
		c.Free()
	}
}

// A negative gain leaves the solutions sound, but is too stiff for Euler's method at the largest step.
func TestBlowUpsAreCountedOnValidationTasks(t *testing.T) {
	for split, seen := range map[familyfile.Split]bool{familyfile.Test: false, familyfile.Validation: true} {
		s := New(poisoned(t, split, -15), Config{Shape: scheme.Plain(1)}, &State{}, func(Progress) {})
		if err := finish(s); err != nil {
			t.Fatal(err)
		}
		if _, fragility := s.Choose(); (fragility.BlowUps > 0) != seen {
			t.Errorf("with split %d stiff: %+v", split, fragility)
		}
	}
}

package engine_test

import (
	"slices"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func TestOneFractionRisesThroughAllOfTraining(t *testing.T) {
	for _, s := range []tableau.Settings{{}, {Method: "paper", Steps: 2000}, {Error: 1e-4, Starts: 4, Steps: 5}} {
		var fractions []float64
		var last engine.Progress
		o := engine.TrainOptions{Options: onCPU, Settings: s, Progress: func(p engine.Progress) {
			fractions, last = append(fractions, p.Fraction), p
		}}
		if _, err := engine.Train(t.Context(), load(t, "vanderpol"), o); err != nil {
			t.Fatal(err)
		}
		end := slices.Index(fractions, 1)
		if !slices.IsSorted(fractions) || last.Phase != "judging" || end != len(fractions)-1 || fractions[end-1] < 0.7 {
			t.Errorf("%+v went %.2f, and ended %s", s, fractions, last.Phase)
		}
	}
}

package reproduce

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

var testOptions = engine.Options{Device: "cpu", Seed: 1}

func testLab(t *testing.T) *lab {
	l, err := openLab(t.Context(), testOptions)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

// plant makes known methods the results of a recipe and of its search.
func (l *lab) plant(r recipe, method *tableau.Tableau) {
	for seed := range uint64(seeds) {
		t := *method
		t.Training = &tableau.Training{FamilyName: r.family, Seed: seed + 1, Settings: tableau.Settings{Samples: 32}}
		l.runs[r] = append(l.runs[r], &engine.Result{Tableau: &t, Steps: 60})
	}
	l.runs[r.searched()] = l.runs[r][:1]
}

// Classical methods stand in for the learned ones, so theory says how each claim must come out.
func TestCriteriaOnMethodsWithKnownProperties(t *testing.T) {
	l, r := testLab(t), &Result{}
	for _, name := range slices.Concat(scalarFamilies, oscillatorFamilies) {
		l.plant(threeStages(name), tableau.Reference(3))
		l.plant(recipe{plainName, name, 3, 3}, tableau.Reference(3))
	}
	for _, method := range []string{paperName, taylorName} {
		l.plant(recipe{method, "square", 2, 3}, &tableau.Tableau{Name: "exact", A: [][]float64{{0, 0}, {2, 0}}, B: []float64{0.75, 0.25}})
		l.plant(recipe{method, "square", 4, 6}, tableau.Reference(4))
	}
	defer func(all []float64) { dimensions = all }(dimensions)
	dimensions = dimensions[:2]
	for _, e := range experiments {
		found := &Experiment{Name: e.name}
		e.run(l, found)
		if l.err != nil {
			t.Fatalf("%s: %v", e.name, l.err)
		}
		r.add(found)
	}
	for says, want := range map[string]struct {
		held     bool
		measured string
	}{
		"beats RK3 in the trained range":        {false, "ratio 1"},
		"On the Brusselator, it beats RK3":      {false, "ratio 1"},
		"still beats RK3":                       {false, "ratio 1"},
		"does worse for":                        {false, "ratio 1 there, 1 inside"},
		"does worse below":                      {false, "ratio 1 below"},
		"without the regulariser":               {false, "1 times"},
		"does not carry over":                   {true, "ratio 1"},
		"still converges":                       {true, "slope 3"},
		"Two stages reach order 3":              {true, "slope 3"},
		"Those two stages":                      {true, "a₂₁ = 2, b = (0.75, 0.25)"},
		"Four stages reach order 6":             {false, "slope 4"},
		"On the Brusselator, RK-NN has order 3": {true, "slope 3"},
		"none of the three":                     {false, "at least 0 apart"},
		"beats all three":                       {false, "worst ratio 1"},
	} {
		matches := 0
		for _, e := range r.Experiments {
			for _, c := range e.Claims {
				if !strings.Contains(c.Says, says) {
					continue
				}
				matches++
				if c.Held != want.held || !strings.HasPrefix(strings.Replace(c.Measured, "slope 2.9", "slope 3", 1), want.measured) {
					t.Errorf("%s Got %s with %q, want %+v", c.Says, c.Verdict(), c.Measured, want)
				}
			}
		}
		if matches == 0 {
			t.Errorf("no claim says %q", says)
		}
	}

	folder := t.TempDir()
	if err := r.write(folder); err != nil {
		t.Fatal(err)
	}
	for _, e := range r.Experiments {
		if len(e.data) < 2 || slices.ContainsFunc(e.data, func(row []string) bool { return len(row) != len(e.data[0]) }) {
			t.Errorf("%s has empty or ragged data", e.Name)
		}
	}
	if html, _ := os.ReadFile(r.Page); strings.Count(string(html), "<figure>") < 30 || strings.Contains(string(html), "NaN") || strings.Contains(string(html), "%!") {
		t.Error("the page lacks charts, or shows a broken number")
	}
}

func TestOneSeedThatFailsIsEnough(t *testing.T) {
	c := new(Experiment).claim("", criterion{format: "ratio %s"}, read(true, 0.5), read(false, math.Inf(1)), read(true, 0.7))
	if c.Held || c.Tally() != "2 of 3 seeds" || c.Measured != "ratio 0.7" {
		t.Errorf("got %+v", c)
	}
}

func TestOrderIgnoresDivergenceAndRounding(t *testing.T) {
	curve := points{{step: 0.4, err: math.Inf(1)}, {step: 0.2, err: 50}}
	for h := 0.1; h > 1e-4; h /= 1.5 {
		curve = append(curve, point{step: h, err: max(2e-14, math.Pow(h, 5))})
	}
	if got := curve.order(); math.Abs(got-5) > 1e-9 {
		t.Errorf("got %v, want 5", got)
	}
	if got := curve[len(curve)-3:].order(); !math.IsNaN(got) {
		t.Errorf("rounding error alone has order %v", got)
	}
}

func TestReplayFollowsTheEngine(t *testing.T) {
	l := testLab(t)
	run, err := engine.Train(t.Context(), l.family("brusselator"), engine.TrainOptions{Options: testOptions, Settings: tableau.Settings{Method: "paper", Samples: 64}})
	if err != nil {
		t.Fatal(err)
	}
	moments := l.replay(run)
	if l.err != nil || len(moments) != run.Steps {
		t.Fatalf("%d of %d steps: %v", len(moments), run.Steps, l.err)
	}
	for _, want := range run.History {
		if got := moments[want.Step-1]; got.Gamma != want.Gamma || got.TaylorLoss != want.TaylorLoss {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	}
}

func TestAnInterruptionStopsEveryExperiment(t *testing.T) {
	for _, name := range Names() {
		ctx, cancel := context.WithCancel(t.Context())
		folder, calls := t.TempDir(), 0
		r, err := Run(ctx, Options{Options: testOptions, Only: []string{name}, Folder: folder, Progress: func(engine.Progress) {
			calls++
			if calls == 2 {
				cancel()
			}
		}})
		cancel()
		if files, _ := filepath.Glob(filepath.Join(folder, "*")); r != nil || !errors.Is(err, context.Canceled) || files != nil {
			t.Errorf("%s: got %v, %v and the files %v", name, r, err, files)
		}
	}
}

// BenchmarkReproduce is the whole run, which is to take under ten minutes on two cores.
func BenchmarkReproduce(b *testing.B) {
	for b.Loop() {
		r, err := Run(b.Context(), Options{Options: engine.Options{Device: "cpu", Seed: 1, Threads: 2}, Folder: b.TempDir()})
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(r.Seconds, "s/run")
	}
}

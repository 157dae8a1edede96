package engine_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func resuming(path string, s tableau.Settings) engine.TrainOptions {
	return engine.TrainOptions{Options: onCPU, Settings: s, Checkpoint: path, Resume: true}
}

func TestResumingEndsAsAnUninterruptedRunDoes(t *testing.T) {
	f := load(t, "vanderpol")
	for _, s := range []tableau.Settings{{Starts: 24, Samples: 256}, {Starts: 24, Samples: 64, ClassicalOrder: 2}, {Method: "paper", Steps: 3000},
		{Stages: 2, Memory: new(1), Starts: 8, Samples: 64}, {Error: 1e-4, Starts: 4, Steps: 5, Samples: 32}} {
		want := train(t, f, s)
		o := resuming(filepath.Join(t.TempDir(), "run.json"), s)
		for _, fraction := range []float64{0, 0.2, 0.5, 0.85, 0.95, 1} {
			ctx, cancel := context.WithCancel(t.Context())
			o.Progress = func(p engine.Progress) {
				if p.Fraction >= fraction || p.Phase == "judging" {
					cancel()
				}
			}
			_, err := engine.Train(ctx, f, o)
			if cancel(); !errors.Is(err, context.Canceled) {
				t.Fatalf("%+v at %g: %v", s, fraction, err)
			}
		}
		o.Progress = func(p engine.Progress) {
			if p.Fraction < 0.8 && p.Phase != "judging" {
				t.Fatalf("%+v started again from %g", s, p.Fraction)
			}
		}
		got, err := engine.Train(t.Context(), f, o)
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(got.Tableau, want.Tableau) || got.Steps != want.Steps {
			t.Errorf("%+v: b = %v after %d steps, want %v after %d", s, got.Tableau.B, got.Steps, want.Tableau.B, want.Steps)
		}
	}
}

// copied returns a fixture's text, changed, in a file that a run may overwrite.
func copied(t *testing.T, fixture, old, replacement string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", fixture))
	if err != nil || !strings.Contains(string(text), old) {
		t.Fatalf("%s lacks %q: %v", fixture, old, err)
	}
	path := filepath.Join(t.TempDir(), fixture)
	if err := os.WriteFile(path, []byte(strings.Replace(string(text), old, replacement, 1)), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func fixtureFamily(t *testing.T) *family.Family { return load(t, "testdata/checkpoint-family.toml") }

// The fixtures were written half way through a run. Never regenerate them: add a version.
func TestStoredCheckpointsResume(t *testing.T) {
	for fixture, s := range map[string]tableau.Settings{
		"checkpoint-v1-search.json": {Stages: 2, Starts: 8},
		"checkpoint-v1-paper.json":  {Stages: 2, Method: "paper", Order: 3},
	} {
		o := resuming(copied(t, fixture, "", ""), s)
		o.Progress = func(p engine.Progress) {
			// Half of so short a search is under a quarter of the run, which includes the verdict.
			if p.Phase != "preparing" && (p.Step == 0 || p.Fraction < 0.2) {
				t.Fatalf("%s started again: %+v", fixture, p)
			}
		}
		result, err := engine.Train(t.Context(), fixtureFamily(t), o)
		if err != nil || !near(result.Tableau.A[1][0], 2, 0.05) {
			t.Errorf("%s: %+v, %v", fixture, result, err)
		}
	}
}

func TestStoredCheckpointsOfVersion2Resume(t *testing.T) {
	for fixture, s := range map[string]tableau.Settings{
		"checkpoint-v2-memory.json": {Stages: 1, Memory: new(1), Starts: 4},
		"checkpoint-v2-error.json":  {Error: 1e-5, Stages: 2, Starts: 2},
	} {
		o := resuming(copied(t, fixture, `"version":2`, `"version":2`), s)
		o.Progress = func(p engine.Progress) {
			if p.Fraction < 0.4 && p.Phase != "judging" {
				t.Fatalf("%s started again from %g", fixture, p.Fraction)
			}
		}
		result, err := engine.Train(t.Context(), fixtureFamily(t), o)
		if err != nil || result.Tableau.Memory == nil || !(result.Verdict.RatioToBest < 0.2) {
			t.Errorf("%s: %+v, %v", fixture, result, err)
		}
		for _, damage := range [][2]string{{`"population":[[`, `"population":[[1,`}, {`"round":`, `"round":-`}} {
			_, err := engine.Train(t.Context(), fixtureFamily(t), resuming(copied(t, fixture, damage[0], damage[1]), s))
			if !errors.Is(err, engine.ErrInput) || !strings.Contains(err.Error(), "damaged") {
				t.Errorf("%s with %s: %v", fixture, damage[1], err)
			}
		}
	}
}

func TestACheckpointThatDoesNotFitIsRefusedAndKept(t *testing.T) {
	for _, c := range [][3]string{
		{`"seed":1`, `"seed":2`, "seed 2"},
		{`"starts":8`, `"starts":9`, `"starts":9`},
		{"y^2", "y^3", "another family"},
		{`"version":1`, `"version":3`, "newer rknn-gpu"},
		{"rknn-checkpoint", "rknn-tableau", "not a checkpoint"},
		{`"population":[[`, `"population":[[1,`, "damaged"},
		{`"round":`, `"round":-`, "damaged"},
		{"}}", "", "damaged"},
	} {
		path := copied(t, "checkpoint-v1-search.json", c[0], c[1])
		before, _ := os.ReadFile(path)
		_, err := engine.Train(t.Context(), fixtureFamily(t), resuming(path, tableau.Settings{Stages: 2, Starts: 8}))
		if after, _ := os.ReadFile(path); !errors.Is(err, engine.ErrInput) || !strings.Contains(err.Error(), c[2]) || string(after) != string(before) {
			t.Errorf("with %s: %v, want %q and the file as it was", c[1], err, c[2])
		}
	}
}

func TestAnotherRunsCheckpointIsKept(t *testing.T) {
	path := copied(t, "checkpoint-v1-search.json", "", "")
	before, _ := os.ReadFile(path)
	o, warnings := engine.TrainOptions{Options: onCPU, Settings: tableau.Settings{Stages: 1}, Checkpoint: path}, ""
	o.Warn = func(message string) { warnings += message }
	if _, err := engine.Train(t.Context(), fixtureFamily(t), o); err != nil {
		t.Fatal(err)
	}
	if kept, err := os.ReadFile(path + ".previous"); string(kept) != string(before) || !strings.Contains(warnings, path+".previous") {
		t.Errorf("%v; warnings: %s", err, warnings)
	}
}

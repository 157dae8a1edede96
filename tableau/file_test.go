package tableau_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const fixture = "testdata/version1.json"

func load(tb testing.TB, nameOrPath string) *tableau.Tableau {
	tb.Helper()
	method, err := tableau.Load(nameOrPath)
	if err != nil {
		tb.Fatal(err)
	}
	return method
}

func readFile(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func wantInputError(t *testing.T, err error, want string) {
	t.Helper()
	if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want an input error with %q", err, want)
	}
}

func TestVersion1Opens(t *testing.T) {
	want := &tableau.Tableau{
		Name:      "decay-3",
		Source:    "A fixture: every key of version 1, with made-up values",
		A:         [][]float64{{0, 0, 0}, {0.5000001, 0, 0}, {-1e-7, 0.75, 0}},
		B:         []float64{2. / 9, 1. / 3, 4. / 9},
		BEmbedded: []float64{0.29167, 0.25, 0.33333, 0.125},
		Training: &tableau.Training{
			FamilyName: "decay",
			Family: "horizon = 1\nstep = [0.01, 0.1]\n[parameters]\n\"λ\" = \"uniform(1, 5)\" # 1 < λ\n" +
				"[initial]\ny = 1\n[equations]\ny = \"-λ*y\"\n",
			Tasks: "λ,y\n1.5,1\n2.5,-2\n", Step: [2]float64{0.01, 0.1},
			FamilyOrder: 2, Seed: math.MaxUint64, Device: "cpu", Interrupted: true,
			Settings: tableau.Settings{
				Method: "paper", Stages: 3, Order: 2, ClassicalOrder: 1, Samples: 64, Steps: 500, Starts: 8,
				Embedded: true, Reference: "heun3", Tolerance: new(0.0), LossWeight: new(1.0),
				TaylorWeight: new(1000.0), LossSteps: 2, LearningRate: 0.1,
			},
			Scores: &tableau.Scores{
				Reference: "kutta3", Ratio: 0.25, WorstStepRatio: tableau.Number(math.Inf(1)),
				BestClassical: "ralston3", RatioToBest: 0.5, Diverged: 1,
			},
		},
	}
	if got := load(t, fixture); !reflect.DeepEqual(got, want) {
		t.Errorf("read %+v\nwith %+v", got, got.Training)
	}
	path := filepath.Join(t.TempDir(), "saved.json")
	if err := want.Save(path); err != nil {
		t.Fatal(err)
	}
	// A checkout on Windows may have changed the fixture's line ends.
	if saved := readFile(t, path); !bytes.Equal(saved, bytes.ReplaceAll(readFile(t, fixture), []byte("\r"), nil)) {
		t.Errorf("saved as\n%s", saved)
	}
}

func TestNumbersRoundTripExactly(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for stages := 1; stages <= 32; stages++ {
		theta := make([]float64, stages*(stages+1)/2)
		for i := range theta {
			theta[i] = math.Ldexp(rng.NormFloat64(), 20-rng.IntN(1+rng.IntN(1100)))
		}
		type report struct{ Method tableau.Tableau }
		var before, after report
		before.Method.A, before.Method.B = scheme.Unpack(scheme.Of(scheme.Plain(stages), theta))
		data, err := json.Marshal(before)
		err = errors.Join(err, json.Unmarshal(data, &after))
		if err != nil || !reflect.DeepEqual(before, after) {
			t.Fatalf("%d stages: error %v, or changed by %s", stages, err, data)
		}
	}
}

func TestLargeTrainingRecord(t *testing.T) {
	method, path := load(t, fixture), filepath.Join(t.TempDir(), "large.json")
	method.Training.Tasks = strings.Repeat("1.2345678901234567,-2.5\n", 1<<20)
	if err := method.Save(path); err != nil {
		t.Fatal(err)
	}
	if load(t, path).Training.Tasks != method.Training.Tasks {
		t.Error("the tasks changed")
	}
}

func TestInvalidTableauIsNeverWritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "kept.json")
	if err := load(t, "rk4").Save(path); err != nil {
		t.Fatal(err)
	}
	broken := load(t, "heun2")
	broken.B[1] = math.NaN()
	wantInputError(t, broken.Save(path), "b has NaN as entry 2")
	wantInputError(t, broken.Export(io.Discard, "c"), "b has NaN as entry 2")
	if load(t, path).Name != "rk4" || broken.Analyze().Residuals != nil {
		t.Error("the invalid tableau was used")
	}
}

func TestLoadNamesTheRemedy(t *testing.T) {
	for name, want := range map[string]string{
		"dopri":        `did you mean "dopri5"?`,
		"heun":         `did you mean "heun2" or "heun3"?`,
		"verner7":      `did you mean "vern7"?`,
		"rk5":          "method; give a tableau file",
		"am4":          "method; give a tableau file",
		"rkf45":        "method; give a tableau file",
		"dopri8":       "method; give a tableau file",
		"radau":        "one of euler, heun2,",
		"missing.json": "cannot read missing.json",
		"testdata":     "is a directory",
	} {
		_, err := tableau.Load(name)
		wantInputError(t, err, want)
	}
}

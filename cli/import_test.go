package cli_test

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/cli"
)

func importAmongModels(t *testing.T) {
	t.Helper()
	enzyme, err := os.ReadFile("../family/testdata/enzyme.xml")
	if err != nil {
		t.Fatal(err)
	}
	solveIn(t, map[string]string{"enzyme.xml": string(enzyme), "reset.ode": "x'=1\nglobal 1 x-1 {x=0}\n"})
}

func importCommand(t *testing.T, status int, line string) (out, log string) {
	t.Helper()
	var stdout, stderr strings.Builder
	if got := cli.Run(t.Context(), strings.Fields(line), &stdout, &stderr); got != status {
		t.Fatalf("%s ended with %d, not %d:\n%s", line, got, status, stderr.String())
	}
	return stdout.String(), stderr.String()
}

func TestAnImportedModelIsTrainedOnAndSolved(t *testing.T) {
	importAmongModels(t)
	importCommand(t, 0, "import enzyme.xml --horizon 20 --vary 10% --out enzyme.toml")
	importCommand(t, 0, "train --family enzyme.toml --stages 2 --device cpu --out enzyme.json")
	out, _ := importCommand(t, 0, "solve enzyme.json --step 0.01 --device cpu --samples 3 --every 10 --out -")
	rows := solveRecords(t, out)
	cell := func(row int, name string) float64 {
		x, err := strconv.ParseFloat(rows[row][slices.Index(rows[0], name)], 64)
		if err != nil {
			t.Fatal(err)
		}
		return x
	}
	if len(rows) != 1+3*3 || cell(1, "cell") != 2 || cell(1, "Km") == cell(4, "Km") {
		t.Fatalf("got\n%s", out)
	}
	for first := 1; first < len(rows); first += 3 {
		// Michaelis–Menten kinetics integrate to Km·ln(S₀/S) + S₀ − S = Vmax·t.
		start, s := cell(first, "S"), cell(first+1, "S")
		if elapsed := (cell(first, "Km")*math.Log(start/s) + start - s) / cell(first, "Vmax"); math.Abs(elapsed-10) > 1e-3 {
			t.Errorf("row %d is the solution at t = %g", first+1, elapsed)
		}
	}
}

func TestImportKeepsTheFamilyApartFromItsNotes(t *testing.T) {
	importAmongModels(t)
	source, log := importCommand(t, 0, "import enzyme.xml")
	wantText(t, log, "note: the model has no end time", "note: every value is fixed")
	if streamed, _ := importCommand(t, 0, "import enzyme.xml --out -"); streamed != source {
		t.Errorf("--out - gave\n%s", streamed)
	}
	out, _ := importCommand(t, 0, "import enzyme.xml --json")
	var answer struct {
		Source            string
		Notes, Parameters []string
	}
	if err := json.Unmarshal([]byte(out), &answer); err != nil || answer.Source != source || len(answer.Notes) != 2 || answer.Parameters == nil {
		t.Errorf("got %s: %v", out, err)
	}
	percentage, _ := importCommand(t, 0, "import enzyme.xml --vary 25%")
	if fraction, _ := importCommand(t, 0, "import enzyme.xml --vary 0.25"); fraction != percentage {
		t.Errorf("0.25 gave\n%s", fraction)
	}
}

func TestImportRefusesAndWritesNothing(t *testing.T) {
	importAmongModels(t)
	for line, want := range map[string]string{
		"reset.ode --out new.toml":              "reset.ode:2",
		"enzyme.xml --vary 10 --out new.toml":   "write 10%",
		"enzyme.xml --vary much --out new.toml": "write a percentage",
		"enzyme.xml --vary 100%":                "below 100%",
		"enzyme.xml --horizon 0":                "above 0",
		"enzyme.xml --out enzyme.xml":           "named twice",
		"absent.xml":                            "cannot read absent.xml",
	} {
		_, log := importCommand(t, 2, "import "+line)
		wantText(t, log, want)
	}
	if _, err := os.Stat("new.toml"); err == nil {
		t.Error("a refused import wrote its file")
	}
}

func TestHelpSaysWhatAFamilyAndATableauAre(t *testing.T) {
	out, _ := importCommand(t, 0, "--help")
	wantText(t, out, "A family is", "A tableau is", "import")
}

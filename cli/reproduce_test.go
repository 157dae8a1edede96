package cli_test

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
)

// One run serves for the small experiment and for Ctrl-C, which comes as the next one starts.
func TestReproduceKeepsAFinishedExperimentWhenInterrupted(t *testing.T) {
	t.Chdir(t.TempDir())
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	out := runFor(ctx, t, 130, tripwire{"scaling", cancel}, "reproduce", "--only", "scaling", "--only", "transfer", "--json")
	var result struct {
		Held, Claims int
		Unfinished   []string
		Page         string
	}
	if err := json.Unmarshal(out, &result); err != nil || result.Claims != 4 || result.Held != 4 || !slices.Equal(result.Unfinished, []string{"scaling"}) {
		t.Fatalf("%v: %s", err, out)
	}

	data, err := os.Open("reproduction/transfer.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = data.Close() }()
	rows, err := csv.NewReader(data).ReadAll()
	const directions, methods, stepSizes = 2, 6, 19
	if err != nil || len(rows) != 1+directions*methods*stepSizes {
		t.Fatalf("%d rows: %v", len(rows), err)
	}
	for _, row := range rows[1:] {
		value := func(column string) float64 {
			x, _ := strconv.ParseFloat(row[slices.Index(rows[0], column)], 64)
			return x
		}
		if h := value("step"); h < 0.001 || h > 0.1 || !(math.Abs(value("error")/value("reference_error")/value("ratio")-1) < 1e-9) {
			t.Errorf("the row %q does not add up", row)
		}
	}
	wantText(t, checkInBrowser(t, result.Page).Text, "Of 4 claims tested, 4 held", "did not finish: scaling", "Criterion:")
}

func TestReproduceRefusesBadInputBeforeTheWork(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.MkdirAll("taken/order.csv", 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile("file", nil, 0o666); err != nil {
		t.Fatal(err)
	}
	for _, args := range [][]string{{"--only", "ordre"}, {"--only", ""}, {"--out", ""}, {"--out", "file"}, {"--out", "taken"}, {"--device", "abacus"}, {"--threads", "-1"}, {"order"}} {
		runFor(t.Context(), t, 2, io.Discard, append([]string{"reproduce"}, args...)...)
	}
	if _, err := os.Stat("reproduction"); err == nil {
		t.Error("a refused run made its folder")
	}
}

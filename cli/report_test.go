package cli_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/cli"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// runFor runs a command line that must end with the status, and returns its standard output.
// It uses the CPU unless the line names a device.
func runFor(ctx context.Context, t *testing.T, status int, log io.Writer, args ...string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	args = slices.Insert(args, 1, "--device", "cpu")
	if got := cli.Run(ctx, args, &stdout, io.MultiWriter(&stderr, log)); got != status {
		t.Fatalf("%q ended with %d, want %d:\n%s", args, got, status, &stderr)
	}
	return stdout.Bytes()
}

// tripwire calls a function when the text is written to it.
type tripwire struct {
	text string
	trip func()
}

func (w tripwire) Write(p []byte) (int, error) {
	if bytes.Contains(p, []byte(w.text)) {
		w.trip()
	}
	return len(p), nil
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("the page lacks %q", part)
		}
	}
}

func TestTrainingReportOpensWithTheVerdict(t *testing.T) {
	t.Chdir(t.TempDir())
	out := runFor(t.Context(), t, 0, io.Discard, "train", "--method", "paper", "--family", "brusselator", "--samples", "64", "--steps", "3000", "--report", "r.html", "--json")
	var verdict struct{ Summary []string }
	if err := json.Unmarshal(out, &verdict); err != nil {
		t.Fatal(err)
	}
	page := checkInBrowser(t, "r.html")
	if page.Headline != verdict.Summary[0] || page.Charts != 13 {
		t.Errorf("got %q and %d charts, want %q and 13", page.Headline, page.Charts, verdict.Summary[0])
	}
	wantText(t, page.Text, "trained range", "Stability regions", "Squared error", "Taylor loss", "γ")
}

func TestReportTakesMemoryAndManyStages(t *testing.T) {
	t.Chdir(t.TempDir())
	runFor(t.Context(), t, 0, io.Discard, "eval", "abm4", "vern9", "--family", "pendulum", "--step", "0.07", "--samples", "16", "--report", "r.html")
	wantText(t, checkInBrowser(t, "r.html").Text, "Weights of past slopes", "The first 2 steps are taken by a starter of 9 stages (vern7).", "memory 2", "steps of 0.07,")
}

func TestReportKeepsNamesAsText(t *testing.T) {
	t.Chdir(t.TempDir())
	const markup = `</svg><script>x</script><img src=x>&amp;"方法`
	named, _ := tableau.Classical("verner6")
	named.Name = markup + strings.Repeat("W", 300)
	family := "name = '<marquee>שלום'\n# </pre><img src=y>\nhorizon = 1\nstep = [0.05, 0.5]\n[initial]\ny = 'uniform(1, 2)'\n[equations]\ny = '-9*y^3'\n"
	if err := os.WriteFile("f.toml", []byte(family), 0o666); err != nil {
		t.Fatal(err)
	}
	if err := named.Save("named.json"); err != nil {
		t.Fatal(err)
	}
	runFor(t.Context(), t, 0, io.Discard, "eval", "named.json", "euler", "rk4", "heun2", "dopri5", "--family", "f.toml", "--samples", "16", "--report", "r.html")
	wantText(t, checkInBrowser(t, "r.html").Text, markup, "<marquee>שלום", "</pre><img src=y>", "part 2 of 2", "diverged or off scale")
}

func TestInterruptedTrainingStillGivesAReport(t *testing.T) {
	t.Chdir(t.TempDir())
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	runFor(ctx, t, 130, tripwire{"training", cancel}, "train", "--method", "paper", "--report", "r.html")
	html, _ := os.ReadFile("r.html")
	wantText(t, string(html), "is not yet tested", "Butcher tableau", "Taylor loss")
}

func TestReportPathIsCheckedBeforeTheWork(t *testing.T) {
	t.Chdir(t.TempDir())
	runFor(t.Context(), t, 0, io.Discard, "train", "--family", "linear", "--stages", "2", "--starts", "2", "--samples", "32", "--out", "mine.json", "--report", "r.html")
	html, _ := os.ReadFile("r.html")
	wantText(t, string(html), "best error ratio so far")
	before, _ := os.ReadFile("mine.json")
	for _, args := range [][]string{
		{"train", "--report", "missing/r.html"}, {"train", "--report", "."}, {"train", "--report", ""},
		{"train", "--out", "same", "--report", "./same"}, {"train", "--from", "mine.json", "--report", "mine.json"},
		{"eval", "mine.json", "--report", "mine.json"}, {"eval", "mine.json", "--report", "missing/r.html"},
	} {
		if out := runFor(t.Context(), t, 2, io.Discard, args...); len(out) > 0 {
			t.Errorf("%q did its work first:\n%s", args, out)
		}
	}
	if after, _ := os.ReadFile("mine.json"); !bytes.Equal(before, after) {
		t.Error("the tableau was overwritten")
	}
}

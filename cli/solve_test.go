package cli_test

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/cli"
)

// solveCommand runs solve on the CPU, and fails the test unless it exits with that status.
func solveCommand(t *testing.T, status int, line string) (out, log string) {
	t.Helper()
	var stdout, stderr strings.Builder
	if got := cli.Run(t.Context(), strings.Fields("solve --device cpu "+line), &stdout, &stderr); got != status {
		t.Fatalf("solve %s: exit status %d, want %d\n%s", line, got, status, &stderr)
	}
	return stdout.String(), stderr.String()
}

// solveIn moves to a new folder with these files.
func solveIn(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func solveRecords(t *testing.T, text string) [][]string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return records
}

func TestSolveWritesTheseRows(t *testing.T) {
	solveIn(t, map[string]string{"two.csv": "a,y\n1,8\n1e300,1\n"})
	for line, want := range map[string]string{
		"euler --family linear --tasks two.csv --step 0.5": `task,t,y,status,a,y(0),evaluations
0,1,2,ok,1,8,2
1,1,,diverged,1e+300,1,2
`,
		"euler --family linear --tasks two.csv --step 0.75 --samples 1 --trajectories": `task,t,y,status,a,evaluations
0,0,8,ok,1,2
0,0.75,2,ok,1,2
0,1,1.5,ok,1,2
`,
		"euler --family linear --tasks two.csv --step 0.5 --samples 1 --every 0.25 --set outputs.flux=a*y+t": `task,t,y,flux,status,a,evaluations
0,0,8,8,ok,1,4
0,0.25,6,6.25,ok,1,4
0,0.5,4,4.5,ok,1,4
0,0.75,3,3.75,ok,1,4
0,1,2,3,ok,1,4
`,
		"bs3 --family linear --set equations.y=log(y) --set y=-1 --rtol 1e-3 --samples 1": `task,t,y,status,y(0),evaluations
0,0,-1,diverged,-1,2
`,
	} {
		if got, _ := solveCommand(t, 0, line); got != want {
			t.Errorf("solve %s wrote\n%swant\n%s", line, got, want)
		}
	}
}

func TestSolveKeepsColumnNamesDistinct(t *testing.T) {
	solveIn(t, map[string]string{"clash.toml": `horizon = 1
step = [0.1, 0.1]
[parameters]
task = "uniform(1, 2)"
[initial]
status = 1
[equations]
status = "-task*status"
`})
	out, _ := solveCommand(t, 0, "rk4 --family clash.toml --step 0.1 --samples 1")
	if got, want := solveRecords(t, out)[0], []string{"task_", "t", "status", "status_", "task", "status(0)", "evaluations"}; !slices.Equal(got, want) {
		t.Errorf("the header is %q, want %q", got, want)
	}
}

func TestSolveContinuesFromItsOwnOutput(t *testing.T) {
	solveIn(t, nil)
	for _, family := range []string{"vanderpol", "kepler", "dense"} {
		run := "rk4 --step 0.03125 --samples 40 --family " + family
		solveCommand(t, 0, run+" --set horizon=0.5 --out half.csv")
		continued, log := solveCommand(t, 0, run+" --set horizon=0.5 --tasks half.csv")
		whole, _ := solveCommand(t, 0, run+" --set horizon=1")
		if !strings.Contains(log, `ignoring "task", "t", "status"`) {
			t.Errorf("%s: the unused columns are not named in %q", family, log)
		}
		got, want := solveRecords(t, continued), solveRecords(t, whole)
		for row := 1; row < len(want); row++ {
			for column := 2; want[0][column] != "status"; column++ {
				x, _ := strconv.ParseFloat(got[row][column], 64)
				if y, err := strconv.ParseFloat(want[row][column], 64); err != nil || !(math.Abs(x-y) < 1e-13) {
					t.Fatalf("%s: two halves give %v, but the whole gives %v", family, got[row], want[row])
				}
			}
		}
	}

	solveCommand(t, 0, "rk4 --family square --set y=1000 --step 0.1 --out failed.csv")
	if _, log := solveCommand(t, 2, "rk4 --family square --step 0.1 --tasks failed.csv"); !strings.Contains(log, "failed.csv:2: the row has no value for y") {
		t.Errorf("a diverged row gave %q", log)
	}
}

func TestSolveSummaryAndFileGoTogether(t *testing.T) {
	solveIn(t, map[string]string{"out.csv": "kept", "tasks.csv": "a,y\n1,1\n"})
	for line, want := range map[string]string{
		"rk4 --family linear --out out.csv":                                "no step size",
		"rk4 --family linear --rtol 1e-6 --out out.csv":                    "no embedded weights",
		"rk4 --family linear --step 0 --out out.csv":                       "--step is 0",
		"rk4 --step 0.1 --out out.csv":                                     "name one (--family)",
		"rk4 --family linear --step 0.1 --json":                            "add --out",
		"rk4 --family linear --step 0.1 --tasks tasks.csv --out tasks.csv": "named twice",
	} {
		_, log := solveCommand(t, 2, line)
		if kept, _ := os.ReadFile("out.csv"); !strings.Contains(log, want) || string(kept) != "kept" {
			t.Errorf("solve %s said %q, want %q; the file holds %q", line, log, want, kept)
		}
	}

	out, _ := solveCommand(t, 0, "rk4 --family linear --step 0.1 --samples 7 --out out.csv --json")
	var summary struct{ Tasks, Diverged, Steps, Evaluations int }
	written, _ := os.ReadFile("out.csv")
	if err := json.Unmarshal([]byte(out), &summary); err != nil || summary.Tasks != 7 || summary.Steps != 70 || summary.Evaluations != 280 || len(solveRecords(t, string(written))) != 8 {
		t.Errorf("the summary is %s (%v), and the file holds\n%s", out, err, written)
	}
}

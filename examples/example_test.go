package examples_test

import (
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/cli"
	"github.com/rknn-gpu/rknn-gpu/internal/peer"
)

// table returns the rows of numbers in Markdown text.
func table(text string) (rows [][]float64) {
	for line := range strings.Lines(text) {
		var row []float64
		for cell := range strings.SplitSeq(line, "|") {
			if x, err := strconv.ParseFloat(strings.TrimSpace(cell), 64); err == nil {
				row = append(row, x)
			}
		}
		if len(row) > 1 {
			rows = append(rows, row)
		}
	}
	return rows
}

func TestTheCommandsGiveTheTable(t *testing.T) {
	python, folder := peer.Python(t, "scipy"), t.TempDir()
	if err := os.CopyFS(folder, os.DirFS(".")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(folder)
	readme, err := os.ReadFile("README.md")
	if err != nil {
		t.Fatal(err)
	}
	_, script, _ := strings.Cut(strings.ReplaceAll(string(readme), "\r", ""), "```sh\n")
	script, _, _ = strings.Cut(script, "```")
	// The table is the CPU's. A GPU adds in another order, which can lead the search to another pair.
	script = strings.ReplaceAll(script, " train ", " train --device cpu ")
	var out, log strings.Builder
	for line := range strings.Lines(script) {
		out.Reset()
		if words := strings.Fields(line); words[0] == "python3" {
			command := exec.Command(python, words[1:]...)
			command.Stdout, command.Stderr = &out, &log
			if err := command.Run(); err != nil {
				t.Fatalf("%s%v\n%s", line, err, &log)
			}
		} else if status := cli.Run(t.Context(), words[1:], &out, &log); status != 0 {
			t.Fatalf("%sexit status %d\n%s", line, status, &log)
		}
	}

	const errorColumn, learned, rk45 = 0, 1, 3
	got, want := table(out.String()), table(string(readme))
	if len(got) == 0 || len(got) != len(want) {
		t.Fatalf("the script printed\n%s", &out)
	}
	for i, row := range got {
		for j, count := range row {
			// Versions of SciPy differ a little.
			if ratio := count / want[i][j]; !(ratio > 0.9 && ratio < 1.1) {
				t.Errorf("the script printed %v where the README has %v", row, want[i])
			}
		}
		if row[errorColumn] <= 1e-4 && !(row[learned] < row[rk45]) {
			t.Errorf("the learned pair does not beat RK45: %v", row)
		}
	}
}

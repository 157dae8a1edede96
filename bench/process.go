package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rknn-gpu/rknn-gpu/engine"
)

var commandLines = []string{
	"--version",
	"train --method paper",
	"train --family linear",
	"train --family square",
	"train --family vanderpol",
	"train --family brusselator",
	"train --family vanderpol --stages 4",
	"train --family brusselator --stages 4",
	"train --family pendulum --stages 4",
	"train --family vanderpol --stages 6",
	"train --family brusselator --stages 6",
	"train --family dense --set d=32",
	"train --family diagonal --set d=320",
	"solve rk4 --family vanderpol --step 0.01 --samples 1000000 --out final.csv",
}

// limitLines each go to one of the stated limits.
var limitLines = []string{
	"train --method paper --samples 7064090 --steps 3",
	"train --family vanderpol --set horizon=2000",
	"train --family diagonal --set d=1000 --stages 8",
	"train --family dense --set d=258",
	"eval rk4 --family pendulum --samples 100000",
	"eval rk4 --family diagonal --set d=4096",
	"solve dopri5 --family dense --set d=258 --rtol 1e-6 --out final.csv",
}

// build returns the path of a new rknn-gpu.
func (b *bench) build() (string, error) {
	path := filepath.Join(b.folder, "rknn-gpu")
	_, err := execute("", "go", "build", "-o", path, "github.com/rknn-gpu/rknn-gpu")
	return path, err
}

// outcome is a whole process: its time, its peak memory, and what it printed as JSON.
type outcome struct {
	engine.Verdict
	Target *engine.Target `json:"target"`

	seconds   float64
	megabytes int
}

// runOnce runs a command line from start to exit.
func (b *bench) runOnce(binary, line string) (o outcome, err error) {
	// On Linux a direct child's peak memory would include this process's.
	start := time.Now()
	out, err := execute(b.folder, append([]string{"time", "-o", "memory", "-f", "%M", binary, "--json"}, strings.Fields(line)...)...)
	if err != nil {
		return o, err
	}
	o.seconds = time.Since(start).Seconds()
	text, err := os.ReadFile(filepath.Join(b.folder, "memory"))
	if err != nil {
		return o, err
	}
	var kilobytes int
	if _, err := fmt.Sscan(string(text), &kilobytes); err != nil {
		return o, fmt.Errorf("GNU time wrote %q: %w", text, err)
	}
	o.megabytes = kilobytes >> 10
	if _, document, found := strings.Cut(out, "{"); found && strings.HasPrefix(line, "train") {
		err = json.Unmarshal([]byte("{"+document), &o)
	}
	return o, err
}

func (b *bench) show(line string, o outcome) {
	scores := ""
	switch {
	case o.Target != nil:
		scores = fmt.Sprintf(": %d stages, memory %d, %d steps; %d evaluations against %d for %s and %.0f for adaptive %s", o.Stages, o.Memory,
			o.Target.Steps, o.Target.Evaluations, o.Target.RivalEvaluations, o.Target.Rival, o.Target.AdaptiveEvaluations, o.Target.Adaptive)
	case o.Stages > 0:
		scores = fmt.Sprintf(": ratio %.3g, %.3g to %s; cost ratio %.2f", o.Ratio, o.RatioToBest, o.BestClassical, o.CostRatio)
	}
	fmt.Fprintf(b.out, "  %9s %5d MB  %s%s\n", duration(o.seconds), o.megabytes, line, scores)
}

// runAll runs and shows each command line once.
func (b *bench) runAll(lines []string) (outcomes []outcome, err error) {
	binary, err := b.build()
	if err != nil {
		return nil, err
	}
	for _, line := range lines {
		o, err := b.runOnce(binary, line)
		if err != nil {
			return nil, err
		}
		b.show(line, o)
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

func (b *bench) processes() error {
	_, err := b.runAll(commandLines)
	return err
}

func (b *bench) limits() error {
	_, err := b.runAll(limitLines)
	return err
}

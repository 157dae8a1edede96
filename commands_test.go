package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/peer"
)

func TestFromAFamilyFileToCode(t *testing.T) {
	u := newUser(t)
	source, _ := u.run(0, "families --show brusselator")
	u.write("mine.toml", source)
	out, log := u.run(0, "train --family mine.toml --device cpu --report page.html")
	u.want(out, "times as accurate as", "95% confidence", "Saved brusselator-3.json")
	u.want(log, "% climbing", "% judging")
	u.want(u.read("page.html"), "<svg")

	// The file alone is enough to repeat the test and the training.
	scores := u.tableau("brusselator-3.json").Training.Scores
	verdict := u.ask(0, "eval brusselator-3.json --device cpu")
	for key, want := range map[string]any{"reference": "kutta3", "ratio": float64(scores.Ratio), "worst_step_ratio": float64(scores.WorstStepRatio),
		"best_classical": scores.BestClassical, "ratio_to_best": float64(scores.RatioToBest), "diverged": 0.0} {
		if verdict[key] != want {
			t.Errorf("%s is %v, want %v", key, verdict[key], want)
		}
	}
	u.run(0, "train --from brusselator-3.json --device cpu --threads 1 --out again.json")
	if u.read("again.json") != u.read("brusselator-3.json") {
		t.Error("training from the file gave another file")
	}

	out, _ = u.run(0, "--samples 32 eval brusselator-3.json heun3 rk4 --set b=3")
	u.want(out, "By step size", "Worst tasks", "cheapest published")
	out, _ = u.run(0, "solve brusselator-3.json --step 0.05 --samples 2")
	u.want(out, "task,t,u,v,status", "\n1,1,")
	out, _ = u.run(0, "export brusselator-3.json --to python")
	u.want(out, "def step(", fmt.Sprint(u.tableau("again.json").A[1][0]))
	out, _ = u.run(0, "inspect rk4 --family linear")
	u.want(out, "4 on linear", "1 + z + 0.5 z^2 + 0.166667 z^3 + 0.0416667 z^4\n", "2.78529", "2.82843")
}

func TestJSONIsOneDocument(t *testing.T) {
	u := newUser(t)
	for line, key := range map[string]string{
		"train --stages 2": "ratio", "eval rk4 --family linear": "ratio_to_best", "eval rk4 rk38 --family linear": "verdicts",
		"inspect rk4": "classical_order", "solve rk4 --family linear --step 0.1 --out a.csv": "evaluations",
		"export rk4 --to c": "code", "families": "families", "devices": "gpus", "completion bash": "script",
	} {
		if document := u.ask(0, line); document[key] == nil {
			t.Errorf("%s: no %s in %v", line, key, document)
		}
	}
	if u.ask(2, "eval missing.json")["error"] == nil || u.ask(1, "train --classical-order 4")["error"] == nil {
		t.Error("a failure has no error key")
	}
}

func TestBadUsageNamesTheRemedy(t *testing.T) {
	u := newUser(t)
	u.write("typo.toml", "horizon = 1\nstep = [0.01, 0.1]\n[initial]\ny = 1\n[equations]\ny = '2y'\n")
	u.write("blow.toml", "horizon = 2\nstep = [0.01, 0.1]\n[initial]\ny = 1\n[equations]\ny = 'y^2'\n")
	for line, want := range map[string]string{
		"trian":                                 "did you mean train?",
		"train --stage 3":                       "did you mean --stages?",
		"train --stages":                        "needs a value",
		"train --stages 0":                      "1 or more",
		"train --stages three":                  "train --help",
		"train a.toml b.toml":                   "unexpected argument",
		"eval blow.toml":                        "eval rk4 --family blow.toml",
		"train --out - --report /dev/stdout":    "share standard output",
		"train --checkpoint -":                  "name a file",
		"train --family vanderpool":             "vanderpol",
		"train --family typo.toml":              "typo.toml:6",
		"train --family blow.toml":              "blows up at t = 1",
		"train --set a=uniform(2,1)":            "reversed",
		"train --device gpu":                    "auto, cpu",
		"train --resume":                        "--checkpoint",
		"train --out missing/a.json":            "missing",
		"train --out a --checkpoint a":          "named twice",
		"train --family blow.toml --out .":      ".",
		"eval rk4":                              "--family",
		"eval":                                  "usage:",
		"export rk4 --to fortran":               "scipy",
		"solve rk4 --family linear":             "--step",
		"solve rk4 --family linear --rtol 1e-3": "--embedded",
		"reproduce --only everything":           "oscillators",
	} {
		out, log := u.run(2, line)
		if u.want(log, want); out != "" || strings.Contains(log, "climbing") {
			t.Errorf("%s did some work first:\n%s%s", line, log, out)
		}
	}
}

func TestAFailedRunLeavesTheFileAsItWas(t *testing.T) {
	u := newUser(t)
	u.write("mine.json", "precious")
	for line, want := range map[string]string{
		"--method paper --learning-rate 1e30":  "diverged",
		"--method paper --learning-rate 1e300": "not finite",
		"--family square --order 6":            "highest reached is 5",
	} {
		_, log := u.run(1, "train --out mine.json "+line)
		if u.want(log, want); u.read("mine.json") != "precious" {
			t.Errorf("%s changed the file", line)
		}
	}
}

var commands = []string{"train", "eval", "inspect", "solve", "export", "reproduce", "families", "devices", "completion"}

func TestEveryCommandHasAnExample(t *testing.T) {
	u := newUser(t)
	overview, _ := u.run(0, "--help")
	for _, command := range commands {
		out, _ := u.run(0, command+" --help")
		u.want(out, "Example:", "rknn-gpu "+command)
		u.want(overview, command)
	}
	out, _ := u.run(0, "--version")
	u.want(out, "rknn-gpu version ")
}

func TestBashCompletes(t *testing.T) {
	u := newUser(t)
	script, _ := u.run(0, "completion bash")
	u.write("my file.json", "")
	for line, want := range map[string]string{
		"rep": "reproduce", "train --class": "--classical-order", "train --family bru": "brusselator",
		"export rk4 --to sc": "scipy", "eval dopr": "dopri5", "eval abm9": "abm9", "eval my": "my file.json",
	} {
		cmd := exec.Command(peer.Command(t, "bash"), "-c", script+`
			COMP_WORDS=(rknn-gpu `+line+`); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _rknn_gpu; printf '%s|' "${COMPREPLY[@]}"`)
		cmd.Dir = u.folder
		if got, err := cmd.CombinedOutput(); err != nil || string(got) != want+"|" {
			t.Errorf("%s: %q, %v; want %q", line, got, err, want)
		}
	}
}

func TestPTXIsWrittenWithoutAGPU(t *testing.T) {
	u := newUser(t)
	u.run(0, "train linear --stages 2 --starts 8 --device cpu --dump-ptx kernels")
	for _, name := range []string{"truth", "trajectory_tangent_2_0", "fold"} {
		u.want(u.read(filepath.Join("kernels", name+".ptx")), ".version ", ".entry ", ".f64")
	}
}

func TestNoTestCodeShips(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps").Output()
	if err != nil || !strings.Contains(string(out), "kernels/internal/cuda\n") {
		t.Fatalf("go list: %v\n%s", err, out)
	}
	for _, name := range []string{"cudatest", "kerneltest", "testbedtest", "internal/tape", "internal/peer"} {
		if strings.Contains(string(out), name) {
			t.Errorf("the binary holds %s", name)
		}
	}
}

func TestAFileCanTakeStandardOutput(t *testing.T) {
	u := newUser(t)
	for _, line := range []string{"train linear --stages 2 --samples 1.6e1 --starts 8 --out", "solve rk4 linear --step 0.1 --samples 3 --out",
		"export rk4 --to c --out", "eval rk4 linear --samples 8 --report"} {
		u.run(0, line+" file")
		for _, path := range []string{"-", "/dev/stdout"} {
			if out, _ := u.run(0, line+" "+path); out != u.read("file") || u.read("-") != "" {
				t.Errorf("%s %s wrote\n%.300s\nwant\n%.300s", line, path, out, u.read("file"))
			}
		}
		if u.ask(2, line+" -")["error"] == nil {
			t.Errorf("%s: the file and the JSON shared standard output", line)
		}
	}
}

//go:build unix

package main

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/peer"
)

// stopAt sends the signal once the progress shows that phase, and returns the exit status.
func (u *user) stopAt(phase string, signal os.Signal, line string) int {
	u.Helper()
	return u.signalAt(phase, signal, u.command(line))
}

func (u *user) signalAt(phase string, signal os.Signal, cmd *exec.Cmd) int {
	u.Helper()
	log, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		u.Fatal(err)
	}
	for lines := bufio.NewScanner(log); lines.Scan() && !strings.Contains(lines.Text(), phase); {
	}
	if err := cmd.Process.Signal(signal); err != nil {
		u.Fatal(err)
	}
	_, _ = io.Copy(io.Discard, log)
	_ = cmd.Wait() // the status tells
	return cmd.ProcessState.ExitCode()
}

func TestCtrlCSavesTheBestSoFar(t *testing.T) {
	for phase, line := range map[string]string{"exploring": "--stages 4", "training": "--method paper --steps 2000000000 --tolerance 0"} {
		u := newUser(t)
		if status := u.stopAt(phase, os.Interrupt, "train --device cpu --out mine.json "+line); status != 130 {
			t.Fatalf("%s: exit status %d", line, status)
		}
		if saved := u.tableau("mine.json"); !saved.Training.Interrupted || !strings.HasPrefix(saved.Name, "vanderpol-") {
			t.Errorf("%s: saved %s, %+v", line, saved.Name, saved.Training)
		}
	}
}

func TestCtrlCBeforeAnyStepKeepsAnEarlierResult(t *testing.T) {
	u := newUser(t)
	u.write("mine.json", "precious")
	if status := u.stopAt("climbing", os.Interrupt, "train --device cpu --stages 8 --starts 2000 --out mine.json"); status != 130 || u.read("mine.json") != "precious" {
		t.Errorf("exit status %d, and the file holds %s", status, u.read("mine.json"))
	}
}

func TestAKilledRunResumes(t *testing.T) {
	u := newUser(t)
	const train = "train --device cpu --family lotka "
	u.run(0, train+"--out whole.json")
	if u.stopAt("varying", os.Kill, train+"--checkpoint run --out resumed.json"); u.read("resumed.json") != "" {
		t.Fatal("the run ended before it was killed")
	}
	_, log := u.run(0, train+"--checkpoint run --resume --out resumed.json")
	if strings.Contains(log, "exploring") || u.read("resumed.json") != u.read("whole.json") {
		t.Errorf("after\n%s\nthe result is %s, want %s", log, u.read("resumed.json"), u.read("whole.json"))
	}
}

func TestAHangUpEndsARunAsSIGTERMDoes(t *testing.T) {
	for _, signal := range []os.Signal{syscall.SIGTERM, syscall.SIGHUP} {
		u := newUser(t)
		status := u.stopAt("training", signal, "train --device cpu --threads 1 --method paper --steps 2e9 --tolerance 0 --out mine.json")
		if status != 130 || !u.tableau("mine.json").Training.Interrupted {
			t.Errorf("%v: exit status %d, and the file holds %s", signal, status, u.read("mine.json"))
		}
	}
	u := newUser(t)
	status := u.stopAt(" left", syscall.SIGHUP, "solve rk4 pendulum --device cpu --threads 1 --step 1e-6 --samples 1e5 --out x.csv")
	if files, _ := os.ReadDir(u.folder); status != 130 || len(files) > 0 {
		t.Errorf("solve: exit status %d, and it left %v", status, files)
	}
}

func TestNohupStillShieldsARun(t *testing.T) {
	u := newUser(t)
	cmd := u.command("train --device cpu --threads 1 --method paper --steps 2000 --tolerance 0 --out mine.json")
	cmd.Path = peer.Command(t, "nohup")
	cmd.Args = append([]string{"nohup"}, cmd.Args...)
	if status := u.signalAt("training", syscall.SIGHUP, cmd); status != 0 {
		t.Errorf("exit status %d", status)
	}
}

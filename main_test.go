package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// The tests in this package run the real program, as a user does.
var binary string

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "rknn-gpu")
	if err != nil {
		panic(err)
	}
	build := exec.Command("go", "build", "-o", folder)
	if cudatest.Tagged() {
		build.Args = append(build.Args, "-tags", "cuda")
	}
	status := 1
	if out, err := build.CombinedOutput(); err != nil {
		fmt.Printf("go build: %v\n%s", err, out)
	} else {
		binary = filepath.Join(folder, "rknn-gpu")
		status = m.Run()
	}
	_ = os.RemoveAll(folder) // it is temporary anyway
	os.Exit(status)
}

// user works in an empty folder.
type user struct {
	*testing.T
	folder string
	env    []string
}

func newUser(t *testing.T) *user { return &user{T: t, folder: t.TempDir()} }

// command splits the line at spaces.
func (u *user) command(line string) *exec.Cmd {
	cmd := exec.CommandContext(u.Context(), binary, strings.Fields(line)...)
	cmd.Dir, cmd.Env = u.folder, append(os.Environ(), u.env...)
	return cmd
}

// run fails the test unless the program exits with that status.
func (u *user) run(status int, line string) (out, log string) {
	u.Helper()
	var stdout, stderr strings.Builder
	cmd := u.command(line)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	var exit *exec.ExitError
	if err := cmd.Run(); err != nil && !errors.As(err, &exit) {
		u.Fatal(err)
	}
	if got := cmd.ProcessState.ExitCode(); got != status || strings.Contains(stderr.String(), "goroutine ") {
		u.Fatalf("%s: exit status %d, want %d\n%s", line, got, status, &stderr)
	}
	return stdout.String(), stderr.String()
}

// ask runs with --json, and fails unless standard output is one JSON document.
func (u *user) ask(status int, line string) (document map[string]any) {
	u.Helper()
	out, _ := u.run(status, line+" --json")
	if err := json.Unmarshal([]byte(out), &document); err != nil {
		u.Fatalf("%s: %v in %s", line, err, out)
	}
	return document
}

func (u *user) write(name, text string) {
	u.Helper()
	if err := os.WriteFile(filepath.Join(u.folder, name), []byte(text), 0o644); err != nil {
		u.Fatal(err)
	}
}

// read returns "" for a file that does not exist.
func (u *user) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(u.folder, name))
	return string(text)
}

func (u *user) tableau(name string) *tableau.Tableau {
	u.Helper()
	t, err := tableau.Load(filepath.Join(u.folder, name))
	if err != nil {
		u.Fatal(err)
	}
	return t
}

func (u *user) want(text string, parts ...string) {
	u.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			u.Errorf("no %q in:\n%s", part, text)
		}
	}
}

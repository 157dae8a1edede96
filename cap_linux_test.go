//go:build !cuda

package main

import (
	"os/exec"
	"strings"
	"testing"
)

func TestLargeRunsStayUnderACapOf4GB(t *testing.T) {
	u := newUser(t)
	for line, want := range map[string]string{
		"train --method paper --samples 7064090 --steps 3":       "Saved",
		"train --family diagonal --set d=320 --steps 1":          "Saved",
		"train --method paper --samples 10000000":                "choose from 1 to 7064090",
		"train --stages 8 --memory 4 --starts 10000":             "choose from 1 to 1296",
		"train --family dense --set d=258 --stages 8 --order 10": "as the size d=",
	} {
		cmd := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -v 4000000 && exec "$0" `+line+" --device cpu --threads 2", binary)
		cmd.Dir, cmd.Env = u.folder, append(cmd.Environ(), "GOMAXPROCS=2") // each thread reserves address space
		out, _ := cmd.CombinedOutput()                                     // the output tells
		if !strings.Contains(string(out), want) || strings.Contains(string(out), "goroutine ") {
			t.Errorf("%s: no %q in:\n%s", line, want, out)
		}
	}
}

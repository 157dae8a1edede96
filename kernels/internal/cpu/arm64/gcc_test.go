package arm64_test

import (
	"bytes"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/csource"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/peer"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/arm64"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
)

// Both loops are straight lines, so the instructions that they hold are those that they execute.
func TestInstructionsPerTaskAreCloseToGCC(t *testing.T) {
	const mostRatio = 1.15
	gcc := peer.Command(t, "aarch64-linux-gnu-gcc")
	for _, family := range []string{"vanderpol", "pendulum"} {
		p := lossProgram(t, family)
		ours, theirs := generated(p), compiled(t, gcc, p)
		t.Logf("%s: %.1f instructions for each task, against gcc's %.1f: %.2f times", family, ours, theirs, ours/theirs)
		if ours > mostRatio*theirs {
			t.Errorf("%s: more than %v times gcc's", family, mostRatio)
		}
	}
}

// lossProgram returns the paper's loss and gradient for three stages, as make bench times it on x86.
func lossProgram(t *testing.T, name string) *kernels.Program {
	const stages, order, tasks = 3, 3, 32
	family, err := familyfile.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	session, err := kernels.Open(t.Context(), kernels.Options{Device: "cpu", Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = session.Close() }() // the CPU has nothing to report
	loss := paper.NewLoss(testbed.New(session, family, 1), paper.DefaultConfig(stages, order, tasks))
	if err := session.Err(); err != nil {
		t.Fatal(err)
	}
	return loss.Routine.Program
}

// generated counts the instructions for one task, with its share of the caller's in native_arm64.s.
func generated(p *kernels.Program) float64 {
	const instructionBytes, callerPerPass, callerMorePerTile = 4, 11, 5
	ret := []byte{0xc0, 0x03, 0x5f, 0xd6}
	text, layout := codegen.Compile(p, arm64.NEON, codegen.Tuned)
	length := 1 + slices.IndexFunc(slices.Collect(slices.Chunk(text[layout.Entries[codegen.Before]:], instructionBytes)),
		func(instruction []byte) bool { return bytes.Equal(instruction, ret) })
	return float64(length+callerPerPass)/float64(layout.Width) + float64(callerMorePerTile)/codegen.Tile
}

// compiled counts the instructions for one task in gcc's loop, which must take one vector of tasks at a time.
func compiled(t *testing.T, gcc string, p *kernels.Program) float64 {
	firstRows := []int{0}
	for i, binding := range p.Bindings {
		firstRows = append(firstRows, firstRows[i]+binding.Rows)
	}
	command := exec.Command(gcc, append([]string{"-S", "-xc", "-", "-o", "-"}, csource.Flags...)...)
	command.Stdin = strings.NewReader(csource.Write(p, paper.DefaultSamples, firstRows))
	assembly, err := command.CombinedOutput()
	loop := regexp.MustCompile(`(?s)\n\.L\d+:\n(.*?\tb\.?ne\t.*?\n)`).FindSubmatch(assembly)
	if err != nil || loop == nil || !regexp.MustCompile(`add\t(x\d+), x\d+, 16\n`).Match(loop[1]) || !bytes.Contains(loop[1], []byte(".2d")) {
		t.Fatalf("gcc wrote no loop over vectors: %v\n%s", err, assembly)
	}
	return float64(bytes.Count(loop[1], []byte("\n"))) / float64(arm64.NEON.Lanes)
}

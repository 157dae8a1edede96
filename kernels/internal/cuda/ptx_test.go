package cuda

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/kerneltest"
)

func TestSharedMemoryDoesNotGrowWithSums(t *testing.T) {
	shared := func(sums int) string {
		p, err := oscillator(sums).Finish("oscillator")
		must(t, err)
		return regexp.MustCompile(`\.shared .*`).FindString(PTX(p))
	}
	if few, many := shared(sumsPerRound), shared(700); few == "" || few != many {
		t.Errorf("%d sums declare %q, but 700 declare %q", sumsPerRound, few, many)
	}
}

// The tagged build needs NVIDIA's toolkit, and so has its assembler.
func TestModulesAreWellFormed(t *testing.T) {
	modules, rng := []string{FoldPTX}, rand.New(rand.NewPCG(5, 0))
	for range 10 {
		modules = append(modules, PTX(kerneltest.Random(rng)))
	}
	ptxas, err := exec.LookPath("ptxas")
	assemble := err == nil && cudatest.Tagged()
	unrounded := regexp.MustCompile(`\t(add|sub|mul|div|fma|mad|sqrt)\.f64`)
	for _, ptx := range modules {
		if !strings.HasPrefix(ptx, header) || strings.Count(ptx, ".entry") != 1 || unrounded.MatchString(ptx) {
			t.Fatalf("want one kernel that names its roundings, got:\n%s", ptx)
		}
		if assemble {
			path := filepath.Join(t.TempDir(), "kernel.ptx")
			must(t, os.WriteFile(path, []byte(ptx), 0o644))
			if output, err := exec.Command(ptxas, "-arch=sm_75", "-o", path+".cubin", path).CombinedOutput(); err != nil {
				t.Fatalf("ptxas: %v\n%s", err, output)
			}
		}
	}
}

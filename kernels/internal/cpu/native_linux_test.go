//go:build amd64 || arm64

package cpu

import (
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/kerneltest"
)

func TestNoMemoryIsWritableAndExecutable(t *testing.T) {
	if _, err := open(t, Backends()[0], 1).Compile(kerneltest.Random(rand.New(rand.NewPCG(1, 1)))); err != nil {
		t.Fatal(err)
	}
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil || strings.Contains(string(maps), " rwx") {
		t.Errorf("%v\n%s", err, maps)
	}
}

func TestHostThatRefusesExecutableMemory(t *testing.T) {
	if len(supported()) == 0 {
		t.Skip("this processor has only the portable back end")
	}
	openedBefore := open(t, Backends()[0], 1)
	mapCode = func([]byte) ([]byte, error) { return nil, os.ErrPermission }
	defer func() { mapCode = mapExecutable }()
	if got := Backends(); !slices.Equal(got, []Backend{Portable}) {
		t.Errorf("back ends: %v", got)
	}
	if err := Refusal(); !errors.Is(err, os.ErrPermission) {
		t.Errorf("refusal: %v", err)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	kerneltest.Compare(t, open(t, Portable, 1), openedBefore, kerneltest.Random(rng), rng, 33)
	if name := openedBefore.Name(); name != "cpu (portable)" {
		t.Errorf("the device that fell back is named %s", name)
	}
}

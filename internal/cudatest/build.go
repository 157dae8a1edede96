package cudatest

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"

	"github.com/rknn-gpu/rknn-gpu/internal/peer"
)

//go:embed testdata
var sources embed.FS

const libraryName = "libcuda.so.1"

func buildSetting(key string) string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == key {
				return setting.Value
			}
		}
	}
	return ""
}

// Tagged reports whether the test was built with the tag cuda, and so must have a real GPU.
func Tagged() bool { return slices.Contains(strings.Split(buildSetting("-tags"), ","), "cuda") }

// library returns the folder of the built stand-in, which is cached under a hash of its recipe.
func library(tb testing.TB) string {
	tb.Helper()
	switch {
	case runtime.GOOS != "linux" || buildSetting("CGO_ENABLED") == "0":
		tb.Skip("only a Linux build with cgo loads a driver")
	case Tagged() && os.Getenv("STANDIN_UNDER_TAG") == "":
		// It works if symbols are bound lazily, but NVIDIA's other libraries are free to demand more.
		tb.Skip("the tagged build is linked to the real driver; set STANDIN_UNDER_TAG=1 to replace it")
	}
	check := func(err error) {
		tb.Helper()
		if err != nil {
			tb.Fatalf("building the stand-in driver: %v", err)
		}
	}
	args := []string{"-O3", "-std=gnu11", "-Wall", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden",
		"-shared", "-fPIC", "-pthread", "-Wl,-soname," + libraryName, "-o", libraryName}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		args = append(args, "-mavx2", "-mfma")
	}
	if cpu.X86.HasAVX512DQ {
		args = append(args, "-mavx512dq")
	}
	files, err := fs.Glob(sources, "testdata/*")
	check(err)
	hash := sha256.New()
	for _, name := range files {
		text, err := sources.ReadFile(name)
		check(err)
		hash.Write(text)
		if strings.HasSuffix(name, ".c") {
			args = append(args, name)
		}
	}
	fmt.Fprint(hash, runtime.GOARCH, args)

	cache, err := os.UserCacheDir()
	if cache = filepath.Join(cache, "rknn-gpu-tests"); err != nil || os.MkdirAll(cache, 0o755) != nil {
		cache = tb.TempDir()
	}
	folder := filepath.Join(cache, fmt.Sprintf("libcuda-%x", hash.Sum(nil)[:8]))
	if _, err := os.Stat(filepath.Join(folder, libraryName)); err == nil {
		return folder
	}
	cmd := exec.Command(peer.Command(tb, "gcc", "clang"), append(args, "-lm")...)
	check(os.MkdirAll(folder, 0o755))
	// Packages are tested at the same time, so the library appears whole or not at all.
	cmd.Dir, err = os.MkdirTemp(folder, "build")
	check(err)
	defer func() { check(os.RemoveAll(cmd.Dir)) }()
	check(os.CopyFS(cmd.Dir, sources))
	if output, err := cmd.CombinedOutput(); err != nil {
		check(fmt.Errorf("%w\n%s", err, output))
	}
	check(os.Rename(filepath.Join(cmd.Dir, libraryName), filepath.Join(folder, libraryName)))
	return folder
}

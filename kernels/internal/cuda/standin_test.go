package cuda

import (
	"errors"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
)

// These tests show that the stand-in catches what it claims to, by breaking a sound kernel.

// swapPTX has two threads exchange their values through shared memory.
const swapPTX = header + `
.visible .entry swap(.param .u64 data)
.maxntid 2, 1, 1
{
	.reg .pred %p;
	.reg .u32 %w;
	.reg .u64 %i, %at, %cell;
	.reg .f64 %x<2>;
	.shared .align 8 .b8 cells[16];
	mov.u32 %w, %tid.x;
	cvt.u64.u32 %i, %w;
	ld.param.u64 %at, [data];
	mad.lo.u64 %at, %i, 8, %at;
	ld.global.f64 %x0, [%at];
	mov.u64 %cell, cells;
	mad.lo.u64 %cell, %i, 8, %cell;
	st.shared.f64 [%cell], %x0;
	setp.eq.u64 %p, %i, 0;
	bar.sync 0;
	@%p ld.shared.f64 %x1, [%cell+8];
	@!%p ld.shared.f64 %x1, [%cell+-8];
	add.rn.f64 %x1, %x1, 0d3FF0000000000000;
	st.global.f64 [%at], %x1;
	ret;
}
`

// onBareDriver calls body with a context current, and then checks the driver's first complaint.
func onBareDriver(t *testing.T, complaint string, body func(gpu)) {
	cudatest.Enter(t, cudatest.Options{}, func(driver *cudatest.Driver) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		api, err := loadDriver()
		must(t, err)
		g, err := api.retain(0)
		must(t, err)
		must(t, g.push())
		body(g)
		must(t, g.pop())
		must(t, g.release())
		if got := driver.Report(t).FirstViolation; !strings.Contains(got, complaint) || complaint == "" && got != "" {
			t.Errorf("the complaint is %q, want %q", got, complaint)
		}
	})
}

func runSwap(t *testing.T, g gpu, ptx string, gridY, threads int) ([2]float64, error) {
	s, err := queueSwap(t, g, ptx, gridY, threads)
	if err != nil {
		return [2]float64{}, err
	}
	err = g.synchronize()
	return [2]float64(s.out), errors.Join(err, s.free(g))
}

// swap is an upload, a launch and a download that nobody has waited for.
type swap struct {
	module          module
	at              address
	pinned, in, out []float64
}

func queueSwap(t *testing.T, g gpu, ptx string, gridY, threads int) (s swap, err error) {
	if s.module, err = loadSwap(g, ptx); err != nil {
		return s, err
	}
	s.at, err = g.alloc(2 * valueBytes)
	must(t, err)
	s.pinned, err = g.openStream(4)
	must(t, err)
	s.in, s.out = append(s.pinned[:0], 10, 20), s.pinned[2:]
	must(t, g.upload(s.at, s.in))
	if err := g.launch(s.module, 1, gridY, threads, []uint64{uint64(s.at)}); err != nil {
		return s, err
	}
	return s, g.download(s.out, s.at)
}

func (s swap) free(g gpu) error {
	return errors.Join(g.free(s.at), s.module.unload(), g.closeStream(s.pinned))
}

func loadSwap(g gpu, ptx string) (module, error) {
	return g.load(ptx, "swap", fullOptimisation, make([]byte, logBytes))
}

func TestStandInCatchesAMissingWait(t *testing.T) {
	t.Run("a result is read", func(t *testing.T) {
		onBareDriver(t, "", func(g gpu) {
			s, err := queueSwap(t, g, swapPTX, 1, 2)
			must(t, err)
			if !math.IsNaN(s.out[0]) || !math.IsNaN(s.out[1]) {
				t.Errorf("the results are %v before the wait", s.out)
			}
			must(t, errors.Join(g.synchronize(), s.free(g)))
		})
	})
	for complaint, tooSoon := range map[string]func(gpu, swap) error{
		"the source of an upload changed": func(_ gpu, s swap) error {
			s.in[1]++
			return nil
		},
		"memory is freed before a queued copy":   func(g gpu, s swap) error { return g.free(s.at) },
		"a module is unloaded before its launch": func(_ gpu, s swap) error { return s.module.unload() },
		"work that nobody waited for":            func(g gpu, s swap) error { return g.closeStream(s.pinned) },
	} {
		t.Run(complaint, func(t *testing.T) {
			onBareDriver(t, complaint, func(g gpu) {
				s, err := queueSwap(t, g, swapPTX, 1, 2)
				must(t, err)
				if tooSoon(g, s) == nil && g.synchronize() == nil {
					t.Error("the driver returned no error")
				}
			})
		})
	}
}

func wantStatus(t *testing.T, err error, want status) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("the driver returned %v, want %v", err, want)
	}
}

func TestStandInRunsASoundKernel(t *testing.T) {
	onBareDriver(t, "", func(g gpu) {
		if got, err := runSwap(t, g, swapPTX, 1, 2); err != nil || got != [2]float64{21, 11} {
			t.Errorf("got %v and %v", got, err)
		}
	})
}

func TestStandInCatchesBrokenKernels(t *testing.T) {
	for _, c := range []struct {
		old, new, complaint string
		status              status
	}{
		{".version 6.0", ".version 9.9", "newer than the driver", 222},
		{".version 6.0", ".version 3.0", "does not suit this version", 218},
		{"sm_35", "sm_80", "target sm_80", 218},
		{"%x<2>", "%x<1>", "unknown symbol '%x1'", 218},
		{"%i, %at, %cell;", "%i, %at, %cell, %w;", "'%w' is declared twice", 218},
		{".reg .f64", ".reg .u64", "'%x0' has the wrong type", 218},
		{"%at, %i, 8", "%at, %w, 8", "'%w' has the wrong type", 218},
		{"0d3FF0000000000000", "1", "literal '1' has the wrong type", 218},
		{"add.rn.f64", "add.f64", "unknown instruction 'add.f64'", 218},
		{"[data]", "[date]", "unknown symbol 'date'", 218},
		{"[%cell], %x0", "[%cell], %x1", "'%x1' is read before it is written", 218},
		{"ret;", "bra END;", "unknown label 'END'", 218},
		{"ret;", "ret", "expected ';'", 218},
		{"cells[16]", "cells[49160]", "too much shared memory", 218},
		{"%x0, [%at]", "%x0, [%at+8]", "global address out of bounds", 700},
		{"[%at], %x1", "[%at+-8], %x1", "line 26: global address out of bounds", 700},
		{"%x0, [%at]", "%x0, [%at+4]", "misaligned global address", 716},
		{"cells[16]", "cells[8]", "shared address out of bounds", 700},
		{".align 8", ".align 4", "misaligned shared address", 716},
		{"st.shared.f64 [%cell], %x0;", "", "shared memory is read before it is written", 719},
		{"bar.sync 0;", "", "line 24: race on shared memory", 719},
		{"ret;", "st.shared.f64 [%cell], %x1;", "race on shared memory", 719},
		{"ret;", "@%p bar.sync 0;", "not all threads reach the same barrier", 719},
	} {
		t.Run(c.complaint, func(t *testing.T) {
			onBareDriver(t, c.complaint, func(g gpu) {
				_, err := runSwap(t, g, strings.Replace(swapPTX, c.old, c.new, 1), 1, 2)
				wantStatus(t, err, c.status)
			})
		})
	}
}

func TestStandInCatchesMisuse(t *testing.T) {
	launch := func(gridY, threads int) func(*testing.T, gpu, address) error {
		return func(t *testing.T, g gpu, _ address) error {
			_, err := runSwap(t, g, swapPTX, gridY, threads)
			return err
		}
	}
	for _, c := range []struct {
		complaint string
		status    status
		misuse    func(t *testing.T, g gpu, oneValue address) error
	}{
		{"the grid is beyond the limits", 1, launch(maxCandidates+1, 2)},
		{"the block is beyond the limits", 1, launch(1, 3)},
		{"not pinned", 1, func(_ *testing.T, g gpu, at address) error { return g.upload(at, make([]float64, 1)) }},
		{"a copy is out of bounds", 1, func(_ *testing.T, g gpu, at address) error { return g.upload(at, make([]float64, 2)) }},
		{"copy is out of bounds", 1, func(t *testing.T, g gpu, at address) error {
			must(t, g.free(at))
			return g.download(make([]float64, 1), at)
		}},
		{"freeing what is not allocated", 1, func(t *testing.T, g gpu, at address) error {
			must(t, g.free(at))
			return g.free(at)
		}},
		{"no context current on the thread", 201, func(_ *testing.T, g gpu, at address) error {
			done := make(chan error)
			go func() { done <- g.free(at) }()
			return <-done
		}},
		{"a module is not loaded", 400, func(t *testing.T, g gpu, at address) error {
			m, err := loadSwap(g, swapPTX)
			must(t, errors.Join(err, m.unload()))
			return g.launch(m, 1, 1, 2, []uint64{uint64(at)})
		}},
	} {
		t.Run(c.complaint, func(t *testing.T) {
			onBareDriver(t, c.complaint, func(g gpu) {
				at, err := g.alloc(valueBytes)
				must(t, err)
				wantStatus(t, c.misuse(t, g, at), c.status)
			})
		})
	}
}

func TestStandInCatchesLeaks(t *testing.T) {
	onBareDriver(t, "1 streams, 2 allocations and 1 modules leaked", func(g gpu) {
		_, allocErr := g.alloc(valueBytes)
		_, loadErr := loadSwap(g, swapPTX)
		_, streamErr := g.openStream(1)
		must(t, errors.Join(allocErr, loadErr, streamErr))
	})
}

package main

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
)

// The stand-in interprets every thread, so these runs are small.
const (
	smallFamily = " --family pendulum --set horizon=0.4 --set step=[0.1,0.2] --set g=2 --set damping=4 "
	smallSearch = "train" + smallFamily + "--stages 2 --starts 2 --steps 2 --samples 32 "
	smallPaper  = "train" + smallFamily + "--method paper --steps 300 --samples 100 "
	// This looks like hours of work, and reaches its tolerance at once.
	longPaper = "train" + smallFamily + "--method paper --steps 1000000000 --samples 20000 --tolerance 1e300 --threads 1 "
)

func onStandIn(t *testing.T, o cudatest.Options) (*user, *cudatest.Driver) {
	u, gpu := newUser(t), cudatest.New(t, o)
	u.env = gpu.Env()
	return u, gpu
}

// sameAsCPU runs every kind of work on GPU 0 and on the CPU. After each run on the GPU it calls check.
func (u *user) sameAsCPU(check func()) {
	for _, line := range []string{smallPaper, smallSearch + "--embedded "} {
		want, got := u.ask(0, line+"--device cpu --out cpu.json"), u.ask(0, line+"--device 0 --require-gpu --out gpu.json")
		check()
		cpu, gpu := u.tableau("cpu.json"), u.tableau("gpu.json")
		if !strings.HasPrefix(gpu.Training.Device, "cuda:0") || got["device"] != gpu.Training.Device {
			u.Errorf("%s ran on %s and says %s", line, gpu.Training.Device, got["device"])
		}
		near := func(x, y float64) bool { return math.Abs(x-y) < 1e-6 }
		if !slices.EqualFunc(slices.Concat(append(gpu.A, gpu.B)...), slices.Concat(append(cpu.A, cpu.B)...), near) || !near(got["ratio"].(float64)/want["ratio"].(float64), 1) {
			u.Errorf("%s: b = %v with ratio %v, but on the CPU %v and %v", line, gpu.B, got["ratio"], cpu.B, want["ratio"])
		}
	}
	for _, line := range []string{"solve cpu.json --step 0.15 --samples 70 --trajectories", "solve cpu.json --rtol 1e-4 --samples 70", "eval cpu.json --samples 40"} {
		want, _ := u.run(0, line+" --device cpu")
		got, _ := u.run(0, line+" --device 0 --require-gpu")
		check()
		want, _, _ = strings.Cut(want, "Measured on cpu")
		if got, _, _ = strings.Cut(got, "Measured on cuda:0"); got != want {
			u.Errorf("%s:\n%s\nbut on the CPU:\n%s", line, got, want)
		}
	}
}

func TestTheStandInGPUAgreesWithTheCPU(t *testing.T) {
	u, gpu := onStandIn(t, cudatest.Options{})
	u.sameAsCPU(func() { gpu.CheckClean(t) })
}

func TestTheInstalledGPUAgreesWithTheCPU(t *testing.T) {
	u := newUser(t)
	if why := u.ask(0, "devices")["no_gpu"]; why != nil {
		t.Skip(why)
	}
	u.sameAsCPU(func() {})
}

func TestWithoutAGPU(t *testing.T) {
	if cudatest.Tagged() {
		t.Skip("the tagged build exits at start-up without a GPU")
	}
	for _, o := range []cudatest.Options{{NoDevice: true}, {FailInit: true}} {
		u, _ := onStandIn(t, o)
		out, log := u.run(0, smallSearch+"--device 0 --out mine.json")
		u.want(out, "on cpu (")
		if strings.Count(log, "warning") != 1 || !strings.Contains(log, "running on the CPU") || !strings.HasPrefix(u.tableau("mine.json").Training.Device, "cpu") {
			t.Errorf("%+v: %s", o, log)
		}
		u.run(1, smallSearch+"--device 0 --require-gpu")
		if u.ask(0, "devices")["no_gpu"] == nil {
			t.Errorf("%+v: devices gives no reason", o)
		}
	}
}

func TestChoosingAGPU(t *testing.T) {
	u, _ := onStandIn(t, cudatest.Options{Devices: 2})
	out, _ := u.run(0, "devices")
	u.want(out, "Stand-in GPU A, 4096 MiB, compute capability 7.5", "Stand-in GPU B")
	_, log := u.run(0, "solve rk4 --step 0.1 --samples 1 --device 1"+smallFamily)
	u.want(log, "cuda:1", "Stand-in GPU B")
	_, log = u.run(2, smallSearch+"--device 2")
	u.want(log, "Stand-in GPU A", "Stand-in GPU B")
}

func TestAutoUsesAGPUOnlyWhereItShouldPay(t *testing.T) {
	u, gpu := onStandIn(t, cudatest.Options{})
	for _, line := range []string{"train --out cpu.json", "eval cpu.json", "solve cpu.json --step 0.01", "inspect cpu.json",
		"solve rk4 --step 1e-5 --samples 1 --family vanderpol"} {
		_, log := u.run(0, line)
		u.want(log, "chose the CPU", "Stand-in GPU A")
		if r := gpu.Report(t); r.Modules+r.Launches > 0 {
			t.Errorf("%s used the GPU: %+v", line, r)
		}
	}
	out, log := u.run(0, longPaper)
	u.want(log, "chose cuda:0 Stand-in GPU A")
	u.want(out, "on cuda:0")
	gpu.CheckClean(t)
}

func TestAGPUThatDisagreesIsRefused(t *testing.T) {
	u, gpu := onStandIn(t, cudatest.Options{WrongResults: true})
	_, log := u.run(1, smallSearch+"--device 0")
	u.want(log, "CPU")
	gpu.CheckClean(t)
	out, log := u.run(0, longPaper)
	u.want(out+log, "on cpu (", "warning")
}

func TestAFailingGPUKeepsTheBestSoFar(t *testing.T) {
	u, gpu := onStandIn(t, cudatest.Options{})
	u.run(0, smallSearch+"--device 0")
	used := gpu.Report(t)
	late := func(calls int64) int { return int(calls) * 3 / 4 }
	for want, o := range map[string]cudatest.Options{
		"memory":              {FailAllocation: late(used.Allocations)},
		cudatest.RejectionLog: {RejectModule: late(used.Modules)},
		"launch":              {FailLaunch: late(used.Launches)},
	} {
		u, gpu := onStandIn(t, o)
		_, log := u.run(1, smallSearch+"--device 0 --out mine.json")
		u.want(strings.ToLower(log), want)
		gpu.CheckClean(t)
		if saved := u.tableau("mine.json"); !saved.Training.Interrupted || saved.Name != "pendulum-2" {
			t.Errorf("%+v: saved %s, %+v", o, saved.Name, saved.Training)
		}
	}
}

package main

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/cudatest"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// The stand-in interprets every thread, so these runs are small.
const (
	smallFamily = " --family pendulum --set horizon=0.4 --set step=[0.1,0.2] --set g=2 --set damping=4 "
	smallSearch = "train" + smallFamily + "--stages 2 --starts 2 --steps 2 --samples 32 "
	smallPaper  = "train" + smallFamily + "--method paper --steps 300 --samples 100 "
	// This looks like hours of work, and reaches its tolerance at once.
	longPaper = "train" + smallFamily + "--method paper --steps 1000000000 --samples 50000 --tolerance 1e300 "
)

func onStandIn(t *testing.T, o cudatest.Options) (*user, *cudatest.Driver) {
	u, gpu := newUser(t), cudatest.New(t, o)
	u.env = append(gpu.Env(), "GOMAXPROCS=2") // which "auto" weighs against the GPU
	return u, gpu
}

// everyFeature has each function and section of the language, and a switch in time.
const everyFeature = `horizon = 0.4
step = [0.1, 0.2]
[parameters]
k = "uniform(0.5, 1)"
times = [0, 0.15, 0.4]
doses = [0, 2, 1]
[functions]
"rate(v, c)" = "v/(c + v)"
[definitions]
arcs = "asin(x/4) + acos(x/4) + atan2(x, k) + asinh(x) + acosh(2 + x) + atanh(x/4)"
logs = "log10(1 + x) + log2(1 + x) + expm1(-x) + log1p(x) + exprel(x - k) + erf(x) + hypot(x, k) + cbrt(1 + x)"
jumps = "sign(k - 0.7) + heav(t - 0.25) + floor(3*k) + ceil(k) + mod(k, 0.3) + interp(t, times, doses)"
[initial]
x = "uniform(0.5, 1)"
y = 1e-3
[scales]
y = 1e-3
[equations]
x = "-rate(x, k) + (arcs + logs + jumps)/50"
y = "if(x > 0 and not t >= 0.3, -y*x, y)"
[outputs]
total = "x + y"
`

func coefficients(t *tableau.Tableau) []float64 {
	all := slices.Concat(slices.Concat(t.A...), t.B, t.BEmbedded)
	if t.Memory != nil {
		all = slices.Concat(all, slices.Concat(t.Memory.Slopes...), slices.Concat(t.Memory.States...))
	}
	return all
}

// sameAsCPU runs every kind of work on GPU 0 and on the CPU. After each run on the GPU it calls check.
func (u *user) sameAsCPU(check func()) {
	train := func(line, name string) {
		want := u.ask(0, line+" --device cpu --out "+name)
		got := u.ask(0, line+" --device 0 --require-gpu --out gpu-"+name)
		check()
		cpu, gpu := u.tableau(name), u.tableau("gpu-"+name)
		if !strings.HasPrefix(gpu.Training.Device, "cuda:0") || got["device"] != gpu.Training.Device {
			u.Errorf("%s ran on %s and says %s", line, gpu.Training.Device, got["device"])
		}
		near := func(x, y float64) bool { return math.Abs(x-y) < 1e-6 }
		if !slices.EqualFunc(coefficients(gpu), coefficients(cpu), near) || !near(got["ratio"].(float64)/want["ratio"].(float64), 1) {
			u.Errorf("%s: b = %v with ratio %v, but on the CPU %v and %v", line, gpu.B, got["ratio"], cpu.B, want["ratio"])
		}
	}
	train(smallPaper, "paper.json")
	train(smallSearch+"--embedded", "pair.json")
	train(smallSearch+"--memory 2 --set horizon=0.8", "memory.json")
	train(smallSearch+"--error 1e-4 --set horizon=0.8", "cheapest.json")

	u.write("features.toml", everyFeature)
	for _, line := range []string{
		"solve pair.json --step 0.15 --samples 70 --trajectories",
		"solve pair.json --rtol 1e-4 --samples 70",
		"solve memory.json --step 0.1 --every 0.2 --samples 70",
		"eval pair.json --samples 40",
		"solve dopri5 --family features.toml --rtol 1e-6 --every 0.1 --samples 40",
		"eval heun2 --family features.toml --samples 32",
	} {
		want, _ := u.run(0, line+" --device cpu")
		got, _ := u.run(0, line+" --device 0 --require-gpu")
		check()
		want, _, _ = strings.Cut(want, "Measured on cpu")
		got, _, _ = strings.Cut(got, "Measured on cuda:0")
		if got != want {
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

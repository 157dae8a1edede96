// The driver of the Go export. The test adds a file that fills plain and remembering.
package main

import (
	"fmt"
	"math"
	"strings"
)

type slope = func(t float64, y, dydt []float64)

type state interface {
	Reset()
	Step(f slope, t float64, y []float64, h float64)
}

var (
	plain       = map[string]func(f slope, t float64, y []float64, h float64, work []float64){}
	remembering = map[string]state{}
)

func run(name, problem, mode string, step func(f slope, t float64, y []float64, h float64)) {
	evaluations := 0
	f := func(t float64, y, dydt []float64) {
		evaluations++
		dydt[0], dydt[1] = y[1], 1.5*(1-y[0]*y[0])*y[1]-y[0]
		if problem == "forced" {
			dydt[0], dydt[1] = y[1]+t, math.Cos(3*t)-t*y[0]
		}
	}
	y, path := []float64{2, 0.5}, []float64{}
	for n := 0; n < 20; n++ {
		step(f, float64(n)*0.05, y, 0.05)
		path = append(path, y...)
	}
	fmt.Println(name, problem, mode, evaluations, strings.Trim(fmt.Sprint(path), "[]"))
}

func main() {
	for problem, work := range map[string][]float64{"autonomous": nil, "forced": make([]float64, 100)} {
		for name, step := range plain {
			run(name, problem, "fixed", func(f slope, t float64, y []float64, h float64) { step(f, t, y, h, work) })
		}
		for name, s := range remembering {
			run(name, problem, "fixed", s.Step)
			s.Reset()
			run(name, problem, "reset", s.Step)
			s.Step(func(float64, []float64, []float64) {}, 0, make([]float64, 2), 0.01)
			run(name, problem, "changed", s.Step)
			s.Step(func(float64, []float64, []float64) {}, 0, make([]float64, 3), 0.05) // another dimension
		}
	}
}

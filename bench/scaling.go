package main

import (
	"fmt"
	"math"
	"time"
)

// scaling shows how the cost of a step grows. With linear growth, the time per operation stays level.
func (b *bench) scaling() error {
	var labels []string
	var workloads []workload
	vary := func(label string, values []int, change func(w *workload, value int)) {
		for _, value := range values {
			w := vanDerPol
			change(&w, value)
			labels, workloads = append(labels, fmt.Sprintf(label, value)), append(workloads, w)
		}
	}
	dimension := func(family string) func(*workload, int) {
		return func(w *workload, d int) { w.family, w.set = family, fmt.Sprint("d=", d) }
	}
	vary("%d tasks", []int{1e3, 1e4, 1e5, 1e6}, func(w *workload, n int) { w.tasks = n })
	vary("%d stages", []int{2, 3, 4, 6, 8}, func(w *workload, n int) { w.stages = n })
	vary("y' = Ay, dimension %d", []int{1, 2, 4, 8, 16, 32}, dimension("dense"))
	vary("y' = By², dimension %d", []int{1, 32, 320}, dimension("diagonal"))

	b.row("", "%10s%12s%13s%16s%15s", "step", "start-up", "nodes of f", "operations", "per operation")
	for i, w := range workloads {
		start := time.Now()
		t, err := w.start()
		if err != nil {
			return err
		}
		startUp, p := time.Since(start).Seconds(), t.Loss.Routine.Program
		operations := p.Len() - p.Before
		times, err := b.fastest(0, t.steps(1+2e8/(operations*w.tasks)))
		if t.close(); err != nil {
			return err
		}
		b.row(labels[i], "%10s%12s%13d%16d%15s", duration(times[0]), duration(startUp), len(t.model.System().Nodes),
			operations, duration(times[0]/float64(operations*w.tasks)))
	}
	return b.beyondTheCache()
}

// beyondTheCache sets a step whose tasks fit in the processor's cache beside one with ten times as many.
func (b *bench) beyondTheCache() error {
	const tasksTimed = 4e6 // in a round, over all its steps
	var contenders []contender
	for _, tasks := range []int{1e5, 1e6} {
		w := vanDerPol
		w.tasks = tasks
		t, err := w.start()
		if err != nil {
			return err
		}
		defer t.close()
		contenders = append(contenders, t.steps(tasksTimed/tasks))
	}
	times, err := b.fastest(math.Inf(1), contenders...) // other tasks give other coefficients
	if err == nil {
		b.row("1,000,000 tasks over 100,000", "%9.1f times the time", times[1]/times[0])
	}
	return err
}

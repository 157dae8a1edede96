package main

import (
	"fmt"
	"runtime"
)

const manyTasks = 65_536

func (b *bench) step() error {
	if err := b.againstTorch(vanDerPol.tasks, 50); err != nil {
		return err
	}
	if err := b.againstTorch(manyTasks, 10); err != nil {
		return err
	}
	return b.againstOneCore()
}

// againstTorch gives both all cores, and checks that they hold the same coefficients after the steps.
func (b *bench) againstTorch(tasks, steps int) error {
	w := vanDerPol
	w.tasks = tasks
	t, err := w.start()
	if err != nil {
		return err
	}
	defer t.close()
	torch := b.torch(t, steps)
	defer torch.stop()
	times, err := b.fastest(1e-8, t.steps(steps), contender(torch.next).repeated(steps))
	if err == nil {
		b.ratio(fmt.Sprintf("%d tasks, against PyTorch", tasks), times[1], times[0])
	}
	return err
}

func (b *bench) againstOneCore() error {
	if runtime.GOMAXPROCS(0) < 2 {
		return nil
	}
	var contenders []contender
	for _, threads := range []int{1, 2} {
		w := vanDerPol
		w.tasks, w.threads = manyTasks, threads
		t, err := w.start()
		if err != nil {
			return err
		}
		defer t.close()
		contenders = append(contenders, t.steps(100))
	}
	times, err := b.fastest(0, contenders...)
	if err == nil {
		b.ratio(fmt.Sprintf("%d tasks, two cores against one", manyTasks), times[0], times[1])
	}
	return err
}

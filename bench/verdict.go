package main

import (
	"context"
	"math"
	"time"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/family"
)

// verdictRounds are few, since each is a whole run of training.
const verdictRounds = 5

// verdict times the default run before and after its judging begins.
func (b *bench) verdict() error {
	f, err := family.Load("vanderpol")
	if err != nil {
		return err
	}
	learning, judging := math.Inf(1), math.Inf(1)
	for range min(b.rounds, verdictRounds) {
		var turn time.Time
		o := engine.TrainOptions{Options: engine.Options{Device: "cpu", Seed: seed}, Progress: func(p engine.Progress) {
			if p.Phase == "judging" && turn.IsZero() {
				turn = time.Now()
			}
		}}
		start := time.Now()
		if _, err := engine.Train(context.Background(), f, o); err != nil {
			return err
		}
		learning, judging = min(learning, turn.Sub(start).Seconds()), min(judging, time.Since(turn).Seconds())
	}
	b.row("judging, over learning", "%9.2f×   %s against %s", judging/learning, duration(judging), duration(learning))
	return nil
}

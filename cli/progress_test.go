package cli

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rknn-gpu/rknn-gpu/engine"
)

// watched runs work in simulated time, and returns all that it showed.
func watched(t *testing.T, command string, columns int, work func(c *console)) string {
	var screen strings.Builder
	synctest.Test(t, func(t *testing.T) {
		c := &console{out: &checkedWriter{Writer: &screen}, log: &screen, progress: newProgress(&screen)}
		c.progress.columns = columns
		_, stop := c.watch(t.Context(), []string{command})
		defer stop()
		work(c)
	})
	return screen.String()
}

func TestNoStepIsSilent(t *testing.T) {
	got := watched(t, "solve", 0, func(c *console) {
		time.Sleep(2050 * time.Millisecond)
		for second := range 5 {
			c.progress.show(engine.Progress{Phase: "solving", Fraction: float64(second) / 8})
			time.Sleep(time.Second)
		}
		c.progress.begin("writing the report")
		time.Sleep(2 * time.Second)
	})
	const want = `  0% starting, 2 s so far
 12% solving, about 10 s left
 37% solving, about 6 s left
  0% writing the report, 8 s so far
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestOnlyTrainingLogsAQuickRun(t *testing.T) {
	for command, want := range map[string]string{"eval": "", "train": "  0% first\n 50% second\n"} {
		got := watched(t, command, 0, func(c *console) {
			c.progress.show(engine.Progress{Phase: "first"})
			c.progress.show(engine.Progress{Phase: "first", Fraction: 0.25})
			time.Sleep(leastSample / 2)
			c.progress.show(engine.Progress{Phase: "second", Fraction: 0.5})
		})
		if got != want {
			t.Errorf("%s showed %q, want %q", command, got, want)
		}
	}
}

func TestANewPieceOfWorkHasItsOwnPace(t *testing.T) {
	got := watched(t, "train", 0, func(c *console) {
		c.progress.show(engine.Progress{Phase: "training"})
		time.Sleep(time.Minute)
		c.progress.show(engine.Progress{Phase: "training", Fraction: 1})
		c.progress.show(engine.Progress{Phase: "judging"})
		time.Sleep(time.Second)
		c.progress.show(engine.Progress{Phase: "judging", Fraction: 0.25})
		time.Sleep(1050 * time.Millisecond)
	})
	if !strings.HasSuffix(got, " 25% judging, about 6 s left\n") {
		t.Errorf("got\n%s", got)
	}
}

func TestTheBarSharesNoLineWithOtherOutput(t *testing.T) {
	const writers, rounds = 3, 20
	screen := watched(t, "train", 60, func(c *console) {
		var group sync.WaitGroup
		for range writers {
			group.Go(func() {
				for round := range rounds {
					c.progress.show(engine.Progress{Phase: "searching", Fraction: float64(round) / rounds, Ratio: 0.5})
					time.Sleep(barInterval)
					c.warn("careful")
				}
			})
		}
		group.Wait()
		fmt.Fprint(c.out, "the ")
		time.Sleep(time.Second)
		fmt.Fprintln(c.out, "result")
		time.Sleep(time.Second)
	})
	var visible []string
	for line := range strings.SplitSeq(screen, "\n") {
		var cells []rune
		for overlay := range strings.SplitSeq(line, "\r") {
			text := []rune(overlay)
			cells = append(text, cells[min(len(cells), len(text)):]...)
		}
		visible = append(visible, strings.TrimSpace(string(cells)))
	}
	want := strings.Repeat("warning: careful\n", writers*rounds) + "the result\n"
	if got := strings.Join(visible, "\n"); got != want || !strings.Contains(screen, "█") {
		t.Errorf("the terminal shows\n%s", got)
	}
}

func TestRoughTimes(t *testing.T) {
	for seconds, want := range map[float64]string{0.2: "1 s", 99: "99 s", 600: "10 min", 9000: "2.5 h", 864000: "10 days"} {
		if got := roughly(seconds); got != want {
			t.Errorf("%v s is %q, want %q", seconds, got, want)
		}
	}
}

func TestTheTimeLeftFollowsAChangeOfPace(t *testing.T) {
	var p pace
	now, fraction := time.Unix(0, 0), 0.0
	for _, rate := range []float64{0.02, 0.001} {
		for second := range 30 {
			now, fraction = now.Add(time.Second), fraction+rate
			p.record(now, fraction, second == 0)
		}
		want := (1 - fraction) / rate
		if got, known := p.secondsLeft(now, fraction); !known || math.Abs(got/want-1) > 1e-9 {
			t.Errorf("at a rate of %v, %v s are left, want %v", rate, got, want)
		}
	}
}

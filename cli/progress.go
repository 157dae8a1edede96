package cli

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"reflect"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/rknn-gpu/rknn-gpu/engine"
	"github.com/rknn-gpu/rknn-gpu/internal/effort"
)

const (
	quietStart   = 1500 * time.Millisecond // a command that ends sooner needs no progress
	lineInterval = 2 * time.Second         // keeps a log short
	barInterval  = 100 * time.Millisecond  // looks smooth; also the heartbeat

	barWidth       = 16
	defaultColumns = 80
)

// progress draws a bar on a terminal, and writes a line now and then elsewhere.
// It is safe for concurrent use.
type progress struct {
	w       io.Writer
	columns int // 0 unless w is a terminal

	mutex      sync.Mutex
	started    time.Time
	due        time.Time // of the next line or bar
	everyPhase bool      // a new phase does not wait to be due
	latest     engine.Progress
	pace       pace
	drawn      int  // columns of the bar now showing
	midLine    bool // other output has left its line open
}

func newProgress(w io.Writer) *progress {
	now := time.Now()
	p := &progress{w: w, started: now, due: now.Add(quietStart), latest: engine.Progress{Phase: "starting"}}
	if !isTerminal(w) {
		return p
	}
	p.columns, _, _ = term.GetSize(int(w.(*os.File).Fd()))
	if p.columns < 2 {
		p.columns = defaultColumns
	}
	return p
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// show takes a report from the engine.
func (p *progress) show(now engine.Progress) {
	isNew := p.update(now)
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if isNew && p.everyPhase {
		p.due = time.Now()
	}
	p.drawIfDue()
}

// update records how far the work is, for the next beat to show.
func (p *progress) update(now engine.Progress) (newPhase bool) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	newPhase = now.Phase != p.latest.Phase
	p.pace.record(time.Now(), now.Fraction, newPhase)
	p.latest = now
	return newPhase
}

// begin names work that does not report how far it is.
func (p *progress) begin(phase string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.latest = engine.Progress{Phase: phase}
	p.pace = pace{}
}

// following returns a context whose work, which should take about this effort, is shown as a phase of its own.
func (p *progress) following(ctx context.Context, phase string, expected float64) context.Context {
	var forecast effort.Forecast
	forecast.Begin(effort.Plan{Ahead: expected}, 0)
	p.update(engine.Progress{Phase: phase})
	return effort.WithMeter(ctx, func(work float64) {
		forecast.Spend(work)
		p.update(engine.Progress{Phase: phase, Fraction: forecast.Fraction()})
	})
}

// beat repeats the latest report until stop is called, so that no step of the work is silent.
func (p *progress) beat() (stop func()) {
	done := make(chan struct{})
	var heart sync.WaitGroup
	heart.Go(func() {
		ticks := time.Tick(barInterval)
		for {
			select {
			case <-done:
				return
			case <-ticks:
				p.mutex.Lock()
				p.drawIfDue()
				p.mutex.Unlock()
			}
		}
	})
	return func() {
		close(done)
		heart.Wait()
		p.clear()
	}
}

func (p *progress) drawIfDue() {
	now := time.Now()
	if now.Before(p.due) || p.midLine {
		return
	}
	if p.columns == 0 {
		p.due = now.Add(lineInterval)
		fmt.Fprintln(p.w, p.describe(now))
		return
	}
	p.due = now.Add(barInterval / 2) // so that a beat is never just too early
	filled := int(barWidth * p.fraction())
	bar := []rune(strings.Repeat("█", filled) + strings.Repeat("░", barWidth-filled) + " " + p.describe(now))
	bar = bar[:min(len(bar), p.columns-1)]
	fmt.Fprintf(p.w, "\r%-*s", p.drawn, string(bar))
	p.drawn = len(bar)
}

func (p *progress) fraction() float64 {
	if p.latest.Fraction > 0 { // and not NaN
		return min(1, p.latest.Fraction)
	}
	return 0
}

// describe puts the time before the details, which a narrow terminal cuts off.
func (p *progress) describe(now time.Time) string {
	line := fmt.Sprintf("%3.0f%% %s", math.Floor(100*p.fraction()), p.latest.Phase)
	elapsed := now.Sub(p.started)
	if left, known := p.pace.secondsLeft(now, p.fraction()); known {
		line += ", about " + roughly(left) + " left"
	} else if elapsed >= quietStart {
		line += ", " + roughly(elapsed.Seconds()) + " so far"
	}
	switch r := p.latest; {
	case r.Ratio > 0:
		line += fmt.Sprintf(", step %d, error %.3g of the best classical", r.Step, r.Ratio)
	case r.Gamma > 0:
		line += fmt.Sprintf(", step %d, γ %.3g, Taylor loss %.2g", r.Step, r.Gamma, r.TaylorLoss)
	}
	return line
}

// clear removes the bar, so that other output can take its line.
func (p *progress) clear() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.erase()
}

func (p *progress) erase() {
	if p.drawn > 0 {
		fmt.Fprintf(p.w, "\r%*s\r", p.drawn, "")
		p.drawn = 0
	}
}

// besideProgress writes where the progress shows, without the two ever sharing a line.
type besideProgress struct {
	w        io.Writer
	progress *progress
}

func (b besideProgress) Write(text []byte) (int, error) {
	p := b.progress
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.erase()
	if len(text) > 0 {
		p.midLine = text[len(text)-1] != '\n'
	}
	return b.w.Write(text)
}

type consoleKey struct{}

// watch shows the progress of an arranged command line until stop is called.
func (c *console) watch(ctx context.Context, args []string) (watched context.Context, stop func()) {
	p := c.progress
	p.everyPhase = args[0] == "train" || args[0] == "reproduce" // their phases are a record of the run
	c.log = besideProgress{w: c.log, progress: p}
	if out, ok := c.out.(*checkedWriter); ok && sameDestination(out.Writer, p.w) {
		out.Writer = besideProgress{w: out.Writer, progress: p}
	}
	return context.WithValue(ctx, consoleKey{}, c), p.beat()
}

// consoleOf returns the console that watches a context, or one that shows nothing.
func consoleOf(ctx context.Context) *console {
	if c, ok := ctx.Value(consoleKey{}).(*console); ok {
		return c
	}
	return &console{out: io.Discard, log: io.Discard, progress: newProgress(io.Discard)}
}

// sameDestination tells whether two writers lead to one terminal, pipe, file or buffer.
func sameDestination(a, b io.Writer) bool {
	first, firstIsFile := a.(*os.File)
	second, secondIsFile := b.(*os.File)
	if !firstIsFile || !secondIsFile {
		return reflect.ValueOf(a).Comparable() && a == b
	}
	firstInfo, firstErr := first.Stat()
	secondInfo, secondErr := second.Stat()
	return firstErr == nil && secondErr == nil && os.SameFile(firstInfo, secondInfo)
}

package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/rknn-gpu/rknn-gpu/engine"
)

// progress draws a bar on a terminal, and writes a line now and then elsewhere.
type progress struct {
	w       io.Writer
	columns int // 0 unless w is a terminal
	drawn   int // columns of the bar now showing
	phase   string
	shown   time.Time
}

func newProgress(w io.Writer) *progress {
	p := &progress{w: w}
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		if p.columns, _, _ = term.GetSize(int(file.Fd())); p.columns < 2 {
			p.columns = 80
		}
	}
	return p
}

func (p *progress) show(now engine.Progress) {
	interval := 2 * time.Second
	if p.columns > 0 {
		interval = 50 * time.Millisecond
	}
	if now.Phase == p.phase && time.Since(p.shown) < interval {
		return
	}
	p.phase, p.shown = now.Phase, time.Now()
	line := fmt.Sprintf("%3.0f%% %s", 100*now.Fraction, now.Phase)
	if now.Ratio > 0 {
		line += fmt.Sprintf(", step %d, error %.3g of the best classical", now.Step, now.Ratio)
	} else if now.Gamma > 0 {
		line += fmt.Sprintf(", step %d, γ %.3g, Taylor loss %.2g", now.Step, now.Gamma, now.TaylorLoss)
	}
	if p.columns == 0 {
		fmt.Fprintln(p.w, line)
		return
	}
	const width = 16
	filled := min(width, int(width*now.Fraction))
	bar := []rune(strings.Repeat("█", filled) + strings.Repeat("░", width-filled) + " " + line)
	bar = bar[:min(len(bar), p.columns-1)]
	fmt.Fprintf(p.w, "\r%-*s", p.drawn, string(bar))
	p.drawn = len(bar)
}

// clear removes the bar, so that other output can take its line.
func (p *progress) clear() {
	if p.drawn > 0 {
		fmt.Fprintf(p.w, "\r%*s\r", p.drawn, "")
		p.drawn = 0
	}
}

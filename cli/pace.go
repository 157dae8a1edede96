package cli

import (
	"fmt"
	"time"
)

const (
	leastSample = 500 * time.Millisecond // of work, before its pace says anything
	markGap     = 100 * time.Millisecond // keeps the marks few

	// The pace is that of the present phase, but of at least shortWindow. In a long phase it is that of
	// the last longWindow, or of the last part of the phase if that is longer.
	shortWindow, longWindow = 2 * time.Second, 10 * time.Second
	recentPart              = 3
)

// pace tells the time left from how fast a piece of work has lately gone.
type pace struct {
	marks      []mark // the oldest first
	phaseStart time.Time
}

type mark struct {
	at       time.Time
	fraction float64
}

// record takes a fraction that falls for the start of another piece of work.
func (p *pace) record(now time.Time, fraction float64, newPhase bool) {
	if len(p.marks) == 0 || fraction < p.marks[len(p.marks)-1].fraction {
		*p = pace{marks: []mark{{at: now, fraction: fraction}}, phaseStart: now}
	}
	if newPhase {
		p.phaseStart = now
	}
	if now.Sub(p.marks[len(p.marks)-1].at) >= markGap {
		p.marks = append(p.marks, mark{at: now, fraction: fraction})
	}
	inPhase := now.Sub(p.phaseStart)
	window := max(shortWindow, min(inPhase, longWindow), inPhase/recentPart)
	for len(p.marks) > 1 && p.marks[1].fraction < fraction {
		age := now.Sub(p.marks[1].at)
		// Near the end, a glance further back than ahead would hide that the work has slowed.
		farBack := age >= shortWindow && fraction-p.marks[1].fraction > 1-fraction
		if age < window && !farBack {
			break
		}
		p.marks = p.marks[1:]
	}
}

// secondsLeft assumes that the rest goes as fast.
func (p *pace) secondsLeft(now time.Time, fraction float64) (seconds float64, known bool) {
	if len(p.marks) == 0 {
		return 0, false
	}
	spent, gained := now.Sub(p.marks[0].at), fraction-p.marks[0].fraction
	if spent < leastSample || gained <= 0 || fraction >= 1 {
		return 0, false
	}
	return spent.Seconds() * (1 - fraction) / gained, true
}

// roughly writes a time in the largest unit that leaves about two digits.
func roughly(seconds float64) string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch {
	case seconds < 100:
		return fmt.Sprintf("%.0f s", max(1, seconds))
	case seconds < 100*minute:
		return fmt.Sprintf("%.0f min", seconds/minute)
	case seconds < 2*day:
		return fmt.Sprintf("%.1f h", seconds/hour)
	}
	return fmt.Sprintf("%.0f days", seconds/day)
}

package chart

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// Axis spans the finite values that it is given.
type Axis struct {
	Label string
	Log   bool
	// Least and Most, unless equal, bound the values that count for the span, so
	// that one line that blows up does not flatten the others.
	Least, Most float64
}

// place returns a value's coordinate. Logarithms are taken here, since gonum's
// logarithmic scale panics on 0.
func (a Axis) place(value float64) float64 {
	if a.Log {
		return math.Log10(value)
	}
	return value
}

// largest leaves room for margins below the largest float64.
const largest = 1e300

// has reports whether the value has a place.
func (a Axis) has(value float64) bool { return math.Abs(a.place(value)) < largest }

type span struct{ low, high float64 }

func (s span) width() float64 { return s.high - s.low }

// widened returns a span with the same middle and at least that width.
func (s span) widened(width float64) span {
	more := max(0, width-s.width()) / 2
	return span{s.low - more, s.high + more}
}

func (a Axis) span(values []float64) span {
	s := span{math.Inf(1), math.Inf(-1)}
	for _, value := range values {
		if !a.has(value) {
			continue
		}
		if a.Least != a.Most {
			value = min(max(value, a.Least), a.Most)
		}
		s = span{min(s.low, a.place(value)), max(s.high, a.place(value))}
	}
	if s.low > s.high {
		s = span{0, 1}
	}
	least := 0.7 // decades, or units about 0
	if size := max(-s.low, s.high); !a.Log && size > 1/largest {
		least = 1e-3 * size // keeps the labels short
	}
	return s.widened(max(least, 1.08*s.width()))
}

func (a Axis) apply(to *plot.Axis, s span) {
	to.Min, to.Max, to.Padding, to.Width = s.low, s.high, 0, 0
	to.Label.Text, to.Label.Padding = a.Label, 4
	to.Label.TextStyle.Font, to.Label.TextStyle.Color = sans(fontSize), ink
	to.Tick.Label.Font, to.Tick.Label.Color, to.Tick.Label.Handler = sans(fontSize), faint, powers{plot.DefaultTextHandler}
	to.Tick.Length, to.Tick.Color = 4, frame
	to.Tick.Marker = plot.TickerFunc(evenTicks)
	if a.Log {
		to.Tick.Marker = plot.TickerFunc(decadeTicks)
	}
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that is at least x.
func roundStep(x float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(x)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*unit >= x {
			return factor * unit
		}
	}
	return 10 * unit
}

func evenTicks(low, high float64) (ticks []plot.Tick) {
	step := roundStep((high - low) / 6)
	for i := int(math.Ceil(low / step)); float64(i)*step <= high; i++ {
		value := float64(i) * step
		ticks = append(ticks, plot.Tick{Value: value, Label: minus(strconv.FormatFloat(value, 'g', 6, 64))})
	}
	return ticks
}

// decadeTicks takes and gives logarithms. It labels fewer decades when there are
// many, and points between them when there are few.
func decadeTicks(low, high float64) (ticks []plot.Tick) {
	every, decimal := int(math.Ceil((high-low)/7.5)), low > -4 && high < 5
	labelled := "1"
	if high-low < 0.9 {
		labelled = "12357"
	} else if high-low < 2 {
		labelled = "125"
	} else if high-low < 2.9 && decimal {
		labelled = "13"
	}
	for decade := int(math.Floor(low)); decade <= int(high); decade++ {
		for digit := 1; digit <= 9 && decade%every == 0; digit++ {
			tick := plot.Tick{Value: float64(decade) + math.Log10(float64(digit))}
			if tick.Value < low || tick.Value > high || digit > 1 && high-low > 4 {
				continue
			}
			if strings.Contains(labelled, strconv.Itoa(digit)) {
				tick.Label = decadeLabel(digit, decade, decimal)
			}
			ticks = append(ticks, tick)
		}
	}
	return ticks
}

func decadeLabel(digit, decade int, decimal bool) string {
	switch {
	case decimal || decade == 0 || decade == 1:
		return strconv.FormatFloat(float64(digit)*math.Pow10(decade), 'f', max(0, -decade), 64)
	case digit == 1:
		return minus(fmt.Sprintf("10^%d", decade))
	}
	return minus(fmt.Sprintf("%d×10^%d", digit, decade))
}

func minus(number string) string { return strings.ReplaceAll(number, "-", "−") }

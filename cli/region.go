package cli

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/stability"
)

const (
	outlineRays = 37 // one every five degrees
	// A character is about twice as tall as wide, so its two halves are square pixels.
	regionColumns, regionRows = 48, 10
)

// printRegion draws the upper half of a stability region, to fit its outline.
func printRegion(w io.Writer, r stability.Recurrence, outline [][2]float64) {
	if outline == nil {
		return
	}
	var left, right, top float64
	for _, point := range outline {
		left, right, top = min(left, point[0]), max(right, point[0]), max(top, point[1])
	}
	pixel := max((right-left)/regionColumns, top/(2*regionRows))
	first, last := int(math.Floor(left/pixel)), int(math.Ceil(right/pixel))
	stable := func(column, row int) int {
		if r.Stable(complex(float64(column)*pixel, (float64(row)+0.5)*pixel)) {
			return 1
		}
		return 0
	}
	fmt.Fprintf(w, "\nStability region of z = hλ: its upper half, drawn up to %.3gi\n", top)
	for row := int(math.Round(top/(2*pixel))) - 1; row >= 0; row-- {
		var line strings.Builder
		for column := first; column <= last; column++ {
			line.WriteRune([]rune(" ▄▀█")[stable(column, 2*row)+2*stable(column, 2*row+1)])
		}
		fmt.Fprintf(w, "  %s\n", strings.TrimRight(line.String(), " "))
	}
	fmt.Fprintf(w, "  ┬%s┬%s\n", strings.Repeat("─", max(0, -first-1)), strings.Repeat("─", last))
	fmt.Fprintf(w, "  %-*s0\n", -first, fmt.Sprintf("%.3g ", float64(first)*pixel))
}

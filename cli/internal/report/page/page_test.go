package page

import (
	"math"
	"testing"
)

func TestNumber(t *testing.T) {
	for x, want := range map[float64]string{0: "0", 0.11649: "0.116", -1.5: "−1.5", 18512: "18500", 3.754e-5: "3.75e−5",
		1e-300: "1e−300", 6.46e27: "6.46e27", math.Inf(1): "∞"} {
		if got := Number(x); got != want {
			t.Errorf("Number(%v) = %q, want %q", x, got, want)
		}
	}
}

package cli

import (
	"math"
	"strings"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/tableau"
)

func TestInspectJudgesZeroStability(t *testing.T) {
	starter, _ := tableau.Classical("rk4")
	for state, want := range map[float64]string{0.5: "0.5, zero-stable", 1: "1, on the unit circle", 5: "5, NOT zero-stable"} {
		method := &tableau.Tableau{A: [][]float64{{0}}, B: []float64{1 + state},
			Memory: &tableau.Memory{Slopes: [][]float64{{0}, {0}}, States: [][]float64{{0}, {state}}, Starter: starter}}
		var out strings.Builder
		inspect(method).print(&out)
		for _, part := range []string{want, "1 stage, memory 1", "at most order 5", "y[n-1]"} {
			if !strings.Contains(out.String(), part) {
				t.Errorf("no %q in\n%s", part, &out)
			}
		}
		if drawn := strings.Contains(out.String(), "█"); drawn != (state < 1) {
			t.Errorf("the region is drawn: %v in\n%s", drawn, &out)
		}
	}
}

func TestEulersRegionIsADisc(t *testing.T) {
	euler, _ := tableau.Classical("euler")
	r := inspect(euler)
	for _, z := range r.Region {
		if radius := math.Hypot(z[0]+1, z[1]); math.Abs(radius-1) > 1e-8 {
			t.Errorf("the edge has %v", z)
		}
	}
	var out strings.Builder
	printRegion(&out, r.recurrence(), r.Region)
	pixels := 2*strings.Count(out.String(), "█") + strings.Count(out.String(), "▄")
	if halfDisc := math.Pi / 2 * (2 * regionRows) * (2 * regionRows); len(r.Region) != outlineRays || math.Abs(float64(pixels)/halfDisc-1) > 0.02 {
		t.Errorf("%d pixels, want about %.0f:\n%s", pixels, halfDisc, &out)
	}
}

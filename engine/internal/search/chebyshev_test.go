package search

import (
	"math"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// With the usual damping the interval is about 0.653·(s² − 1).
func TestChebyshevMethodsHaveOrderTwoAndTheirLongInterval(t *testing.T) {
	for stages := 3; stages <= scheme.MaxStages; stages++ {
		for i, theta := range stabilised(scheme.Plain(stages)) {
			analysis := testbed.Unpack(scheme.Method{Packed: scheme.Of(scheme.Plain(stages), theta)}).Analyze()
			share := float64(analysis.RealStability) / float64(stages*stages-1)
			if analysis.ClassicalOrder != 2 || i == 0 && math.Abs(share-0.69) > 0.09 || share < 0.3 {
				t.Errorf("%d stages, damping %g: order %d, interval %g", stages, dampings[i], analysis.ClassicalOrder, analysis.RealStability)
			}
		}
	}
}

package familyfile_test

import (
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

func TestSizeForGivesNearlyTheShare(t *testing.T) {
	for name, size := range map[string]string{"dense": "d=40", "diagonal": "d=400"} {
		m := testbedtest.Family(t, name, size)
		for _, share := range []float64{0.1, 0.5, 0.9} {
			shrunk, err := m.Set(m.SizeFor(share))
			if err != nil {
				t.Fatal(err)
			}
			if got := float64(len(shrunk.System().Nodes)) / float64(len(m.System().Nodes)); got > share || got < 0.8*share {
				t.Errorf("%s for a share of %v has %v of its operations", name, share, got)
			}
		}
	}
	if size := testbedtest.Family(t, "pendulum").SizeFor(0.5); size != "" {
		t.Errorf("a family without sizes gets %q", size)
	}
}

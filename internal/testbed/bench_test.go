package testbed_test

import (
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

// BenchmarkPaths times the truth of 256 tasks on the ten grids of the error ratio: for new tasks, and again for the same.
func BenchmarkPaths(b *testing.B) {
	for _, family := range []string{"vanderpol", "kepler", "duffing"} {
		p := testbedtest.New(b, family)
		counts, known := p.Counts(testbed.Sizes), p.Draw(familyfile.Test, 0, 256)
		known.Paths(counts)
		b.Run(family+"/first", func(b *testing.B) {
			for b.Loop() {
				batch := p.Draw(familyfile.Test, 0, 256)
				batch.Paths(counts)
				batch.Free()
			}
		})
		b.Run(family+"/again", func(b *testing.B) {
			for b.Loop() {
				known.Paths(counts)[0].Free()
			}
		})
	}
}

package search

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

func TestThinnedStepSizesKeepTheirEndsAndTheirWeight(t *testing.T) {
	var all stepSizes
	for steps := 1; steps <= 10; steps++ {
		all.add(testbed.Grid{Steps: steps, H: 1 / float64(steps)}, float64(steps))
	}
	for n := 1; n <= 10; n++ {
		few := all.thinned(n)
		if len(few.grids) != n || floats.Sum(few.weights) != 55 || few.grids[0].Steps != 1 || n > 1 && few.grids[n-1].Steps != 10 {
			t.Errorf("%d of them are %+v", n, few)
		}
	}
}

func TestTheLargestSearchKeepsItsJacobiansBounded(t *testing.T) {
	p := testbedtest.New(t, "diagonal", "d=4096")
	for _, shape := range []scheme.Shape{scheme.Plain(3), scheme.Plain(8), {Stages: 8, Memory: 4}} {
		var sizes stepSizes
		for _, grid := range p.Grids(p.Counts(testbed.Sizes)) {
			sizes.add(grid, 1)
		}
		c := curriculum{explore: sizes, refine: sizes, choose: sizes}.affordable(p, shape)
		pl := newPlan(p, Config{Shape: shape, Samples: 1 << 20}, c.explore.grids, c.refine.grids)
		trajectories := max(pl.exploreTasks*len(c.explore.grids), pl.polishTasks*len(c.refine.grids))
		if values := trajectories * trajectoryRows(p, shape) * shape.Len(); values > jacobianValues {
			t.Errorf("%+v holds %d values", shape, values)
		}
	}
}

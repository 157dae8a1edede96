package search

import "github.com/rknn-gpu/rknn-gpu/internal/testbed"

// LongestSeries returns the order of the kernel that a required family order takes, or 0 if it takes none.
func (c Config) LongestSeries() int {
	if c.Order <= max(1, c.ClassicalOrder) {
		return 0
	}
	return seriesLength(c.Order)
}

// Rehearse compiles the longest kernel of a search, to tell whether it is too long. The testbed keeps it for the search.
func Rehearse(p *testbed.Testbed, c Config) error {
	if length := c.LongestSeries(); length > 0 {
		seriesRoutine(p, kindTangent, c.Shape, length, groupWidth(p, c.Shape, seriesOperations(p, c.Shape, length)))
	} else {
		trajectoryRoutine(p, kindTangent, c.Shape, groupWidth(p, c.Shape, tangentOperations(p, c.Shape)))
	}
	return p.Session.Err()
}

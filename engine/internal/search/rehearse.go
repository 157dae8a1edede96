package search

import "github.com/rknn-gpu/rknn-gpu/internal/testbed"

// Rehearse compiles the longest kernel of a search, to tell whether it is too long. The testbed keeps it for the search.
func Rehearse(p *testbed.Testbed, c Config) error {
	if c.Order > max(1, c.ClassicalOrder) {
		length := seriesLength(c.Order)
		seriesRoutine(p, kindTangent, c.Shape, length, groupWidth(p, c.Shape, seriesOperations(p, c.Shape, length)))
	} else {
		trajectoryRoutine(p, kindTangent, c.Shape, groupWidth(p, c.Shape, tangentOperations(p, c.Shape)))
	}
	return p.Session.Err()
}

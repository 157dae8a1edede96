// Package score measures methods against the published ones. A Course is a set of tasks with their
// true solutions. Its Measure compares methods at equal steps, and a Race compares their cost at equal error.
package score

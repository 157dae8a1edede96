package testbed

import (
	"cmp"

	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

// What follows forecasts the effort of the testbed's work, for progress alone.

// StepLength returns about the instructions in a step of so many stages.
func (p *Testbed) StepLength(stages int) float64 {
	return float64(stages) * (p.slopeLength() + float64((stages+1)*p.Dimension())/2)
}

// StepEffort returns that of so many steps in all, over tasks and methods.
func (p *Testbed) StepEffort(stages int, steps float64) float64 {
	return effort.Run(p.StepLength(stages), steps)
}

// KernelEffort returns that of compiling a kernel with so many stages.
func (p *Testbed) KernelEffort(stages int) float64 { return kernelEffort(p.StepLength(stages)) }

// TruthKernelEffort returns that of compiling the true solution's kernel.
func (p *Testbed) TruthKernelEffort() float64 { return kernelEffort(p.seriesLength()) }

// kernelEffort allows for a program's being written twice, the first time at twice its fused length.
func kernelEffort(length float64) float64 {
	const writings = 4
	return effort.Finish(length) + effort.Write(writings*length)
}

// TruthEffort returns that of the true solutions of so many tasks across the horizon, with paths of so many points in all.
func (p *Testbed) TruthEffort(tasks, points int) float64 {
	substeps := p.substeps(tasks)
	return p.SubstepEffort(substeps) + effort.Move(substeps*float64(recordHeight(p.Dimension()))) + p.PathEffort(tasks, points)
}

// MayKeepSolution guesses whether a batch of so many tasks will keep its true solution.
func (p *Testbed) MayKeepSolution(tasks int) bool {
	return p.substeps(tasks)*float64(recordHeight(p.Dimension())) <= float64(mostKept(tasks))
}

// substeps returns about those of so many tasks across the horizon.
func (p *Testbed) substeps(tasks int) float64 {
	const usual = 2 // for each of the family's largest steps, until they have been counted
	return float64(tasks) * cmp.Or(p.substepRate*p.Family.Horizon(), float64(usual*p.Counts(Sizes)[0]))
}

// SubstepEffort returns that of so many substeps of the true solution, over all tasks.
func (p *Testbed) SubstepEffort(substeps float64) float64 {
	return effort.Run(p.seriesLength(), substeps)
}

// PathEffort returns that of paths from a true solution that is at hand.
func (p *Testbed) PathEffort(tasks, points int) float64 {
	return effort.Move(float64(tasks) * float64(points) * float64(p.Dimension()))
}

// seriesLength returns about the instructions in a substep of the true solution.
func (p *Testbed) seriesLength() float64 {
	const (
		terms   = truthOrder + 1
		product = terms * (terms + 1) / 2
		checks  = 4 // evaluations of f, or of its rounding error
	)
	length := checks*p.slopeLength() + float64(p.operationsBeside())
	for _, n := range p.System.Nodes {
		switch {
		case isFixed(n):
		case p.isLinear(n):
			length += terms / 2.0 // products and sums fuse
		case n.Op == ode.Mul, n.Op == ode.Div:
			length += product
		default:
			length += 2 * product // a function, and its derivative's series
		}
	}
	return length
}

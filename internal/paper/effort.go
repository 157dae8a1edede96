package paper

import (
	"github.com/rknn-gpu/rknn-gpu/internal/effort"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

const (
	// A value and its gradient cost this multiple of the value alone.
	gradientFactor = 3
	// A series of order k costs about k² steps over this, since h = 0 removes most of it.
	seriesDivisor = 16
	// LaunchesPerStep are the loss, its sums, and Adam.
	LaunchesPerStep = 3
)

// Passes returns about how many of the method's own steps cost what one task's loss and gradient do.
func (c Config) Passes() float64 {
	return gradientFactor * (float64(c.LossSteps) + float64(c.Order*c.Order)/seriesDivisor)
}

// Efforts forecasts NewLoss, and one step of training.
func Efforts(p *testbed.Testbed, c Config) (labelling, step float64) {
	const (
		leastSubsteps = 4 // that a launch of the true solution takes
		copies        = 4 // of each term of a task's series, to and from the device
	)
	labelling = (1+c.Passes())*p.KernelEffort(c.Stages) + p.PathEffort(c.Samples, copies*c.Order) +
		p.SubstepEffort(float64(c.Samples)*float64(leastSubsteps+c.LossSteps))
	return labelling, effort.Run(c.Passes()*p.StepLength(c.Stages), float64(c.Samples)) + LaunchesPerStep*effort.Run(0, 0)
}

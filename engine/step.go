package engine

import "math"

// dividesTolerance is the relative gap that is only the rounding of a step or a horizon as it was typed.
const dividesTolerance = 1e-9

// cutToWholeSteps ends the horizon at the last whole step of a family that has one step size, so
// that the step is used exactly: a method fitted to h/0.9 can be far worse at h. Call it before any kernel is built.
func (r *run) cutToWholeSteps(o Options) {
	step, largest := r.Family.Steps()
	horizon := r.Family.Horizon()
	steps := math.Floor(horizon / step * (1 + dividesTolerance))
	if step < largest || steps < 1 || steps*step > horizon*(1-dividesTolerance) {
		return
	}
	r.Family = r.Family.Until(steps * step)
	o.warnf("the step %.6g does not divide the horizon %.6g, so the horizon is cut to %.6g, after %s", step, horizon, steps*step, counted(int(steps), "whole step"))
}

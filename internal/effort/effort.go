// Package effort measures work without a clock, so that a run can tell how far it is.
//
// Effort is in seconds of a nominal two-core machine. Only its proportions matter, since the
// time left comes from the pace at which the real machine gets through it. No result depends on it.
package effort

import "context"

// These were fitted to profiles of families with 2 to 4,096 states, and hold to within about three times.
const (
	// An instruction is written by a builder, and then goes through the passes and the back end.
	writeSeconds, finishSeconds = 1e-7, 3e-7
	// An operation on one task takes the first in a short program, and the second in one of
	// uncachedLength or more, whose code and values have outgrown the caches.
	cachedSeconds, uncachedSeconds = 2e-11, 1.5e-10
	uncachedLength                 = 200_000
	launchSeconds                  = 3e-6
	// A value that is copied to or from a device is also handled by the host.
	moveSeconds = 3e-9
)

// Write returns the effort of adding so many instructions to a program.
func Write(instructions float64) float64 { return writeSeconds * instructions }

// Finish returns the effort of compiling a program of so many instructions.
func Finish(instructions float64) float64 { return finishSeconds * instructions }

// Run returns the effort of taking one task through so many instructions, so many times.
func Run(instructions, passes float64) float64 {
	uncached := min(1, instructions/uncachedLength)
	return launchSeconds + instructions*passes*(cachedSeconds+uncached*(uncachedSeconds-cachedSeconds))
}

// Move returns the effort of copying so many values to or from a device.
func Move(values float64) float64 { return moveSeconds * values }

// Meter is told of each piece of work, on the goroutine that does it.
type Meter func(effort float64)

type meterKey struct{}

// WithMeter returns a context whose work is told to the meter.
func WithMeter(ctx context.Context, meter Meter) context.Context {
	return context.WithValue(ctx, meterKey{}, meter)
}

// MeterOf returns the context's meter, or one that does nothing.
func MeterOf(ctx context.Context) Meter {
	if meter, ok := ctx.Value(meterKey{}).(Meter); ok {
		return meter
	}
	return func(float64) {}
}

package familyfile

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/expr"
)

// Limits on a family and its tasks. Input beyond one is refused before memory is spent on it.
const (
	MaxFileSize     = 4 << 20         // bytes in a family file
	MaxNesting      = expr.MaxNesting // depth of one expression
	MaxIndices      = 4               // indices of one array
	MaxDimension    = 4096            // states
	MaxValues       = 100_000         // names in one section, counting each element of an array
	MaxNodes        = 200_000         // operations and operands in f, and in the drawing of a task
	MaxSteps        = 100_000         // in a trajectory whose step the program chooses
	MaxTrajectory   = 500_000         // steps times states that are judged one by one; a longer horizon is cut
	MaxHorizonSteps = 10_000_000      // horizon over the smallest step, for training and judging

	MaxTasks         = 10_000_000 // tasks in a CSV file or in one Draw
	MaxTaskValues    = 1 << 27    // numbers in those tasks: 1 GiB
	MaxTasksFileSize = 1 << 30    // bytes in a CSV file
	MaxLineLength    = 4 << 20    // bytes in one of its lines

	maxIndex     = 1_000_000_000
	maxExpansion = 20 * MaxNodes // terms written out, including those that fold away
	maxRecursion = 50_000        // depth of expressions, through the names they read
)

// HeldSteps returns the most steps of a trajectory that training and judging hold in memory.
func (m *Family) HeldSteps() int { return MaxTrajectory / len(m.system.States) }

// HeldHorizon returns the horizon, or else as many of the largest steps as leave HeldSteps of the smallest.
func (m *Family) HeldHorizon() float64 {
	if math.Round(m.horizon/m.smallest) <= float64(m.HeldSteps()) {
		return m.horizon
	}
	return m.largest * math.Floor(float64(m.HeldSteps())*m.smallest/m.largest*(1+ratioRounding))
}

// ratioRounding is more than rounding takes from a ratio of steps that is meant to be whole.
const ratioRounding = 1e-12

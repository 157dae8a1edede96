package familyfile

import "github.com/rknn-gpu/rknn-gpu/internal/expr"

// Limits on a family and its tasks. Input beyond one is refused before memory is spent on it.
const (
	MaxFileSize   = 4 << 20         // bytes in a family file
	MaxNesting    = expr.MaxNesting // depth of one expression
	MaxIndices    = 4               // indices of one array
	MaxDimension  = 4096            // states
	MaxValues     = 100_000         // names in one section, counting each element of an array
	MaxNodes      = 200_000         // operations and operands in f, and in the drawing of a task
	MaxSteps      = 100_000         // horizon over the smallest step
	MaxTrajectory = 500_000         // those steps times the dimension

	MaxTasks         = 10_000_000 // tasks in a CSV file or in one Draw
	MaxTaskValues    = 1 << 27    // numbers in those tasks: 1 GiB
	MaxTasksFileSize = 1 << 30    // bytes in a CSV file
	MaxLineLength    = 4 << 20    // bytes in one of its lines

	maxIndex     = 1_000_000_000
	maxExpansion = 20 * MaxNodes // terms written out, including those that fold away
	maxRecursion = 50_000        // depth of expressions, through the names they read
)

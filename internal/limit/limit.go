// Package limit holds the bound that the compiler enforces, and that the work above it plans for.
package limit

import "github.com/rknn-gpu/rknn-gpu/internal/fault"

// Instructions bounds the memory that one program takes, at several hundred megabytes.
const Instructions = 4 << 20

// ErrInstructions is the failure of a longer program.
var ErrInstructions = fault.Inputf("the work needs more than %d operations for each task", Instructions)

// Package limit bounds memory: that of a program, which the work above the compiler plans for, and that of garbage.
package limit

import "github.com/rknn-gpu/rknn-gpu/internal/fault"

// Instructions bounds the memory that one program takes, at several hundred megabytes.
const Instructions = 4 << 20

// ErrInstructions is the failure of a longer program.
var ErrInstructions = fault.Inputf("the work needs more than %d operations for each task", Instructions)

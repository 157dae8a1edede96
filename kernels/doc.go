// Package kernels runs flat float64 programs over batches of tasks, on the CPU or
// on an NVIDIA GPU. It knows nothing of differential equations.
//
// Write a program with a Builder, which folds constants and shares common terms.
// Open a Session on a device, and Compile the program there into a Routine.
package kernels

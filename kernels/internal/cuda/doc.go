// Package cuda runs programs on NVIDIA GPUs. It writes each program as PTX,
// which the driver compiles, so users need no toolkit.
//
// The default build loads libcuda.so.1 at run time, and reports ErrUnavailable
// where there is none. The build tag cuda reaches the driver through
// gorgonia.org/cu instead, which ends the process when there is no GPU.
package cuda

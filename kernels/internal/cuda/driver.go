package cuda

import (
	"bytes"
	"fmt"
	"strings"
)

// driver is the part of the CUDA driver API that each binding supplies, through loadDriver.
type driver interface {
	count() (int, error)
	describe(index int) (Info, error)
	// retain takes a share of a GPU's primary context.
	retain(index int) (gpu, error)
}

// gpu is a context with one stream. Except for push and release, its methods and those of its
// modules work only between push and pop, on the same OS thread. Any thread may load.
type gpu interface {
	push() error
	pop() error
	release() error

	freeMemory() (bytes int, err error)
	alloc(bytes int) (address, error)
	free(address) error
	// load compiles PTX at a level of optimisation, and leaves the compiler's complaints in log.
	load(ptx, entry string, level int, log []byte) (module, error)

	// openStream also returns that many values of pinned memory, which closeStream takes back.
	openStream(values int) (pinned []float64, err error)
	closeStream(pinned []float64) error
	// These three only queue their work. The host's side of a copy must be pinned, and not empty.
	upload(to address, from []float64) error
	download(to []float64, from address) error
	launch(m module, gridX, gridY, threads int, args []uint64) error
	synchronize() error
}

// module is compiled PTX with one kernel.
type module interface{ unload() error }

// address is a place in a GPU's memory.
type address uint64

func (a address) plus(values int) address { return a + address(values*valueBytes) }

// status is a CUresult other than success.
type status int

const (
	statusOutOfMemory status = 2
	statusNoDevice    status = 100
)

const (
	updateDriver = "update the NVIDIA driver"
	reportFault  = "please report this, and use the CPU meanwhile"
)

// The failures that users are likely to meet.
var statuses = map[status]struct{ name, advice string }{
	1:   {"INVALID_VALUE", reportFault},
	2:   {"OUT_OF_MEMORY", "stop other programs on the GPU, or use the CPU"},
	3:   {"NOT_INITIALIZED", "check that nvidia-smi works"},
	34:  {"STUB_LIBRARY", "take the toolkit's stubs folder out of LD_LIBRARY_PATH"},
	46:  {"DEVICE_UNAVAILABLE", "another program may have the GPU to itself"},
	100: {"NO_DEVICE", "check nvidia-smi and CUDA_VISIBLE_DEVICES"},
	201: {"INVALID_CONTEXT", reportFault},
	214: {"ECC_UNCORRECTABLE", "the GPU's memory is faulty"},
	218: {"INVALID_PTX", reportFault},
	221: {"JIT_COMPILER_NOT_FOUND", "install the driver's libnvidia-ptxjitcompiler"},
	222: {"UNSUPPORTED_PTX_VERSION", updateDriver},
	223: {"JIT_COMPILATION_DISABLED", "unset CUDA_DISABLE_PTX_JIT"},
	700: {"ILLEGAL_ADDRESS", reportFault},
	701: {"LAUNCH_OUT_OF_RESOURCES", reportFault},
	702: {"LAUNCH_TIMEOUT", "use a GPU that drives no display"},
	716: {"MISALIGNED_ADDRESS", reportFault},
	719: {"LAUNCH_FAILED", reportFault},
	803: {"SYSTEM_DRIVER_MISMATCH", "restart to finish updating the NVIDIA driver"},
	804: {"COMPAT_NOT_SUPPORTED_ON_DEVICE", updateDriver},
	999: {"UNKNOWN", "check that nvidia-smi works"},
}

func (s status) Error() string {
	if known, ok := statuses[s]; ok {
		return fmt.Sprintf("CUDA_ERROR_%s (%s)", known.name, known.advice)
	}
	return fmt.Sprintf("CUDA error %d", int(s))
}

// cText returns the text before the first zero byte.
func cText(buffer []byte) string {
	text, _, _ := bytes.Cut(buffer, []byte{0})
	return strings.TrimSpace(string(text))
}

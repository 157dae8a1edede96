package cuda

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// ErrUnavailable matches, through errors.Is, every error that means there is no
// GPU to use. A GPU that is present but fails gives other errors.
var ErrUnavailable = errors.New("no CUDA GPU is available")

// Info describes a GPU.
type Info struct {
	Index       int    `json:"index"`
	Name        string `json:"name"`
	MemoryBytes int64  `json:"memory_bytes"`
	Major       int    `json:"compute_major"`
	Minor       int    `json:"compute_minor"`

	multiprocessors int
	float64Slowness int // its float32 rate over its float64 rate
}

// Float64Units returns a low estimate of the float64 operations that the GPU can start in a cycle.
func Float64Units(i Info) float64 {
	const fewestFloat32Units = 64 // in a multiprocessor of any generation
	return float64(i.multiprocessors) * max(2, fewestFloat32Units/float64(max(1, i.float64Slowness)))
}

// String returns the name of the Device that Open gives for this GPU.
func (i Info) String() string { return fmt.Sprintf("cuda:%d %s", i.Index, i.Name) }

// Devices lists at least one GPU, or returns an ErrUnavailable that says why there is none.
func Devices() ([]Info, error) {
	_, infos, err := survey()
	return infos, err
}

func survey() (driver, []Info, error) {
	api, err := loadDriver()
	n := 0
	if err == nil {
		n, err = api.count()
	}
	if err == nil && n == 0 || errors.Is(err, statusNoDevice) {
		err = fmt.Errorf("the NVIDIA driver finds no device: %w", statusNoDevice)
	}
	infos := make([]Info, n)
	for i := 0; i < n && err == nil; i++ {
		infos[i], err = api.describe(i)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return api, infos, nil
}

// Open returns a GPU, once it has given the CPU's results on a small batch.
// If notify is not nil, it is told when the driver takes long to compile.
func Open(index int, notify func(message string)) (target.Device, error) {
	api, infos, err := survey()
	if err != nil {
		return nil, err
	}
	if index < 0 || index >= len(infos) {
		choices := make([]string, len(infos))
		for i, info := range infos {
			choices[i] = fmt.Sprintf("%d (%s)", i, info.Name)
		}
		return nil, fault.Inputf("there is no GPU %d; choose from %s", index, strings.Join(choices, ", "))
	}
	info := infos[index]
	if 10*info.Major+info.Minor < minCapability {
		return nil, fmt.Errorf("%w: %s has compute capability %d.%d, but %d.%d is needed",
			ErrUnavailable, info, info.Major, info.Minor, minCapability/10, minCapability%10)
	}
	d, err := newDevice(api, info)
	if err != nil {
		return nil, err
	}
	d.compiler.notify = notify
	if err := compareWithCPU(d); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

//go:build !cuda && !(linux && cgo)

package cuda

import (
	"errors"
	"fmt"
	"runtime"
)

func loadDriver() (driver, error) {
	if runtime.GOOS == "linux" {
		return nil, errors.New("this program was built without cgo; build it with CGO_ENABLED=1 and a C compiler")
	}
	return nil, fmt.Errorf("this build reaches the NVIDIA driver on Linux only, not on %s", runtime.GOOS)
}

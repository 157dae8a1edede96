package limit

import "runtime"

// largeValues are 96 MB, which take longer to fault in than a collection takes.
const largeValues = 12 << 20

// MakeRoom comes before allocating so many float64 values. The collector only starts once a block
// is allocated, so a large one would otherwise lie beside those that it replaces.
func MakeRoom(values int) {
	if values >= largeValues {
		runtime.GC()
	}
}

package familyfile

import (
	"fmt"
	"math"
	"strconv"
)

// SizeFor returns a value for the largest of the [sizes], such as "n=40", with which f has
// at most that share of its operations. It returns "" if it finds none.
func (m *Family) SizeFor(share float64) string {
	const tries = 3 // each compiles the family
	name, size := m.largestSize()
	operations := float64(len(m.system.Nodes))
	for try, smaller := 0, size/2; try <= tries && smaller >= 1; try++ {
		assignment := fmt.Sprintf("%s=%d", name, smaller)
		shrunk, err := m.Set(sizes.String() + "." + assignment)
		if err != nil {
			return ""
		}
		left := float64(len(shrunk.system.Nodes)) / operations
		if left >= 1 {
			return ""
		}
		if left <= share && try > 0 {
			return assignment
		}
		// The operations are taken to follow a power of the size.
		power := math.Log(left) / math.Log(float64(smaller)/float64(size))
		next := int(float64(size) * math.Pow(share, 1/power))
		if left > share && try > 0 {
			next = min(next, smaller-1)
		}
		smaller = next
	}
	return ""
}

// largestSize looks only at those that are written as a number.
func (m *Family) largestSize() (name string, size int) {
	for _, e := range m.doc.entries {
		if n, err := strconv.Atoi(e.value.text); e.section == sizes && err == nil && n > size {
			name, size = e.key.Name, n
		}
	}
	return name, size
}

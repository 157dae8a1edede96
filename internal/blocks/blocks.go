// Package blocks takes large arrays straight from the operating system. Go's heap never gives address
// space back, so a series of ever larger arrays there needs several times the size of the last.
package blocks

import (
	"fmt"
	"unsafe"
)

// Large is the fewest values that are worth a mapping of their own: 96 MB.
const Large = 12 << 20

const bytesPerValue = 8

// Set owns blocks until they are released. The zero value is ready to use.
type Set struct{ mapped map[*float64][]byte }

// Take returns n zeros, at least one, that start on a cache line.
func (s *Set) Take(n int) ([]float64, error) {
	memory, err := mapMemory(n * bytesPerValue)
	if err != nil {
		return nil, fmt.Errorf("no memory is left for %d MB more (%w); free some, or raise the cap on it", n*bytesPerValue>>20, err)
	}
	values := unsafe.Slice((*float64)(unsafe.Pointer(&memory[0])), n)
	if s.mapped == nil {
		s.mapped = map[*float64][]byte{}
	}
	s.mapped[&values[0]] = memory
	return values, nil
}

// Release gives a block back, which must not be used again. It ignores any array that the set does not own.
func (s *Set) Release(values []float64) {
	first := unsafe.SliceData(values)
	if memory, owned := s.mapped[first]; owned {
		delete(s.mapped, first)
		unmapMemory(memory)
	}
}

// Close releases every block.
func (s *Set) Close() {
	for _, memory := range s.mapped {
		unmapMemory(memory)
	}
	s.mapped = nil
}

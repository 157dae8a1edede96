package cpu

import (
	"slices"

	"github.com/rknn-gpu/rknn-gpu/internal/blocks"
)

// spares is the memory of freed buffers. Work asks for similar sizes again and
// again, and new memory costs more to fault in than a short kernel does to run.
// Spares and buffers together never hold more than buffers alone have held.
type spares struct {
	idle       [][]float64 // oldest first
	held, peak int         // values, idle or not
	large      blocks.Set
}

const (
	// A spare serves a buffer down to this share of its size.
	mostSlack = 2
	// mostIdle values are 192 MB. More would add one phase's peak to the host's memory in the next.
	mostIdle = 24 << 20
)

// take returns n values, whose contents are undefined.
func (s *spares) take(n int) ([]float64, error) {
	best := -1
	for i, data := range s.idle {
		if size := cap(data); n <= size && size <= mostSlack*n && (best < 0 || size < cap(s.idle[best])) {
			best = i
		}
	}
	if best >= 0 {
		data := s.idle[best]
		s.idle = slices.Delete(s.idle, best, best+1)
		return data[:n], nil
	}
	s.held += n
	for len(s.idle) > 0 && s.held > s.peak {
		s.dropOldest()
	}
	s.peak = max(s.peak, s.held)
	if n >= blocks.Large {
		return s.large.Take(n)
	}
	return aligned(n), nil
}

func (s *spares) give(data []float64) {
	s.idle = append(s.idle, data)
	idle := 0
	for _, spare := range s.idle {
		idle += cap(spare)
	}
	for idle > mostIdle {
		idle -= s.dropOldest()
	}
}

// dropOldest lets a spare go, and returns its size.
func (s *spares) dropOldest() int {
	size := cap(s.idle[0])
	s.held -= size
	s.large.Release(s.idle[0])
	s.idle = slices.Delete(s.idle, 0, 1)
	return size
}

package cpu

import (
	"slices"
	"unsafe"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// tile is the number of tasks whose rows lie together in memory. That puts every
// row at a fixed offset, and lets a kernel read each buffer as one stream.
const tile = codegen.Tile

const bytesPerValue = 8

func tiles(tasks int) int { return (tasks + tile - 1) / tile }

// aligned returns n zeros that start on a cache line and share none with other data.
func aligned(n int) []float64 {
	const line = 8
	data := make([]float64, n+2*line)
	skip := int(-uintptr(unsafe.Pointer(&data[0])) / bytesPerValue % line)
	return data[skip : skip+n]
}

type buffer struct {
	rows, tasks int
	data        []float64 // by tile, then row, then task
	spares      *spares
}

func (b *buffer) Shape() (rows, tasks int) { return b.rows, b.tasks }

func (b *buffer) Write(firstRow int, data []float64) error {
	return b.transfer(firstRow, data, func(own, host []float64) { copy(own, host) })
}

func (b *buffer) Read(firstRow int, data []float64) error {
	return b.transfer(firstRow, data, func(own, host []float64) { copy(host, own) })
}

func (b *buffer) transfer(firstRow int, data []float64, move func(own, host []float64)) error {
	if err := target.CheckRows(b, firstRow, len(data)); err != nil {
		return err
	}
	rows := len(data) / b.tasks
	for first := 0; first < b.tasks; first += tile {
		n := min(tile, b.tasks-first)
		for row := range rows {
			move(b.data[first*b.rows+(firstRow+row)*tile:][:n], data[row*b.tasks+first:][:n])
		}
	}
	return nil
}

func (b *buffer) Free() {
	if b.data != nil {
		*b.spares = append(*b.spares, b.data)
	}
	b.data, b.rows = nil, 0
}

// spares is the memory of freed buffers. Work in chunks asks for the same sizes again
// and again, and new memory costs more to fault in than a short kernel does to run.
type spares [][]float64

// take returns n values. A new size means that the work has moved on, so the spares go.
func (s *spares) take(n int) []float64 {
	i := slices.IndexFunc(*s, func(data []float64) bool { return len(data) == n })
	if i < 0 {
		*s = nil
		return aligned(n)
	}
	data := (*s)[i]
	*s = slices.Delete(*s, i, i+1)
	return data
}

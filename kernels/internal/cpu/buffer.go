package cpu

import (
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
	const line = 8 // values
	data := make([]float64, n+2*line)
	skip := int(-uintptr(unsafe.Pointer(&data[0])) / bytesPerValue % line)
	return data[skip : skip+n : skip+n]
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
		b.spares.give(b.data)
	}
	b.data, b.rows = nil, 0
}

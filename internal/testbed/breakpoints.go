package testbed

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

const (
	piecesPerLaunch = 64
	// piecesPerBreakpoint bounds the pieces that end short of a switch, so that the search ends.
	piecesPerBreakpoint = 64
)

// Breakpoints returns each task's switches in time between 0 and the horizon: the first so many, in order.
func (b *Batch) Breakpoints(most int) [][]float64 {
	times, horizon := make([][]float64, b.N), b.Family.Horizon()
	if len(b.switches.InTime) == 0 {
		return times
	}
	routine := b.Routine("breakpoints", func(k *kernels.Builder) {
		f, _ := graph.LoadTask(k, b.System)
		t := k.Carry(k.Load(k.Bind(kernels.Binding{}), 0, 1)[0])
		_, largest := b.Family.Steps()
		piece := f.Piece(t, k.Emit(kernels.OpMin, k.Add(t, k.Const(largest)), k.Const(horizon)), horizon)
		k.Store(k.Bind(kernels.Binding{}), 0, k.Advance(t, piece.End))
		k.Store(k.Bind(kernels.Binding{StepRows: 1}), 0, k.Select(piece.AtEnd, piece.End, k.Const(math.NaN())))
	})
	s := b.Session.Scope()
	defer s.Free()
	reached, ends := make([]float64, b.N), make([]float64, piecesPerLaunch*b.N)
	now, next, log := s.Upload(reached, b.N), s.Alloc(1, b.N), s.Alloc(piecesPerLaunch, b.N)
	budget := float64(b.Counts(Sizes)[0]) + piecesPerBreakpoint*(1+float64(most))
	for pieces := 0.0; pieces < budget && slices.Min(reached) < horizon && s.Err() == nil; pieces += piecesPerLaunch {
		routine.Queue(kernels.Launch{Tasks: b.N, Candidates: 1, Steps: piecesPerLaunch, Buffers: []kernels.Buffer{b.Buffer, now, next, log}})
		s.QueueRead(next, 0, reached)
		for i, end := range s.Read(log, 0, ends) {
			task := i % b.N
			if end < horizon && len(times[task]) < most {
				times[task] = append(times[task], end)
			}
			if len(times[task]) == most {
				reached[task] = horizon
			}
		}
		now, next = next, now
	}
	return times
}

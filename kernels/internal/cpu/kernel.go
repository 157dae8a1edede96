package cpu

import (
	"context"
	"errors"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/cpu/codegen"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

const (
	// Go cannot interrupt generated code, so one call runs about this many instructions at most.
	callBudget = 1 << 17
	// A launch with fewer instruction-tasks than this is over before a second core could help.
	parallelThreshold = 1 << 16
	// Tuning costs about what it saves in this many passes of one task through the hot part.
	tuningThreshold = 1 << 20
	// A block of a program without a loop is enough tiles to make blockOperations for each lane, which
	// outweighs adding up its sums, and at most mostBlockTiles, so that a small batch has several.
	blockOperations, mostBlockTiles = 8192, 24
)

// kernel splits launches into items: one candidate on one block of tiles. Blocks
// depend on the program alone and their totals are added in order, so threads
// cannot change a sum.
type kernel struct {
	device       *device
	program      *ir.Program
	code         executable
	blockTiles   int
	stepsPerCall int
	frames       []frame
	passes       float64 // of one task through the hot part, so far

	ctx      context.Context
	launch   *target.Launch
	launches uint64
	blocks   int
	partial  []float64
}

func newKernel(d *device, p *ir.Program, code executable) *kernel {
	k := &kernel{device: d, program: p.Compiled(), code: code, blockTiles: 1, frames: make([]frame, d.pool.threads())}
	k.stepsPerCall = 1 + callBudget/(p.After-p.Body+1)
	if !p.Loops() {
		k.blockTiles = min(mostBlockTiles, 1+blockOperations/(p.Len()+1))
	}
	return k
}

func (k *kernel) Free() {
	if k.code != nil {
		k.code.free()
		k.code, k.frames = nil, nil
		k.device.forget(k)
	}
}

func (k *kernel) Run(ctx context.Context, l *target.Launch) error {
	p := k.program
	if k.code == nil {
		return errors.New("kernel " + p.Name + " was freed")
	}
	if err := l.Check(p); err != nil {
		return err
	}
	k.tuneOnceItPays(l)
	k.ctx, k.launch, k.blocks = ctx, l, (tiles(l.Tasks)+k.blockTiles-1)/k.blockTiles
	k.launches++
	items := l.Candidates * k.blocks
	if len(k.partial) < items*p.Sums {
		k.partial = make([]float64, items*p.Sums)
	}
	work := float64(p.Len()+l.Steps*(p.After-p.Body)) * float64(l.Tasks*l.Candidates)
	if items > 1 && work >= parallelThreshold {
		k.device.pool.run(k, items)
	} else {
		for item := range items {
			k.do(0, item)
		}
	}
	for i := range k.frames {
		k.frames[i].release()
	}
	clear(l.Sums)
	for item := range items {
		totals := l.Sums[item/k.blocks*p.Sums:][:p.Sums]
		for i, x := range k.partial[item*p.Sums:][:p.Sums] {
			totals[i] += x
		}
	}
	return ctx.Err()
}

// tuneOnceItPays replaces the code that was compiled in haste, in the launch that passes the threshold.
func (k *kernel) tuneOnceItPays(l *target.Launch) {
	if k.passes >= tuningThreshold || k.device.backend == Portable || k.program.Code == nil {
		return
	}
	k.passes += float64(l.Tasks) * float64(l.Candidates) * float64(max(1, l.Steps))
	if k.passes < tuningThreshold {
		return
	}
	if tuned := compileNative(k.program, k.device.backend, codegen.Tuned); tuned != nil {
		k.code.free()
		k.code = tuned
		clear(k.frames)
	}
}

func (k *kernel) do(worker, item int) {
	if k.ctx.Err() != nil {
		return
	}
	f, tasks := &k.frames[worker], k.launch.Tasks
	k.prepare(f, worker, item/k.blocks)
	first := item % k.blocks * k.blockTiles
	whole := min(k.blockTiles, tasks/tile-first)
	if whole > 0 {
		k.runTiles(f, first, whole, tile)
	}
	if rest := tasks % tile; whole < k.blockTiles && rest > 0 {
		// The padding runs too, so undo what it adds.
		copy(f.kept, f.sums)
		k.runTiles(f, first+whole, 1, rest)
		for at := 0; at < len(f.sums); at += tile {
			copy(f.sums[at+rest:at+tile], f.kept[at+rest:])
		}
	}
	for i := range k.program.Sums {
		k.partial[item*k.program.Sums+i] = total((*[tile]float64)(f.sums[i*tile:]))
	}
	clear(f.sums)
}

// total adds in a fixed order, in four chains that a core can overlap.
func total(x *[tile]float64) float64 {
	var a, b, c, d float64
	for i := 0; i < tile; i += 8 {
		a, b, c, d = a+(x[i]+x[i+4]), b+(x[i+1]+x[i+5]), c+(x[i+2]+x[i+6]), d+(x[i+3]+x[i+7])
	}
	return (a + b) + (c + d)
}

// prepare computes the candidate's uniform values, unless the frame has them.
func (k *kernel) prepare(f *frame, worker, candidate int) {
	if f.launch == k.launches && f.candidate == candidate {
		return
	}
	p := k.program
	if f.launch == 0 {
		f.sums, f.kept = aligned(p.Sums*tile), aligned(p.Sums*tile)
		f.buffers = f.cursors[:len(p.Bindings)]
		k.code.furnish(f)
	}
	f.scratch = k.device.scratchOf(worker, k.code.scratch())
	f.launch, f.candidate = k.launches, candidate
	k.code.setParams(f, k.launch.Params[candidate*p.Params:][:p.Params])
}

// runTiles runs the first lanes tasks of count tiles. With a loop, count is 1.
func (k *kernel) runTiles(f *frame, first, count, lanes int) {
	width := k.code.width()
	k.aim(f, first)
	if !k.program.Loops() {
		k.code.run(f, span{part: codegen.Before, rounds: count, passes: (lanes + width - 1) / width})
		return
	}
	for lane := 0; lane < lanes; lane += width {
		k.runLoop(f, lane)
	}
}

// aim points the frame at a tile. Its rounds will be the steps of the loop, or else tiles.
func (k *kernel) aim(f *frame, tileIndex int) {
	p, l := k.program, k.launch
	for i := range f.buffers {
		b, c := l.Buffers[i].(*buffer), &f.buffers[i]
		c.data = b.data
		c.at = (tileIndex*b.rows + l.FirstRow(p, f.candidate, i)) * tile
		c.stride = b.rows * tile
		if p.Loops() {
			c.stride = p.Bindings[i].StepRows * tile
		}
	}
}

func (k *kernel) runLoop(f *frame, lane int) {
	k.code.run(f, span{part: codegen.Before, lane: lane, rounds: 1, passes: 1})
	steps := k.launch.StepsOf(f.candidate)
	for step := 0; step < steps && k.ctx.Err() == nil; step += k.stepsPerCall {
		k.code.run(f, span{part: codegen.Body, lane: lane, firstRound: step, rounds: min(steps-step, k.stepsPerCall), passes: 1})
	}
	k.code.run(f, span{part: codegen.After, lane: lane, rounds: 1, passes: 1})
}

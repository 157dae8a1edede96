package cuda

import (
	"context"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

// run queues a launch one group of candidates at a time, each group one chunk of tiles at a time,
// and each chunk one stretch of steps at a time. Most launches are one of each.
type run struct {
	*kernel
	launch           *target.Launch
	layout           layout
	tiles            int
	longest, stretch int // the most steps of any candidate, and of any launch

	// The current group.
	first, candidates int
	instructions      float64 // of one thread of each candidate, in one stretch
	steps             int     // of its longest candidate
}

func newRun(k *kernel, l *target.Launch) *run {
	r := &run{kernel: k, launch: l, tiles: ceilDiv(l.Tasks, tile), longest: l.Steps}
	if l.StepCounts != nil {
		r.longest = slices.Max(l.StepCounts)
	}
	r.stretch = k.device.pace.stepsAtOnce(k.cost, r.longest)
	return r
}

func (r *run) resumes() bool { return r.stretch < r.longest }

func (r *run) place(offset int) address { return r.device.workspace.at.plus(offset) }

func (r *run) queue(ctx context.Context) error {
	err := r.plan(ctx)
	for ; r.first < r.launch.Candidates && err == nil; r.first += r.candidates {
		r.chooseGroup()
		err = r.group(ctx)
	}
	return err
}

// chooseGroup takes as many candidates as one launch can hold, and at least one.
func (r *run) chooseGroup() {
	r.candidates, r.instructions, r.steps = 0, 0, 0
	for ; r.candidates < min(r.layout.candidates, r.launch.Candidates-r.first); r.candidates++ {
		steps := r.launch.StepsOf(r.first + r.candidates)
		total := r.instructions + r.cost.of(min(steps, r.stretch))
		if r.candidates > 0 && total*float64(r.tiles) > r.device.pace.launch {
			return
		}
		r.instructions, r.steps = total, max(r.steps, steps)
	}
}

func (r *run) group(ctx context.Context) error {
	d, y := r.device, &r.layout
	if err := r.uploadGroup(ctx); err != nil {
		return err
	}
	// The rows, each as wide as the group's sums, that are still to be added.
	rows, rowCount, width := r.place(y.totals), r.tiles, r.candidates*r.program.Sums
	most := max(1, int(min(float64(y.tiles), d.pace.launch/r.instructions)))
	for first := 0; first < r.tiles; first += most {
		n := min(most, r.tiles-first)
		if err := r.chunk(ctx, first, n); err != nil {
			return err
		}
		// With one tile to each chain, the totals can serve as the chains.
		if width > 0 && (n < r.tiles || n > chains) {
			rows, rowCount = r.place(y.chains), min(chains, r.tiles)
			if err := r.fold(rows, rowCount, r.place(y.totals), first, n, width); err != nil {
				return err
			}
		}
	}
	if width == 0 {
		return nil
	}
	return r.finishSums(ctx, rows, rowCount, width)
}

// uploadGroup sends the parameters and the places. A single candidate's places go in the kernel's arguments.
func (r *run) uploadGroup(ctx context.Context) error {
	d, p, l := r.device, r.program, r.launch
	if l.ParamsFrom.Buffer == nil {
		if err := d.upload(ctx, r.place(r.layout.params), l.Params[r.first*p.Params:][:r.candidates*p.Params]); err != nil {
			return err
		}
	}
	if r.candidates == 1 {
		return nil
	}
	places := make([]float64, 0, r.candidates*placeValues(p))
	for c := r.first; c < r.first+r.candidates; c++ {
		places = append(places, math.Float64frombits(uint64(l.StepsOf(c))))
		for i := range p.Bindings {
			places = append(places, math.Float64frombits(uint64(l.FirstRow(p, c, i))))
		}
	}
	return d.upload(ctx, r.place(r.layout.places), places)
}

func addressOf(c target.Cell) address { return c.Buffer.(*buffer).at.plus(c.Row) }

// finishSums adds up the rows, and sends the result where the launch wants it.
func (r *run) finishSums(ctx context.Context, rows address, rowCount, width int) error {
	if to := r.launch.SumsTo; to.Buffer != nil {
		return r.fold(addressOf(to), 1, rows, 0, rowCount, width)
	}
	if rowCount > 1 {
		if err := r.fold(r.place(r.layout.sums), 1, rows, 0, rowCount, width); err != nil {
			return err
		}
		rows = r.place(r.layout.sums)
	}
	sums := r.launch.Sums[r.first*r.program.Sums:][:width]
	if err := r.device.download(ctx, sums, rows); err != nil {
		return err
	}
	if !slices.IsSorted(r.sumOrder) {
		r.device.afterWait(func() { r.reorder(sums) })
	}
	return nil
}

func (r *run) chunk(ctx context.Context, firstTile, tiles int) error {
	l, y := r.launch, &r.layout
	firstTask := firstTile * tile
	tasks := min(tiles*tile, l.Tasks-firstTask)
	params, places := r.place(y.params), address(0)
	if l.ParamsFrom.Buffer != nil {
		params = addressOf(l.ParamsFrom)
	}
	if r.candidates > 1 {
		places = r.place(y.places)
	}
	args := []uint64{uint64(params), uint64(places), uint64(r.place(y.totals)), uint64(tasks), uint64(r.steps)}
	var written []window
	for i, binding := range r.program.Bindings {
		b, start := l.Buffers[i].(*buffer), firstTask
		if places == 0 {
			start += l.FirstRow(r.program, r.first, i) * b.tasks
		}
		if !b.onHost() {
			args = append(args, uint64(b.at.plus(start)), uint64(b.tasks*valueBytes))
			continue
		}
		w := window{buffer: b, start: start, rows: rowsUsed(binding, r.steps), tasks: tasks, at: r.place(y.borrowed[i])}
		args = append(args, uint64(w.at), uint64(tasks*valueBytes))
		// Written windows go up too, since the program may leave some of their rows alone.
		if err := w.lend(ctx); err != nil {
			return err
		}
		if binding.Written {
			written = append(written, w)
		}
	}
	if err := r.stretches(ctx, tiles, args); err != nil || written == nil {
		return err
	}
	for _, w := range written {
		if err := w.takeBack(ctx); err != nil {
			return err
		}
	}
	return r.device.wait(ctx)
}

// stretches launches the kernel as often as its loop needs.
func (r *run) stretches(ctx context.Context, tiles int, args []uint64) error {
	if !r.program.Loops() {
		return r.start(ctx, tiles, args)
	}
	if !r.resumes() {
		return r.start(ctx, tiles, append(args, 0, 0, 0))
	}
	for taken := 0; taken < max(1, r.steps); taken += r.stretch {
		if err := r.start(ctx, tiles, append(slices.Clip(args), uint64(r.place(r.layout.saved)), uint64(taken), uint64(taken+r.stretch))); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) start(ctx context.Context, tiles int, args []uint64) error {
	d := r.device
	if d.stream.work > launchesPerWait*d.pace.launch {
		if err := d.wait(ctx); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	// A launch that leaves most of the GPU idle still lasts as long as its slowest thread.
	slowest := r.cost.of(min(r.steps, r.stretch))
	d.stream.work += max(float64(tiles)*r.instructions, slowest/d.pace.thread*d.pace.launch)
	return d.launch(r.compiled, r.program.Name, tiles, r.candidates, tile, args)
}

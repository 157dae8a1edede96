package cuda

import (
	"context"
	"math/bits"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/kernels/internal/ir"
	"github.com/rknn-gpu/rknn-gpu/kernels/internal/target"
)

const (
	// The workspace grows beyond this only to hold one block. More would not make launches faster.
	workspaceBytes = 256 << 20
	// The driver's limit on a grid's y dimension. The same for x is far above maxTiles.
	maxCandidates = 65535
	maxTiles      = 1 << 20
)

// layout divides the workspace for chunks of up to so many candidates and tiles.
// Places are counted in values from its start.
type layout struct {
	candidates, tiles    int
	params, places       int
	totals, chains, sums int
	saved                int                 // the carries of a loop that takes several launches
	borrowed             [ir.MaxBindings]int // chunks of the buffers on the host
	bytes                int
}

func (r *run) newLayout(candidates, tiles int) layout {
	p, l, y := r.program, r.launch, layout{candidates: candidates, tiles: tiles}
	take := func(values int) int {
		at := y.bytes / valueBytes
		y.bytes += ceilDiv(values, tile) * tile * valueBytes
		return at
	}
	width := candidates * p.Sums
	y.params, y.places = take(candidates*p.Params), take(candidates*placeValues(p))
	y.totals, y.chains, y.sums = take(tiles*width), take(min(chains, r.tiles)*width), take(width)
	if r.resumes() {
		y.saved = take(candidates * tiles * tile * len(p.Carries))
	}
	for i, b := range p.Bindings {
		if isOnHost(l.Buffers[i]) {
			y.borrowed[i] = take(rowsUsed(b, r.longest) * tiles * tile)
		}
	}
	return y
}

func isOnHost(b target.Buffer) bool { return b.(*buffer).onHost() }

// rowsUsed returns how many rows lie between the first and last that a candidate touches.
func rowsUsed(b ir.Binding, steps int) int {
	if b.Rows == 0 || b.StepRows > 0 && steps == 0 {
		return 0
	}
	return b.Rows + (steps-1)*b.StepRows
}

// largestLayout halves the launch until it fits the limit or is a single block.
func (r *run) largestLayout(limit int) layout {
	candidates, tiles := min(r.launch.Candidates, maxCandidates), min(r.tiles, maxTiles)
	if slices.ContainsFunc(r.launch.Buffers, isOnHost) {
		candidates = 1 // the rows of two may lie a whole buffer apart
	}
	for {
		y := r.newLayout(candidates, tiles)
		switch {
		case y.bytes <= limit || candidates*tiles == 1:
			return y
		case candidates >= tiles:
			candidates = ceilDiv(candidates, 2)
		default:
			tiles = ceilDiv(tiles, 2)
		}
	}
}

// plan chooses the layout, after growing the workspace if that helps.
func (r *run) plan(ctx context.Context) error {
	d := r.device
	held := d.workspace.bytes
	r.layout = r.largestLayout(workspaceBytes)
	if r.layout.bytes <= held {
		return nil
	}
	available, err := d.available()
	if err != nil {
		return err
	}
	limit := min(workspaceBytes, max(held, (available+held)/2))
	r.layout = r.largestLayout(limit)
	if r.layout.bytes <= held {
		return nil
	}
	d.pool.put(d.workspace)
	bytes := max(r.layout.bytes, min(limit, 1<<bits.Len(uint(r.layout.bytes))))
	d.workspace, err = d.allocate(ctx, bytes, "workspace for kernel "+r.program.Name)
	return err
}

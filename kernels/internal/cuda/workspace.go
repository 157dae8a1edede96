package cuda

import (
	"fmt"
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

// workspace is the memory that all of a device's launches share, so that none allocates once warm.
type workspace struct {
	at    address
	bytes int
	host  []float64 // for packing a chunk's columns and reordering sums
}

func (w *workspace) onHost(values int) []float64 {
	if len(w.host) < values {
		w.host = make([]float64, values)
	}
	return w.host[:values]
}

// layout divides the workspace for chunks of up to so many candidates and tiles.
// Places are counted in values from its start.
type layout struct {
	candidates, tiles                    int
	params, places, totals, chains, sums int
	borrowed                             [ir.MaxBindings]int // chunks of the buffers on the host
	bytes                                int
}

func newLayout(p *ir.Program, l *target.Launch, candidates, tiles int) layout {
	y := layout{candidates: candidates, tiles: tiles}
	take := func(values int) int {
		at := y.bytes / valueBytes
		y.bytes += ceilDiv(values, tile) * tile * valueBytes
		return at
	}
	width := candidates * p.Sums
	y.params, y.totals, y.sums = take(candidates*p.Params), take(tiles*width), take(width)
	y.places = take(candidates * placeValues(p))
	y.chains = take(min(chains, ceilDiv(l.Tasks, tile)) * width)
	for i, b := range p.Bindings {
		if l.Buffers[i].(*buffer).onHost() {
			y.borrowed[i] = take(rowsUsed(b, l.Steps) * tiles * tile)
		}
	}
	return y
}

// rowsUsed returns how many rows lie between the first and last that a candidate touches.
func rowsUsed(b ir.Binding, steps int) int {
	if b.Rows == 0 || b.StepRows > 0 && steps == 0 {
		return 0
	}
	return b.Rows + (steps-1)*b.StepRows
}

// largestLayout halves the launch until it fits the limit or is a single block.
func largestLayout(p *ir.Program, l *target.Launch, limit int) layout {
	candidates, tiles := min(l.Candidates, maxCandidates), min(ceilDiv(l.Tasks, tile), maxTiles)
	if slices.ContainsFunc(l.Buffers, func(b target.Buffer) bool { return b.(*buffer).onHost() }) {
		candidates = 1
	}
	for {
		y := newLayout(p, l, candidates, tiles)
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

// plan returns a layout for the launch, after growing the workspace if that helps.
func (d *device) plan(p *ir.Program, l *target.Launch) (layout, error) {
	w := &d.workspace
	y := largestLayout(p, l, workspaceBytes)
	if y.bytes <= w.bytes {
		return y, nil
	}
	free, err := d.gpu.freeMemory()
	if err != nil {
		return y, fmt.Errorf("measuring free memory: %w", err)
	}
	limit := min(workspaceBytes, max(w.bytes, (free+w.bytes)/2))
	if y = largestLayout(p, l, limit); y.bytes <= w.bytes {
		return y, nil
	}
	if err := d.dropWorkspace(); err != nil {
		return y, fmt.Errorf("freeing the workspace: %w", err)
	}
	bytes := max(y.bytes, min(limit, 1<<bits.Len(uint(y.bytes))))
	if w.at, err = d.allocate(bytes, "workspace for kernel "+p.Name); err == nil {
		w.bytes = bytes
	}
	return y, err
}

func (d *device) dropWorkspace() error {
	at := d.workspace.at
	if d.workspace = (workspace{}); at == 0 {
		return nil
	}
	return d.gpu.free(at)
}

package search

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rknn-gpu/rknn-gpu/graph"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/kernels"
)

// objective is the logarithm of a norm of residuals r, or a mean of several. So
// its Gauss–Newton model is least squares with weights W that follow the residuals.
// Each method serves a whole population in one launch.
type objective interface {
	values(thetas [][]float64) []float64
	// linearise sets each point's loss, its gradient JᵀWr and its hessian JᵀWJ,
	// where J holds the derivatives of r along the point's basis.
	linearise(points []*point)
	// bend sets each point's bend to JᵀW·(r(trial) − r(theta)).
	bend(points []*point)
}

// kind is one of the three kernels behind an objective.
type kind string

const (
	kindValue kind = "value" // sums: the loss
	kindModel kind = "model" // sums: the loss, the gradient, the hessian's lower triangle
	kindBend  kind = "bend"  // sums: the loss, the bend
)

// inputs are a candidate's parameters in a kernel.
type inputs struct {
	h            graph.Value
	theta, trial graph.Method
	basis        [][]graph.Value
}

func declareInputs(b *kernels.Builder, k kind, stages int) inputs {
	n := scheme.Plain(stages).Len()
	in := inputs{h: b.Param(), theta: testbed.Params(b, scheme.Plain(stages))}
	if k != kindValue {
		in.basis = slices.Collect(slices.Chunk(b.Params((n-1)*n), n))
	}
	if k == kindBend {
		in.trial = testbed.Params(b, scheme.Plain(stages))
	}
	return in
}

// term is one launch of an objective's kernels, and its share of the total.
type term struct {
	tasks, steps int
	firstRows    []int
	h, weight    float64
	buffers      []kernels.Buffer
}

// launcher packs candidates and totals their sums over the terms.
type launcher struct {
	session       *kernels.Session
	routine       func(kind) *kernels.Routine
	terms         []term
	params, total []float64
}

func (l *launcher) runValues(thetas [][]float64) []float64 {
	l.params = l.params[:0]
	for _, theta := range thetas {
		l.params = append(append(l.params, 0), theta...)
	}
	return l.run(kindValue, len(thetas))
}

// runPoints returns the sums of each point.
func (l *launcher) runPoints(k kind, points []*point) [][]float64 {
	if len(points) == 0 {
		return nil
	}
	l.params = l.params[:0]
	for _, p := range points {
		l.params = append(append(append(l.params, 0), p.theta...), p.basis...)
		if k == kindBend {
			l.params = append(l.params, p.trial...)
		}
	}
	total := l.run(k, len(points))
	return slices.Collect(slices.Chunk(total, len(total)/len(points)))
}

func (l *launcher) run(k kind, candidates int) []float64 {
	r := l.routine(k)
	l.total = append(l.total[:0], make([]float64, candidates*r.Program.Sums)...)
	for _, t := range l.terms {
		for c := range candidates {
			l.params[c*r.Program.Params] = t.h
		}
		launch := kernels.Launch{Tasks: t.tasks, Candidates: candidates, Steps: t.steps, Params: l.params, Buffers: t.buffers, Sums: make([]float64, len(l.total))}
		if t.firstRows != nil {
			launch.FirstRows = slices.Repeat(t.firstRows, candidates)
		}
		r.Queue(launch)
		l.session.Wait()
		floats.AddScaled(l.total, t.weight/float64(t.tasks), launch.Sums)
	}
	return l.total
}

// setModel unpacks the sums of a model kernel that follow the loss.
func (p *point) setModel(sums []float64) {
	m := copy(p.gradient, sums)
	sums = sums[m:]
	for i := range m {
		for j, x := range sums[:i+1] {
			p.hessian[i*m+j], p.hessian[j*m+i] = x, x
		}
		sums = sums[i+1:]
	}
}

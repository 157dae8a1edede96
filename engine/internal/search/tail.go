package search

import (
	"math"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"gonum.org/v1/gonum/floats"
)

// tail is the loss for a high percentile of the tasks' relative errors e. It is the log of their mean under
//
//	ρ(e) = log(1 + (e/level)ᵠ)/q,   that is,   log ρ⁻¹(mean ρ(e))
//
// Below the level this is a mean of powers, which the hardest tasks lead. Far above it, it is the
// geometric mean, so that a few tasks that diverge cannot hide the rest. Kernels give the mean of ρ.
type tail struct {
	*residuals
	level, power float64
	slopes       map[*point]float64 // of the loss by that mean, as last linearised
}

// newTail returns the loss on one path, for methods with the given one's shape and starter. It lasts as long as the path.
func newTail(paths []*testbed.Path, like scheme.Method, norm, level, power float64) *tail {
	set := weighted{paths: paths, weights: []float64{1}, level: level, power: power}
	return &tail{residuals: newTrajectories(paths[0].Scope, like, norm, set), level: level, power: power, slopes: map[*point]float64{}}
}

// leastMean keeps the loss finite where rounding has left nothing of the errors.
const leastMean = 1e-15

// of returns the loss and its slope at a mean of ρ.
func (t *tail) of(mean float64) (loss, slope float64) {
	mean = max(mean, leastMean)
	share := -math.Expm1(-t.power * mean)
	return math.Log(t.level) + mean + math.Log(share)/t.power, 1 / share
}

func (t *tail) values(thetas [][]float64) []float64 {
	values := t.residuals.values(thetas)
	for i, mean := range values {
		values[i], _ = t.of(mean)
	}
	return values
}

func (t *tail) linearise(points []*point) {
	t.residuals.linearise(points)
	for _, p := range points {
		p.loss, t.slopes[p] = t.of(p.loss)
		floats.Scale(t.slopes[p], p.gradient)
		floats.Scale(t.slopes[p], p.hessian)
	}
}

func (t *tail) bend(points []*point) {
	for i, projection := range t.projections(points) {
		floats.AddScaled(points[i].bend, t.slopes[points[i]], projection)
	}
}

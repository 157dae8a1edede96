package engine

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// embeddedRivals are the pairs that a method with an error estimate of its own is compared with.
var embeddedRivals = []string{"bs3", "dopri5", "tsit5", "dop853"}

// evaluationsFor returns the cost from which on the curve stays at or below the
// error, by log-log interpolation. Requiring it to stay keeps a lucky dip from counting.
func (c Curve) evaluationsFor(err tableau.Number) (evaluations float64, reached bool) {
	target := float64(err) * (1 + 1e-9) // equal errors, as at the floor, are a tie
	i := len(c.Points)
	for i > 0 && float64(c.Points[i-1].Error) <= target {
		i--
	}
	if i == len(c.Points) {
		return c.Points[i-1].Evaluations, false
	}
	if i == 0 || c.Points[i-1].diverged() {
		return c.Points[i].Evaluations, true
	}
	above, below := c.Points[i-1], c.Points[i]
	part := min(1, math.Log(float64(above.Error/err))/math.Log(float64(above.Error/below.Error)))
	return above.Evaluations * math.Pow(below.Evaluations/above.Evaluations, part), true
}

func (p Point) diverged() bool { return math.IsInf(float64(p.Error), 1) }

// cheapest returns the rival that reaches the point's error with the fewest evaluations.
// A point that diverged has no error to match, so it has no rival and no rival's cost.
func cheapest(point Point, rivals []Curve) Cost {
	cost, most := Cost{Evaluations: point.Evaluations}, 0.0
	if point.diverged() {
		return cost
	}
	for _, rival := range rivals {
		evaluations, reached := rival.evaluationsFor(point.Error)
		most = max(most, evaluations)
		if reached && (cost.Rival == "" || evaluations < cost.RivalEvaluations) {
			cost.Rival, cost.RivalEvaluations = rival.Name, evaluations
		}
	}
	if cost.Rival == "" {
		cost.RivalEvaluations = most
	}
	return cost
}

// saved is one less the geometric mean of the cost ratios: −Inf if the method diverged at any.
func saved(costs []Cost) tableau.Number {
	total := 0.0
	for _, c := range costs {
		total += math.Log(c.Evaluations / c.RivalEvaluations)
	}
	return tableau.Number(1 - math.Exp(total/float64(len(costs))))
}

// compareEmbedded judges a method that has an error estimate with adaptive steps too.
func (j *jury) compareEmbedded(t *trial) {
	if t.method.BEmbedded == nil {
		return
	}
	pairs := []*tableau.Tableau{t.method}
	for _, name := range embeddedRivals {
		pair, _ := tableau.Classical(name)
		pair.Name, pairs = name, append(pairs, pair)
	}
	v := &AdaptiveVerdict{}
	for i, runs := range score.MeasureAdaptive(j.Testbed, j.split, j.race.Tasks, pairs) {
		curve := Curve{Name: pairs[i].Name, Stages: pairs[i].Stages()}
		for _, run := range runs {
			curve.Points = append(curve.Points, Point{run.Step, run.Tolerance, run.Evaluations, tableau.Number(run.Error)})
		}
		v.Curves = append(v.Curves, curve)
	}
	v.judge(j.Family.Steps())
	t.Adaptive = v
}

// judge fills in the costs and the winner from the curves.
func (v *AdaptiveVerdict) judge(smallest, largest float64) {
	points := v.Curves[0].Points
	for _, point := range points {
		v.Costs = append(v.Costs, cheapest(point, v.Curves[1:]))
	}
	// Any pair can fail at a loose tolerance, and its mean step then means nothing.
	inRange := preferring(preferring(points, func(p Point) bool { return !p.diverged() }),
		func(p Point) bool { return p.Step >= smallest && p.Step <= largest })
	v.Winner = v.Curves[0].Name
	v.EvaluationsSaved = 1
	for i := 1; i < len(v.Curves); i++ {
		var costs []Cost
		for _, point := range inRange {
			costs = append(costs, cheapest(point, v.Curves[i:i+1]))
		}
		if part := saved(costs); part < v.EvaluationsSaved {
			v.EvaluationsSaved = part
			if part < 0 {
				v.Winner = v.Curves[i].Name
			}
		}
	}
}

// preferring returns the points that are wanted, or all if none is.
func preferring(points []Point, wanted func(Point) bool) []Point {
	if !slices.ContainsFunc(points, wanted) {
		return points
	}
	return slices.DeleteFunc(slices.Clone(points), func(p Point) bool { return !wanted(p) })
}

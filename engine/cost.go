package engine

import (
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/score"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// A rival may take rivalAllowance times the method's evaluations, and at least leastAllowance, which is
// 32 steps of the largest. Beyond that, the cost ratio is only known to be smaller still.
const rivalAllowance, leastAllowance = 32, 512

// compareCosts finds what the errors at the ten step sizes would cost with a published method.
func (j *jury) compareCosts(t *trial) {
	distinct := slices.CompactFunc(t.Steps, func(a, b StepVerdict) bool { return a.Step == b.Step })
	j.findRivals(distinct, t.own, j.inside)
	t.Steps = pick(distinct, j.inside)
	t.CostRatio, t.AdaptiveCostRatio = costRatios(t.Steps)
	t.EvaluationsSaved = 1 - meanCostRatio(t.Steps)
}

// findRivals fills in each step's cheapest rivals, from the method's errors on the same grids.
// Only those in these places get an adaptive one.
func (j *jury) findRivals(steps []StepVerdict, own *score.Errors, adaptive []int) {
	var goals []score.Goal
	var sound []int
	for g := range steps {
		s := &steps[g]
		if s.Diverged > 0 {
			s.FixedRival.CostRatio = tableau.Number(math.Inf(1))
			s.AdaptiveRival = s.FixedRival
			continue
		}
		standing, most := own.Standing(g, j.race.Tasks), max(leastAllowance, rivalAllowance*s.Evaluations)
		goals = append(goals, score.Goal{Error: standing.Mean, Mean: true, Most: most}, score.Goal{Error: standing.Reached, Most: most})
		sound = append(sound, g)
	}
	rivals := j.race.Match(goals)
	for i, g := range sound {
		s, tail := &steps[g], goals[2*i+1]
		byMean := s.against(rivals[2*i])
		s.Rival, s.RivalEvaluations = byMean.Name, byMean.Evaluations
		s.FixedRival = s.against(rivals[2*i+1])
		if slices.Contains(adaptive, g) {
			s.AdaptiveRival = s.against(j.race.CheapestAdaptive(tail.Error, tail.Most))
		}
	}
}

func (s StepVerdict) against(r score.Rival) Rival {
	rival := Rival{Evaluations: r.Evaluations, CostRatio: tableau.Number(s.Evaluations / r.Evaluations)}
	if r.Method != nil {
		rival.Name = r.Method.Name
	}
	return rival
}

// costRatios returns the geometric means against fixed and adaptive steps: +Inf if the method diverged at any.
func costRatios(steps []StepVerdict) (fixed, adaptive tableau.Number) {
	return meanOver(steps, func(s StepVerdict) tableau.Number { return s.FixedRival.CostRatio }),
		meanOver(steps, func(s StepVerdict) tableau.Number { return s.AdaptiveRival.CostRatio })
}

// meanCostRatio is the cost ratio at equal mean error.
func meanCostRatio(steps []StepVerdict) tableau.Number {
	return meanOver(steps, func(s StepVerdict) tableau.Number { return tableau.Number(s.Evaluations / s.RivalEvaluations) })
}

// publishedCurves returns a curve for each published method: that among the peers, or else as far as the race ran it.
func (j *jury) publishedCurves(peers []Curve) (curves []Curve) {
	for _, runs := range j.race.Field() {
		curve, method := Curve{Name: runs.Method.Name, Stages: runs.Method.Stages(), Points: []Point{}}, testbed.Pack(runs.Method)
		for _, s := range runs.Standings {
			curve.Points = append(curve.Points, Point{Step: j.Family.Horizon() / float64(s.Steps),
				Evaluations: float64(method.Evaluations(s.Steps)), Error: tableau.Number(s.Absolute)})
		}
		if i := slices.IndexFunc(peers, func(c Curve) bool { return c.Name == curve.Name }); i >= 0 {
			peer := peers[i]
			if len(peer.Points) == 1 { // a single step size
				peer.merge(curve)
			}
			curve = peer
		}
		curves = append(curves, curve)
	}
	return curves
}

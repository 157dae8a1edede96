package cli

import (
	"fmt"
	"io"

	"github.com/rknn-gpu/rknn-gpu/engine"
)

// printTarget says what the result of training for an error costs, beside the published methods.
func printTarget(w io.Writer, name string, target *engine.Target, published bool) {
	fmt.Fprintf(w, "%s keeps 95%% of test tasks within %.2g in %d evaluations of f: %d steps of %.4g.\n",
		name, float64(target.Reached), target.Evaluations, target.Steps, target.Step)
	if float64(target.Reached) > target.Error {
		return
	}
	share := func(rival float64) float64 { return float64(target.Evaluations) / rival }
	switch {
	case published && target.Rival == name:
	case target.Rival == "":
		fmt.Fprintf(w, "No method in the catalogue comes near that cost for an error of %g at a fixed step.\n", target.Error)
	case target.RivalEvaluations < target.Evaluations:
		fmt.Fprintf(w, "%s is cheaper on those tasks: it reaches %g in %d, at a step of %.4g.\n", target.Rival, target.Error, target.RivalEvaluations, target.RivalStep)
	default:
		fmt.Fprintf(w, "That is %.2f of the %d that %s needs for %g, the fewest in the catalogue at a fixed step.\n",
			share(float64(target.RivalEvaluations)), target.RivalEvaluations, target.Rival, target.Error)
	}
	switch {
	case target.Adaptive == "":
	case target.AdaptiveEvaluations < float64(target.Evaluations):
		fmt.Fprintf(w, "Adaptive steps are cheaper here: %s needs %.0f on average. Use it with solve --rtol, unless your step must be fixed.\n",
			target.Adaptive, target.AdaptiveEvaluations)
	default:
		fmt.Fprintf(w, "It is %.2f of the %.0f that %s needs on average with adaptive steps.\n", share(target.AdaptiveEvaluations), target.AdaptiveEvaluations, target.Adaptive)
	}
}

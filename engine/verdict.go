package engine

import "github.com/rknn-gpu/rknn-gpu/tableau"

// Verdict is how a method does on a family. Errors and ratios are geometric means
// over tasks that training never saw, as docs/verdict.md defines them.
type Verdict struct {
	Name   string `json:"name"`
	Family string `json:"family"`
	Stages int    `json:"stages"` // evaluations of f in a step
	Memory int    `json:"memory"` // past steps that a step reads
	Device string `json:"device"`
	Tasks  int    `json:"tasks"`
	Seed   uint64 `json:"seed"`
	// Horizon is the time up to which errors are measured.
	Horizon float64 `json:"horizon"`
	// DistinctTasks is how many of the tasks differ, and HeldOut how many are not also training tasks.
	DistinctTasks int `json:"distinct_tasks"`
	HeldOut       int `json:"held_out"`
	// Summary is the verdict in plain sentences, the main one first.
	Summary []string `json:"summary"`

	tableau.Scores
	RatioInterval       Interval `json:"ratio_interval"` // 95% confidence
	RatioToBestInterval Interval `json:"ratio_to_best_interval"`
	// RatioToBestP95 is the ratio that 95% of the tasks stay below.
	RatioToBestP95 tableau.Number `json:"ratio_to_best_p95"`
	// ReferenceDiverged counts the reference's diverged trajectories, as Diverged does the method's.
	ReferenceDiverged int `json:"reference_diverged"`
	// RatioToTaylor is against the Taylor-series integrator of the reference's order.
	RatioToTaylor tableau.Number `json:"ratio_to_taylor"`
	// RelativeError is the method's error over the size of the solution.
	RelativeError tableau.Number `json:"relative_error"`
	// RelativeErrorP95 is the error that the method reaches: that which 95% of the tasks stay below.
	RelativeErrorP95 tableau.Number `json:"relative_error_p95"`

	// CostRatio is the method's evaluations of f over the fewest with which a published method reaches
	// the same error at a fixed step. AdaptiveCostRatio is the same against tsit5 and dop853 with adaptive steps.
	CostRatio         tableau.Number `json:"cost_ratio"`
	AdaptiveCostRatio tableau.Number `json:"adaptive_cost_ratio"`

	ClassicalOrder int `json:"classical_order"` // holds on every ODE
	FamilyOrder    int `json:"family_order"`    // holds on this family
	// SeriesResiduals are the largest relative errors in the Taylor terms of one
	// step, from order 1 to the first that fails.
	SeriesResiduals []tableau.Number `json:"series_residuals"`

	Steps      []StepVerdict  `json:"steps"`   // the ten step sizes of the error ratio, largest first
	Outside    []StepVerdict  `json:"outside"` // larger and smaller ones, largest first
	WorstTasks []TaskVerdict  `json:"worst_tasks"`
	States     []StateVerdict `json:"states"`
	// Unseen is nil for a single step size.
	Unseen *UnseenVerdict `json:"unseen_steps,omitempty"`
	// LongHorizon is nil if the solutions do not last that long or are too long to hold, or if the method has lost them already.
	LongHorizon *HorizonVerdict `json:"long_horizon,omitempty"`
	// EvaluationsSaved is the mean part of the evaluations of f that the method saves over the
	// cheapest published one at equal mean error. It is negative if the method costs more.
	EvaluationsSaved tableau.Number `json:"evaluations_saved"`
	// Curves are for the method, each published method, and the Taylor-series integrator.
	Curves   []Curve          `json:"curves"`
	Adaptive *AdaptiveVerdict `json:"adaptive,omitempty"` // nil without embedded weights
}

// Interval is a lower and an upper bound.
type Interval [2]tableau.Number

// StepVerdict is the verdict at one step size.
type StepVerdict struct {
	Step        float64        `json:"step"`
	Error       tableau.Number `json:"error"`
	Ratio       tableau.Number `json:"ratio"`
	RatioToBest tableau.Number `json:"ratio_to_best"`
	Interval    Interval       `json:"interval"` // 95% confidence, of RatioToBest
	Spread      Interval       `json:"spread"`   // of RatioToBest, from the 10th to the 90th percentile of tasks
	Diverged    int            `json:"diverged"`
	Cost

	RatioToBestP95   tableau.Number `json:"ratio_to_best_p95"`
	RelativeError    tableau.Number `json:"relative_error"`
	RelativeErrorP95 tableau.Number `json:"relative_error_p95"`
	// FixedRival and AdaptiveRival reach RelativeErrorP95 most cheaply. Outside the family's range there is no adaptive one.
	FixedRival    Rival `json:"fixed_rival"`
	AdaptiveRival Rival `json:"adaptive_rival,omitzero"`
}

// Rival is the published method that reaches an error with the fewest evaluations of f.
type Rival struct {
	// Name is empty if none does within Evaluations. Where the judged method diverged, those are zero.
	Name        string         `json:"name"`
	Evaluations float64        `json:"evaluations"`
	CostRatio   tableau.Number `json:"cost_ratio"` // the judged method's evaluations over these
}

// UnseenVerdict is the verdict at step sizes in the family's range that training does not use.
type UnseenVerdict struct {
	// Decides is set if RatioToBest differs so much from that at the ten step sizes that the summary goes by these.
	Decides           bool           `json:"decides"`
	RatioToBest       tableau.Number `json:"ratio_to_best"`
	Interval          Interval       `json:"interval"` // 95% confidence
	RatioToBestP95    tableau.Number `json:"ratio_to_best_p95"`
	CostRatio         tableau.Number `json:"cost_ratio"`
	AdaptiveCostRatio tableau.Number `json:"adaptive_cost_ratio"`
	// Steps has an entry for each equal part of the range, largest first. Neighbours may be the same.
	Steps []StepVerdict `json:"steps"`
}

// HorizonVerdict is the verdict over a longer horizon, at one step size from the family's range.
type HorizonVerdict struct {
	Horizon          float64        `json:"horizon"`
	Step             float64        `json:"step"`
	BestClassical    string         `json:"best_classical"` // over this horizon
	RatioToBest      tableau.Number `json:"ratio_to_best"`
	Interval         Interval       `json:"interval"` // 95% confidence
	RelativeError    tableau.Number `json:"relative_error"`
	RelativeErrorP95 tableau.Number `json:"relative_error_p95"`
	Diverged         int            `json:"diverged"`
}

// StateVerdict is the verdict on one state alone, over the ten step sizes.
type StateVerdict struct {
	Name           string         `json:"name"`
	RatioToBest    tableau.Number `json:"ratio_to_best"`
	WorstStep      float64        `json:"worst_step"` // at which the ratio is highest
	WorstStepRatio tableau.Number `json:"worst_step_ratio"`
	RelativeError  tableau.Number `json:"relative_error"` // over the state's own largest size
}

// Cost compares evaluations of f for one trajectory, the starter's included, at equal mean error.
type Cost struct {
	Evaluations float64 `json:"evaluations"`
	// Rival is the published method that reaches the same error most cheaply. It is empty
	// if none does, and RivalEvaluations is then the most that one was given. Where the
	// method diverged there is no error to match, and both are zero.
	Rival            string  `json:"rival"`
	RivalEvaluations float64 `json:"rival_evaluations"`
}

// TaskVerdict is the verdict on one task, over the ten step sizes.
type TaskVerdict struct {
	Task        int            `json:"task"` // its number among the test tasks, from 0
	Values      string         `json:"values"`
	RatioToBest tableau.Number `json:"ratio_to_best"`
}

// Curve is one method's error as its steps get smaller.
type Curve struct {
	Name   string  `json:"name"`
	Stages int     `json:"stages"` // 0 for the Taylor-series integrator, which has no such cost
	Points []Point `json:"points"`
}

// Point is an error and its price. With adaptive steps, Step and Evaluations are means.
type Point struct {
	Step        float64        `json:"step"`
	Tolerance   float64        `json:"tolerance,omitempty"`
	Evaluations float64        `json:"evaluations"`
	Error       tableau.Number `json:"error"`
}

// AdaptiveVerdict compares an embedded pair with bs3, dopri5, tsit5 and dop853,
// all under one step controller, by the error at the horizon.
type AdaptiveVerdict struct {
	Curves []Curve `json:"curves"` // the method first
	// Costs has an entry for each point of the first curve.
	Costs []Cost `json:"costs"`
	// Winner needs the fewest evaluations at equal error, on average over the
	// tolerances that put the method's steps in the family's range.
	Winner string `json:"winner"`
	// EvaluationsSaved is over the best of the others there, and negative if the method costs more.
	EvaluationsSaved tableau.Number `json:"evaluations_saved"`
}

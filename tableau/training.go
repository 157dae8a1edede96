package tableau

// Training records how a tableau was learned: enough to evaluate it, and to
// train it again, from its file alone.
type Training struct {
	FamilyName  string     `json:"family_name"`
	Family      string     `json:"family"`            // the family file, with any overrides applied
	Tasks       string     `json:"tasks,omitempty"`   // the CSV of tasks, if it stood in for the distributions
	Step        [2]float64 `json:"step"`              // the smallest and largest step size trained for
	Horizon     float64    `json:"horizon,omitempty"` // the length of the trajectories; 0 in older files
	FamilyOrder int        `json:"family_order"`
	Seed        uint64     `json:"seed"`
	Device      string     `json:"device"`
	Interrupted bool       `json:"interrupted,omitempty"` // training stopped early, and this is its best so far
	Settings    Settings   `json:"settings"`
	Scores      *Scores    `json:"scores,omitempty"` // nil if training stopped before it was scored
}

// Settings are the choices that shape a training run. Zero values select the defaults.
type Settings struct {
	Method         string `json:"method"`                    // "search" (the default) or "paper"
	Stages         int    `json:"stages"`                    // evaluations of f in a step; 3 by default
	Order          int    `json:"order,omitempty"`           // search: the family order required; paper: the regulariser's order
	ClassicalOrder int    `json:"classical_order,omitempty"` // search: the order required on every ODE
	Samples        int    `json:"samples,omitempty"`         // training tasks
	Steps          int    `json:"steps,omitempty"`           // the most optimiser steps
	Starts         int    `json:"starts,omitempty"`          // starting points
	Embedded       bool   `json:"embedded,omitempty"`        // also learn an error estimate
	Reference      string `json:"reference,omitempty"`       // the classical method that scales the loss

	// Memory is the number of past steps that a step reads. Nil means none, or with Error a free choice.
	Memory *int `json:"memory,omitempty"`
	// Error, if not 0, asks for the method and step that reach this relative error in the fewest
	// evaluations. Stages is then a free choice unless it is set.
	Error float64 `json:"error,omitempty"`

	// Tolerance ends training early: the search once its error ratio to the best classical method is
	// below it, and the paper's method once γ is. Zero never stops, and nil is the default.
	Tolerance *float64 `json:"tolerance,omitempty"`

	// The rest apply to the paper's method. Zero is a choice of its own for the pointers; nil is the default.
	LossWeight   *float64 `json:"loss_weight,omitempty"`   // weight of the scaled error
	TaylorWeight *float64 `json:"taylor_weight,omitempty"` // weight of the Taylor regulariser
	LossSteps    int      `json:"loss_steps,omitempty"`    // integration steps before the loss is taken
	LearningRate float64  `json:"learning_rate,omitempty"` // Adam's first step size
}

// Scores are error ratios on tasks that training never saw. Below 1 is better.
type Scores struct {
	Reference      string `json:"reference"`
	Ratio          Number `json:"ratio"`
	WorstStepRatio Number `json:"worst_step_ratio"`
	BestClassical  string `json:"best_classical"`
	RatioToBest    Number `json:"ratio_to_best"`
	Diverged       int    `json:"diverged"`
}

package reproduce

import (
	"fmt"
	"math"
	"slices"

	"github.com/rknn-gpu/rknn-gpu/cli/internal/report/page"
)

// Claim is something that the paper says, and what came of testing it.
type Claim struct {
	Says      string `json:"claim"`
	Criterion string `json:"criterion"`
	// Held is set if every run met the criterion.
	Held bool `json:"held"`
	Met  int  `json:"met"`
	Runs int  `json:"runs"`
	// Measured is for the paper's method, by the median over the runs.
	Measured string `json:"measured"`
	// Search is the same measure of the default search, where that applies. It has no part in Held.
	Search string `json:"search,omitempty"`
	// Note helps to explain the outcome.
	Note string `json:"note,omitempty"`

	spread string // of the runs, if the measure is one number
}

// reading is one run's measure, and whether that meets the criterion.
type reading struct {
	met    bool
	values []float64
}

func read(met bool, values ...float64) reading { return reading{met, values} }

// criterion is a rule in words, and a format with a %s for each value of a reading.
type criterion struct{ rule, format string }

func (c criterion) describe(readings ...reading) string {
	var medians []any
	for i := range readings[0].values {
		medians = append(medians, number(median(column(readings, i))))
	}
	return fmt.Sprintf(c.format, medians...)
}

func column(readings []reading, i int) (values []float64) {
	for _, r := range readings {
		values = append(values, r.values[i])
	}
	return values
}

func number(x float64) string {
	if math.IsNaN(x) {
		return "not measurable"
	}
	return page.Number(x)
}

// claim adds a claim, judged by the readings.
func (e *Experiment) claim(says string, by criterion, readings ...reading) *Claim {
	c := Claim{Says: says, Criterion: by.rule, Runs: len(readings), Measured: by.describe(readings...)}
	for _, r := range readings {
		if r.met {
			c.Met++
		}
	}
	c.Held = c.Met == c.Runs
	if first := column(readings, 0); len(readings[0].values) == 1 && !slices.ContainsFunc(first, math.IsNaN) && number(slices.Min(first)) != number(slices.Max(first)) {
		c.spread = fmt.Sprintf("From %s to %s.", number(slices.Min(first)), number(slices.Max(first)))
	}
	e.Claims = append(e.Claims, c)
	return &e.Claims[len(e.Claims)-1]
}

// test is a criterion that any trial can be put to.
type test struct {
	criterion
	read func(*trial) reading
}

func (by test) readings(trials []*trial) (readings []reading) {
	for _, t := range trials {
		readings = append(readings, by.read(t))
	}
	return readings
}

// judge adds a claim about the study's runs, with the search beside them.
func (e *Experiment) judge(says string, s study, by test) *Claim {
	readings := by.readings(s.paper)
	c := e.claim(says, by.criterion, readings...)
	c.Search = by.describe(by.read(s.search))
	for i, t := range s.paper {
		if t.Diverged > 0 && !readings[i].met && c.Note == "" && slices.Contains(readings[i].values, math.Inf(1)) {
			c.Note = fmt.Sprintf("One run diverges on %d of %d trajectories, which makes its ratio infinite; RK3 diverges on %d.",
				t.Diverged, t.Tasks*len(t.Steps), t.ReferenceDiverged)
		}
	}
	return c
}

// Verdict is the outcome in words.
func (c Claim) Verdict() string {
	if c.Held {
		return "held"
	}
	return "not held"
}

// Tally says how many seeds met the criterion, if there were several.
func (c Claim) Tally() string {
	if c.Runs == 1 {
		return ""
	}
	return fmt.Sprintf("%d of %d seeds", c.Met, c.Runs)
}

// slack is how far a measured slope may be from the order that it stands for.
const slack = 0.25

// beatsReference takes the error ratio as eval does, so that any divergence fails it.
var beatsReference = test{criterion{"the error ratio to RK3 is below 1, with 95% confidence", "ratio %s"},
	func(t *trial) reading { return read(t.RatioInterval[1] < 1, float64(t.Ratio)) }}

var worseBelow = test{criterion{"the error ratio is higher for h from 0.001 to 0.01 than in the trained range", "ratio %s below the range, %s inside"},
	func(t *trial) reading {
		return read(t.below.ratio() > t.inside.ratio(), t.below.ratio(), t.inside.ratio())
	}}

func hasOrder(order int, steps string, of func(*trial) points) test {
	least := float64(order) - slack
	return test{criterion{fmt.Sprintf("the slope of the error is at least %g for h from %s", least, steps), "slope %s"},
		func(t *trial) reading { return read(of(t).order() >= least, of(t).order()) }}
}

func hasOrderInside(order int) test {
	return hasOrder(order, "0.01 to 0.1", func(t *trial) points { return t.inside })
}

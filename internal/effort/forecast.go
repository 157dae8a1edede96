package effort

// Plan is the effort that a stage of a run is expected to have behind it, and still ahead.
type Plan struct{ Behind, Ahead float64 }

// Forecast turns the effort spent into the fraction of a run that is done. The fraction never falls,
// and stays below 1. When the expected rest L changes, its slope does: spending e moves it by
//
//	(1 − fraction)·e/(e + L)
//
// so the time left follows from the recent pace alone. The zero value stands still until Begin.
type Forecast struct {
	fraction float64
	later    float64 // expected of the stages after this one

	first, plan Plan    // of this stage: as it began, and the latest
	spent       float64 // in this stage, up to the latest plan
	since       float64 // that plan
}

const (
	// The plan counts for as much as this share of the stage does once it has been measured.
	planWeight = 0.1
	// Work that overruns its plan is expected to go on for this share of what it has taken, or for as long as it has overrun.
	overrun = 1.0 / 3
)

// Begin starts a stage. One that has effort behind it is resumed, and that effort counts as done.
func (f *Forecast) Begin(plan Plan, later float64) {
	*f = Forecast{fraction: f.fraction, later: later, first: plan, plan: plan}
	f.advance(plan.Behind)
}

// Expect says where the stage now stands. What is ahead is scaled by how the part behind compared with its plan.
func (f *Forecast) Expect(plan Plan) {
	if plan.Behind != f.plan.Behind {
		f.spent += f.since
		f.since = 0
	}
	f.plan = plan
}

// Spend records work.
func (f *Forecast) Spend(effort float64) {
	f.since += effort
	f.advance(effort)
}

// Fraction returns how much of the run is done.
func (f *Forecast) Fraction() float64 { return f.fraction }

func (f *Forecast) advance(effort float64) {
	begun := f.first.Ahead+f.later > 0
	if left := f.left(); begun && effort > 0 && left > 0 {
		f.fraction += (1 - f.fraction) * effort / (effort + left)
	}
}

func (f *Forecast) left() float64 {
	planned, ahead := max(0, f.plan.Behind-f.first.Behind), f.plan.Ahead
	if prior := planWeight * (planned + ahead); prior > 0 {
		ahead *= (f.spent + prior) / (planned + prior)
	}
	return max(ahead-f.since, overrun*f.since, f.since-ahead) + f.later
}

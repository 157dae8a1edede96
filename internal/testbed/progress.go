package testbed

// Phase is a kind of work that can keep a user waiting.
type Phase string

// The phases.
const (
	Compiling Phase = "compiling"
	Solving   Phase = "finding the true solutions"
)

// Progress is how far one piece of work is. The next starts again from 0.
type Progress struct {
	Phase    Phase
	Fraction float64
}

func (p *Testbed) report(phase Phase, fraction float64) {
	if p.Report != nil {
		p.Report(Progress{Phase: phase, Fraction: fraction})
	}
}

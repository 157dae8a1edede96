package trial

import "context"

// shareOfWork is for each of the three parts of a trial: the horizon, the solutions and the steps.
// It is in operations of f, and takes about a second.
const (
	shareOfWork = 150_000_000
	shares      = 3
)

// Budget bounds the work of a trial, and reports its progress.
type Budget struct {
	ctx      context.Context
	report   func(fraction float64)
	begun    int // shares
	left     int // of the present one
	reported int // what was left at the last report
}

// NewBudget returns the budget of one trial. The report may be nil.
func NewBudget(ctx context.Context, report func(fraction float64)) *Budget {
	return &Budget{ctx: ctx, report: report}
}

// begin starts a share, numbered from 1. What was left of earlier ones counts as done.
func (b *Budget) begin(share int) {
	b.begun, b.left, b.reported = share, shareOfWork, shareOfWork
}

func (b *Budget) spend(operations int) {
	const reportEvery = shareOfWork / 100
	b.left -= operations
	if b.report != nil && b.reported-b.left >= reportEvery {
		b.reported = b.left
		b.report((float64(b.begun) - float64(max(0, b.left))/shareOfWork) / shares)
	}
}

func (b *Budget) exhausted() bool { return b.left <= 0 || b.ctx.Err() != nil }

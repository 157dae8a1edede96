package engine

import (
	"context"

	"github.com/rknn-gpu/rknn-gpu/family"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

// FamilyOrder returns the order, up to 10, that the method has on this family:
// that to which a step's Taylor series matches the true one, to 1e-9, along 64
// trajectories. The residuals run from order 1 to the first that fails. If no
// solution moves, nothing can be measured: the order is 0, and there are no residuals.
//
// A method with memory has at most its starter's order plus one.
func FamilyOrder(ctx context.Context, f *family.Family, t *tableau.Tableau, o Options) (order int, residuals []tableau.Number, err error) {
	if err := t.Validate(); err != nil {
		return 0, nil, err
	}
	r, err := o.open(ctx, f)
	if err != nil {
		return 0, nil, err
	}
	defer r.close(&err)
	order, residuals = r.familyOrder(familyfile.All, t)
	return order, residuals, r.Session.Err()
}

// orderTasks is enough points that a condition met at all of them is met by the family, not by chance.
const orderTasks = 64

func (r *run) familyOrder(split familyfile.Split, t *tableau.Tableau) (order int, residuals []tableau.Number) {
	batch := r.Draw(split, 0, orderTasks)
	defer batch.Free()
	order, found := batch.FamilyOrder(testbed.Pack(t))
	for _, residual := range found {
		residuals = append(residuals, tableau.Number(residual))
	}
	return order, residuals
}

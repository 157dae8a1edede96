package symbolic

import (
	"math"
	"slices"
	"testing"

	G "gorgonia.org/gorgonia"

	"github.com/rknn-gpu/rknn-gpu/internal/ode"
)

func TestOperationAndOperandsReverseApply(t *testing.T) {
	g := G.NewGraph()
	x, y := G.NewScalar(g, G.Float64, G.WithName("x")), G.NewScalar(g, G.Float64, G.WithName("y"))
	for op := range ode.Operations() {
		if _, own := builtins[op]; !own && op.Function().Derivatives == nil {
			continue
		}
		for _, args := range [][]*G.Node{{x, y}, {y, x}, {x, x}} {
			args = args[:op.Operands()]
			n := Apply(op, args...)
			if Operation(n) != op || !slices.Equal(Operands(n), args) || len(Rule(n, y)) != len(args) {
				t.Errorf("operation %d of %v came back as %d of %v, with %d rules", op, args, Operation(n), Operands(n), len(Rule(n, y)))
			}
		}
	}
}

func TestCloseConstantsStayDistinct(t *testing.T) {
	g := G.NewGraph()
	x := G.NewScalar(g, G.Float64, G.WithName("x"))
	for _, c := range []float64{0.1, math.Nextafter(0.1, 1), 0.1 + 1e-9, 1e-300, 0} {
		if got := Operands(Apply(ode.Mul, Constant(g, c), x))[0].Value().Data(); got != c {
			t.Errorf("the constant %v became %v", c, got)
		}
	}
}

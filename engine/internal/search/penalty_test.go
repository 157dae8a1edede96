package search

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

// largestParasiticRoot takes the eigenvalues of the recurrence's matrix, without the one nearest to 1.
func largestParasiticRoot(states []float64) float64 {
	n := len(states) + 1
	recurrence := mat.NewDense(n, n, nil)
	recurrence.SetRow(0, append([]float64{1 - floats.Sum(states)}, states...))
	for i := 1; i < n; i++ {
		recurrence.Set(i, i-1, 1)
	}
	var eigen mat.Eigen
	eigen.Factorize(recurrence, mat.EigenNone)
	var sizes, distances []float64
	for _, root := range eigen.Values(nil) {
		sizes, distances = append(sizes, cmplx.Abs(root)), append(distances, cmplx.Abs(root-1))
	}
	sizes[floats.MinIdx(distances)] = 0
	return floats.Max(sizes)
}

func TestThePenaltyIsFiniteExactlyWhereTheRootsAreSmall(t *testing.T) {
	rng, inside := rand.New(rand.NewPCG(1, 2)), 0
	for range 2000 {
		shape := scheme.Shape{Stages: 2, Memory: 1 + rng.IntN(scheme.MaxMemory)}
		method := scheme.Of(shape, make([]float64, shape.Len()))
		for l := range shape.Memory {
			method.States(2)[l] = 0.6 * rng.NormFloat64()
		}
		root, allowed := largestParasiticRoot(method.States(2)), finite(penalty{}.at(shape, method.Theta))
		if allowed != (root < 0.95) {
			t.Fatalf("states %v have a root of %v, and the penalty allows them: %v", method.States(2), root, allowed)
		}
		if allowed {
			inside++
		}
	}
	if inside < 200 || inside > 1800 {
		t.Errorf("%d of 2000 were inside, so one side was hardly tried", inside)
	}
}

func TestRandomRulesAreConsistentAndExactOnParabolas(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		shape := scheme.Shape{Stages: 1 + rng.IntN(5), Memory: 1 + rng.IntN(scheme.MaxMemory)}
		m := scheme.Of(shape, randomRules(rng, shape))
		if node := scheme.Node(m, shape.Stages); math.Abs(node-1) > 1e-9 {
			t.Fatalf("%+v: the last node is %v", shape, node)
		}
		if floats.Norm(m.Theta, 2) > 100 {
			continue // close nodes make a rule that rounding spoils, and no descent keeps
		}
		// From y = t² and y′ = 2t, with h = 1 and tₙ = 0, each point is its node squared.
		for row := 1; row <= shape.Stages; row++ {
			point := 0.0
			for j, a := range m.A(row) {
				point += a * 2 * scheme.Node(m, j)
			}
			for l := range shape.Memory {
				past := -float64(l + 1)
				point += m.States(row)[l]*past*past + m.Slopes(row)[l]*2*past
			}
			if node := scheme.Node(m, row); math.Abs(point-node*node) > 1e-4 {
				t.Fatalf("%+v: row %d gives %v at its node %v", shape, row, point, node)
			}
		}
	}
}

func TestMomentsVanishForAdamsMethodsAndHaveTheirGradients(t *testing.T) {
	adams := testbed.Pack(testbedtest.Classical(t, "abm4"))
	shape := scheme.Shape{Stages: 4, Memory: 3}
	for _, m := range []scheme.Packed[float64]{adams.Packed, scheme.Of(shape, randomRules(rand.New(rand.NewPCG(5, 6)), shape))} {
		c := newMoments(m.Shape)
		at := func(theta []float64) (defects, jacobian []float64) {
			defects, jacobian = make([]float64, c.Len()), make([]float64, c.Len()*m.Len())
			c.Evaluate(theta, defects, jacobian)
			return defects, jacobian
		}
		defects, jacobian := at(m.Theta)
		if m.Shape == adams.Shape && floats.Norm(defects, 2) > 1e-14 {
			t.Errorf("abm4 has the defects %v", defects)
		}
		for i := range m.Theta {
			const distance = 1e-7
			moved := slices.Clone(m.Theta)
			moved[i] += distance
			after, _ := at(moved)
			for row := range defects {
				if got, want := jacobian[row*m.Len()+i], (after[row]-defects[row])/distance; math.Abs(got-want) > 1e-4*(1+math.Abs(want)) {
					t.Fatalf("%+v: defect %d has the slope %v by coefficient %d, and by differences %v", m.Shape, row, got, i, want)
				}
			}
		}
	}
}

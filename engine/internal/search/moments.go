package search

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
)

// A row of a method with memory is a quadrature rule. It is exact on the solution tᵏ if its defect
//
//	ρₖ = k·Σⱼ aⱼ·cⱼᵏ⁻¹ + k·Σₗ slopesₗ·(−l)ᵏ⁻¹ + Σₗ statesₗ·(−l)ᵏ − cᵏ
//
// vanishes, where c is its node and the cⱼ are the earlier rows'. ρ₁ = 0 defines the node. Past steps
// let every row have several such degrees, which is the stage order that plain methods lack.

// moments are the defects from degree 2 on of each row, as order conditions.
type moments struct {
	shape   scheme.Shape
	degrees []int // the highest, by row
	nodes   []float64
}

// Each row keeps this many coefficients beyond its straightened defects, so that corrections stay short.
const spareCoefficients = 2

func newMoments(shape scheme.Shape) *moments {
	c := &moments{shape: shape, degrees: make([]int, shape.Stages+1), nodes: make([]float64, shape.Stages+1)}
	for row := 1; row <= shape.Stages; row++ {
		c.degrees[row] = max(2, row+2*shape.Memory-spareCoefficients)
	}
	return c
}

func (c *moments) Len() (count int) {
	for _, degree := range c.degrees[1:] {
		count += degree - 1
	}
	return count
}

// addMoment adds factor times the weights that give a row's moment of degree k: ρₖ + cᵏ.
func addMoment(to scheme.Packed[float64], row, k int, nodes []float64, factor float64) {
	for j := range row {
		to.A(row)[j] += factor * float64(k) * power(nodes[j], k-1)
	}
	for l := range to.Memory {
		past := -float64(l + 1)
		to.Slopes(row)[l] += factor * float64(k) * power(past, k-1)
		to.States(row)[l] += factor * power(past, k)
	}
}

// Evaluate divides each defect by mᵏ⁻¹·k, which keeps the gradients near 1 in size.
// A descent calls it a dozen times in each step, so it builds each power from the last.
func (c *moments) Evaluate(theta, residuals, jacobian []float64) {
	method, n := scheme.Of(c.shape, theta), len(theta)
	for row := range c.nodes {
		c.nodes[row] = scheme.Node(method, row)
	}
	clear(jacobian)
	t := 0
	for row := 1; row <= c.shape.Stages; row++ {
		a, slopes, states := method.A(row), method.Slopes(row), method.States(row)
		// With x a node or a past time, these hold xᵏ⁻²/mᵏ⁻¹.
		var stagePowers [scheme.MaxStages + 1]float64
		var pastPowers [scheme.MaxMemory]float64
		shrink := 1 / float64(c.shape.Memory)
		for j := range stagePowers {
			stagePowers[j] = shrink
		}
		for l := range pastPowers {
			pastPowers[l] = shrink
		}
		for k := 2; k <= c.degrees[row]; k++ {
			gradient := scheme.Of(c.shape, jacobian[t*n:][:n])
			byA, bySlopes, byStates := gradient.A(row), gradient.Slopes(row), gradient.States(row)
			// The row's own node is its first moment, so each coefficient also acts through that.
			own := stagePowers[row] * c.nodes[row]
			defect := -own * c.nodes[row] / float64(k)
			for j := range a {
				weight := stagePowers[j] * c.nodes[j]
				defect += a[j] * weight
				byA[j] = weight - own
				if j > 0 {
					addNode(gradient, j, a[j]*float64(k-1)*stagePowers[j])
				}
				stagePowers[j] = weight * shrink
			}
			for l := range slopes {
				past := -float64(l + 1)
				weight := pastPowers[l] * past
				defect += (slopes[l] + states[l]*past/float64(k)) * weight
				bySlopes[l], byStates[l] = weight-own, past*(weight/float64(k)-own)
				pastPowers[l] = weight * shrink
			}
			stagePowers[row] = own * shrink
			residuals[t] = defect
			t++
		}
	}
}

// addNode adds factor times the gradient of a row's node.
func addNode(to scheme.Packed[float64], row int, factor float64) {
	a, slopes, states := to.A(row), to.Slopes(row), to.States(row)
	for j := range a {
		a[j] += factor
	}
	for l := range slopes {
		slopes[l] += factor
		states[l] -= factor * float64(l+1)
	}
}

const (
	// Random nodes lie in the step, or up to this far outside it.
	nodeMargin = 0.2
	// The latest past state's weight is about this large, and each earlier one's a quarter of the one before.
	stateSpread, stateDecay = 0.2, 4
)

// randomRules draws nodes, and makes each row the smallest rule that is exact to a random degree.
// The last row's states are drawn, and small, since exactness would make them unstable.
func randomRules(rng *rand.Rand, shape scheme.Shape) []float64 {
	method := scheme.Of(shape, make([]float64, shape.Len()))
	nodes := make([]float64, shape.Stages+1)
	unused := rng.IntN(shape.Memory + 2)
	for row := 1; row <= shape.Stages; row++ {
		nodes[row] = -nodeMargin + (1+2*nodeMargin)*rng.Float64()
		degree := max(2, row+2*shape.Memory-unused-rng.IntN(2))
		if row == shape.Stages {
			nodes[row], degree = 1, max(2, row+shape.Memory-rng.IntN(2))
			for l := range shape.Memory {
				method.States(row)[l] = stateSpread * rng.NormFloat64() / power(stateDecay, l)
			}
		}
		fitRule(method, row, degree, nodes)
	}
	closeWeights(shape, method.Theta, 1)
	return method.Theta
}

// fitRule changes a row as little as it can to make it exact up to a degree.
func fitRule(method scheme.Packed[float64], row, degree int, nodes []float64) {
	n := method.Len()
	weights, gaps := mat.NewDense(degree, n, nil), mat.NewVecDense(degree, nil)
	for k := 1; k <= degree; k++ {
		moment, scale := scheme.Of(method.Shape, weights.RawRowView(k-1)), 1/power(float64(method.Memory), k)
		addMoment(moment, row, k, nodes, scale)
		gaps.SetVec(k-1, scale*power(nodes[row], k)-floats.Dot(moment.Theta, method.Theta))
		if row == method.Stages {
			clear(moment.States(row))
		}
	}
	var change mat.VecDense
	if change.SolveVec(weights, gaps) == nil {
		floats.Add(method.Theta, change.RawVector().Data)
	}
}

// embed returns the same method in a shape at least as large. Extra stages repeat the last one, and get no weight.
func embed(p scheme.Packed[float64], shape scheme.Shape) []float64 {
	grown := scheme.Of(shape, make([]float64, shape.Len()))
	for row := 1; row <= shape.Stages; row++ {
		from := min(row, p.Stages-1)
		if row == shape.Stages {
			from = p.Stages
		}
		if from > 0 {
			copy(grown.A(row), p.A(from))
			copy(grown.Slopes(row), p.Slopes(from))
			copy(grown.States(row), p.States(from))
		}
	}
	return grown.Theta
}

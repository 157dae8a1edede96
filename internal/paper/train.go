// Package paper trains an RK-NN as Guo et al. (2022) do: Adam on the error after
// a step, scaled by a classical method's, plus a penalty on the Taylor terms that
// a method of the wanted order must match. The weights are a softmax.
package paper

import (
	"math"
	"math/rand/v2"

	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
)

// The defaults. One Taylor weight serves every family, since both terms are relative.
const (
	DefaultSamples      = 3000
	DefaultSteps        = 30_000
	DefaultLearningRate = 0.1
	DefaultTaylorWeight = 5e3
	DefaultTolerance    = 1e-4
)

// Config has every setting, with defaults filled in.
type Config struct {
	Stages, Order            int
	Samples, Steps           int
	LossSteps                int
	LossWeight, TaylorWeight float64
	LearningRate             float64
	Reference                scheme.Packed[float64]
}

// DefaultConfig has the default for every setting but these.
func DefaultConfig(stages, order, samples int) Config {
	return Config{Stages: stages, Order: order, Samples: samples, Steps: DefaultSteps, LossSteps: 1, LossWeight: 1,
		TaylorWeight: DefaultTaylorWeight, LearningRate: DefaultLearningRate, Reference: testbed.Pack(testbed.Classical(stages)[0]).Packed}
}

// State is all that changes during training, and so all that a checkpoint holds.
type State struct {
	Step     int       `json:"step"`
	Weights  []float64 `json:"weights"` // the entries of a, then the logits of b
	Momentum []float64 `json:"momentum"`
	Variance []float64 `json:"variance"`
	Best     []float64 `json:"best"` // packed; empty until a loss is finite
	BestLoss float64   `json:"best_loss"`
	Setbacks int       `json:"setbacks,omitempty"` // returns to Best
}

// Fits reports whether a state read from a file can be continued.
func (s *State) Fits(stages int) bool {
	n := scheme.Plain(stages).Len()
	return s.Step >= 0 && s.Setbacks >= 0 && len(s.Weights) == n && len(s.Momentum) == n && len(s.Variance) == n && (len(s.Best) == n || s.Step == 0 && s.Best == nil)
}

// Start returns random weights.
func Start(stages int, seed uint64) *State {
	n, rng := scheme.Plain(stages).Len(), rand.New(rand.NewPCG(seed, 2))
	s := &State{Weights: make([]float64, n), Momentum: make([]float64, n), Variance: make([]float64, n)}
	for i := range s.Weights {
		s.Weights[i] = rng.Float64()
	}
	return s
}

// Measures are the means over the tasks before a step.
type Measures struct {
	Gamma   float64 // the squared error over the reference's
	Squared float64 // the plain squared error
	Taylor  float64 // the regulariser
	Loss    float64 // γ and the regulariser, weighted
}

// Trainer takes Adam steps without allocating.
type Trainer struct {
	Config
	*State
	Loss  *Loss
	Theta []float64 // the coefficients that the last Measures belong to
}

// NewTrainer continues from the state.
func NewTrainer(c Config, loss *Loss, state *State) *Trainer {
	return &Trainer{Config: c, State: state, Loss: loss, Theta: make([]float64, len(state.Weights))}
}

// The loss falls by twenty orders of magnitude, so Adam must forget the size of
// old gradients quickly; its valleys are narrow, so it needs much momentum.
const (
	Decay     = 0.99 // of both moments
	FinalRate = 1e-4 // of the first
)

// With the loss taken after several steps, one stride of Adam can make a task blow up.
// Training then goes back to its best weights with half the rate, but only so often.
const (
	blownUp     = 1e12 // times the best loss; its gradient would swamp Adam's memory
	maxSetbacks = 8
)

// Advance measures the current weights, and moves them unless the loss is not finite or the device failed.
func (t *Trainer) Advance() (m Measures, finite bool) {
	firstLogit := len(t.Theta) - t.Stages
	copy(t.Theta, t.Weights)
	softmax(t.Theta[firstLogit:])
	sums, n := t.Loss.sums(t.Theta), float64(t.Loss.Tasks)
	if t.Loss.Session.Err() != nil {
		return m, false
	}
	m = Measures{Gamma: sums[sumScaled] / n, Squared: sums[sumSquared] / n, Taylor: sums[sumTaylor] / n}
	m.Loss = t.LossWeight*m.Gamma + t.TaylorWeight*m.Taylor
	gradient := sums[sumGradient:]
	throughSoftmax(t.Theta[firstLogit:], gradient[firstLogit:])
	check := m.Loss
	for _, g := range gradient {
		check += g * g
	}
	finite = !math.IsNaN(check) && !math.IsInf(check, 0)
	if (!finite || m.Loss > blownUp*max(1, t.BestLoss)) && len(t.Best) > 0 && t.Setbacks < maxSetbacks {
		t.retreat()
		return t.Advance()
	}
	if !finite {
		return m, false
	}
	if len(t.Best) == 0 || m.Loss < t.BestLoss {
		t.Best, t.BestLoss = append(t.Best[:0], t.Theta...), m.Loss
	}

	t.Step++
	step := float64(t.Step)
	progress := step / float64(t.Steps)
	rate := math.Ldexp(t.LearningRate, -t.Setbacks) * math.Pow(FinalRate, progress*progress) / math.Sqrt(1-math.Pow(Decay, step))
	for i, sum := range gradient {
		g := sum / n
		t.Momentum[i] += (1 - Decay) * (g - t.Momentum[i])
		t.Variance[i] += (1 - Decay) * (g*g - t.Variance[i])
		t.Weights[i] -= rate * t.Momentum[i] / (math.Sqrt(t.Variance[i]) + 1e-12)
	}
	return m, true
}

func (t *Trainer) retreat() {
	t.Setbacks++
	clear(t.Momentum)
	copy(t.Weights, t.Best)
	for i := len(t.Weights) - t.Stages; i < len(t.Weights); i++ {
		t.Weights[i] = math.Log(max(t.Best[i], 1e-300))
	}
}

func softmax(x []float64) {
	top, total := math.Inf(-1), 0.0
	for _, v := range x {
		top = max(top, v)
	}
	for i := range x {
		x[i] = math.Exp(x[i] - top)
		total += x[i]
	}
	for i := range x {
		x[i] /= total
	}
}

// throughSoftmax turns a gradient by the weights b into one by their logits.
func throughSoftmax(b, gradient []float64) {
	mean := 0.0
	for i := range b {
		mean += b[i] * gradient[i]
	}
	for i := range b {
		gradient[i] = b[i] * (gradient[i] - mean)
	}
}

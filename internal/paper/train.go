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

// Trainer takes Adam steps. Its State is the host's copy of the device's, so changing it has no effect.
type Trainer struct {
	Config
	*State
	Loss  *Loss
	Theta []float64 // the coefficients that the last Measures belong to

	journal *journal
}

// NewTrainer continues from the state.
func NewTrainer(c Config, loss *Loss, state *State) *Trainer {
	n := len(state.Weights)
	t := &Trainer{Config: c, State: state, Loss: loss, Theta: make([]float64, n), journal: newJournal(loss, n)}
	t.journal.restart(state)
	return t
}

// With the loss taken after several steps, one stride of Adam can make a task blow up.
// Training then goes back to its best weights with half the rate, but only so often.
const (
	blownUp     = 1e12 // times the best loss; its gradient would swamp Adam's memory
	maxSetbacks = 8
)

// Advance measures the current weights, and moves them unless the loss is not finite or the device failed.
// On a CPU it does not allocate. On a GPU one call takes many steps, and the next calls hand them over.
func (t *Trainer) Advance() (m Measures, finite bool) {
	entry := t.journal.next(t.Steps-t.Step, t.rate)
	if t.Loss.Session.Err() != nil {
		return m, false
	}
	part := func(i int) []float64 { return entry[entryPosition+i*len(t.Theta):] }
	copy(t.Theta, part(partTheta))
	m = Measures{Gamma: entry[sumScaled], Squared: entry[sumSquared], Taylor: entry[sumTaylor]}
	m.Loss = t.LossWeight*m.Gamma + t.TaylorWeight*m.Taylor
	check := m.Loss + entry[entryGradientSquare]
	finite = !math.IsNaN(check) && !math.IsInf(check, 0)
	if (!finite || m.Loss > blownUp*max(1, t.BestLoss)) && len(t.Best) > 0 && t.Setbacks < maxSetbacks {
		t.retreat()
		return t.Advance()
	}
	if !finite {
		t.journal.restart(t.State)
		return m, false
	}
	if len(t.Best) == 0 || m.Loss < t.BestLoss {
		t.Best, t.BestLoss = append(t.Best[:0], t.Theta...), m.Loss
	}
	t.Step++
	copy(t.Weights, part(partWeights))
	copy(t.Momentum, part(partMomentum))
	copy(t.Variance, part(partVariance))
	return m, true
}

// rate returns Adam's rate for the step that many after the next.
func (t *Trainer) rate(ahead int) float64 {
	step := float64(t.Step + 1 + ahead)
	progress := step / float64(t.Steps)
	return math.Ldexp(t.LearningRate, -t.Setbacks) * math.Pow(FinalRate, progress*progress) / math.Sqrt(1-math.Pow(Decay, step))
}

func (t *Trainer) retreat() {
	const leastWeight = 1e-300 // has a logarithm
	t.Setbacks++
	clear(t.Momentum)
	copy(t.Weights, t.Best)
	for i := len(t.Weights) - t.Stages; i < len(t.Weights); i++ {
		t.Weights[i] = math.Log(max(t.Best[i], leastWeight))
	}
	t.journal.restart(t.State)
}
